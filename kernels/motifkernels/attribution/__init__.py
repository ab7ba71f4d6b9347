"""Says whose the instances are: exact counts for each node and role, or for each period.

For three edges nothing is listed. `stars`, `triangles` and `paths` work out how many instances have a
given edge in a given place, and `ledger` credits that number to a row: an end of the edge, or its period.
"""
