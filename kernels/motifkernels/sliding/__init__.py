"""Counters for every three-edge motif that never list an instance."""
