"""Where records come from: files, Kafka and generated traffic."""
