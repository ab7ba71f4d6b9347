"""Edges out, to Kafka."""
