"""One Kafka topic as a source."""
