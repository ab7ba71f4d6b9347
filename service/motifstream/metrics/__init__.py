"""The state of the service as Prometheus metrics."""
