"""Jitted scanners: they find records and fields in a buffer, and read the usual spellings of values."""
