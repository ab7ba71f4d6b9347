"""Temporal motif counts and estimates."""
