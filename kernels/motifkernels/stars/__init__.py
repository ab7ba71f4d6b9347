"""Counts stars of four or more edges without listing their instances.

A star is a motif whose edges all touch one node, the *centre*. Its other nodes are *leaves*, and a leaf may
have several edges. `terms` rewrites the star as a sum of words that are easier to count, `centres` counts
those around each node, and `fans` is a shortcut for the commonest stars. The package `branches` has the data
structures and defines their terms.
"""
