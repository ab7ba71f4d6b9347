"""Counters for each host and each pair, judged against their own peaks, in tables of a fixed size."""
