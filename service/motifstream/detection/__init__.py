"""Counted windows in, anomaly scores and alerts out. No I/O, no clock."""
