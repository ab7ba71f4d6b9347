"""Goes through instances one by one, by backtracking.

`matching` is the search. `instances` uses it to return the instances themselves, and `credit` uses it to
count them by node for motifs that do not have three edges.
"""
