"""Turns what the kernels find into tables: who, when, which edges, and whether it is more than chance."""
