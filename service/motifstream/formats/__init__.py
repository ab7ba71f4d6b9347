"""Bytes in, columns of edges out. No I/O."""
