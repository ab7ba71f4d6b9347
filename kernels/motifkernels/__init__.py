"""Temporal motif counters: arrays in, numbers out."""
