"""Puts the edges of all partitions, which come in order of arrival, into one stream in event-time order.

Start with `merger`, which computes the watermark from the partitions' clocks (`clock`). `replay` does the
same job for files, which need no clocks.
"""
