"""Ordered edges in, window jobs out; counted windows in, estimates out. No I/O, no clock."""
