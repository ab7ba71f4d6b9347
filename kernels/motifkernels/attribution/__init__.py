"""Breaks counts down exactly: by node and role (`roles`), or by period (`periods`).

For three-edge motifs, no instance is listed. `stars`, `triangles` and `paths` work out how many instances
have a given edge in a given place, which is first, middle or last in time. `ledger` adds that number to a row
of the result: the row of one of the edge's nodes, or of its period. `terms` plans which numbers go where, and
`three_edges` runs the plan.

Take c>x at 1, c>y at 2, c>x at 3 and c>z at 4, with δ = 5. The motif `fan-out`, which is `0>1 0>2 0>3`, has
two instances: the edges at 1, 2 and 4, and those at 2, 3 and 4.

                as first  as middle  as last
    c>x at 1    1         0          0
    c>y at 2    1         1          0
    c>x at 3    0         1          0
    c>z at 4    0         0          2

Role 0 is the source of the last edge, so c has it twice. Roles 1, 2 and 3 are the targets of the first,
middle and last edge. So x and y each have roles 1 and 2 once, and z has role 3 twice.
"""
