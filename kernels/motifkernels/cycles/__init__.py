"""Counts the 48 motifs that are four-cycles, the bi-fans among them, without listing their instances.

Two opposite nodes of a cycle are its *core*, and each of the other two nodes joins them by a *wedge* of two
edges. So a cycle is a pair of wedges on different branches, which the package `branches` can count. `cores`
finds the cores in a window, and `terms` says which pairs of wedges make each motif.
"""
