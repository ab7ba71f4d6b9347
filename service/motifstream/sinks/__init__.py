"""Writes edges to Kafka."""
