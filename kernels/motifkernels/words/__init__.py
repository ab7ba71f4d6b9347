"""Counts the ways to pick one edge from each of several lists in time order, without listing them.

`scan` explains the method. `pairs` uses it for motifs on two nodes, and the package `embeddings` for any
motif.
"""
