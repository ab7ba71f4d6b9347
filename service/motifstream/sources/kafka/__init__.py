"""Kafka topics as a source, and the connection that every Kafka client shares."""
