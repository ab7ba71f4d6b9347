"""Edges in arrival order in, edges in event-time order out."""
