"""Counts every three-edge motif without listing its instances.

`triples` explains the formula that all these counters share. `stars`, `triangles` and `paths` apply it to the
three shapes that three edges can have, and `dense` is an alternative for triangles. They let the nodes of a
pattern coincide, and `tables` works out the inclusion–exclusion that corrects this. `counter` runs them all.
"""
