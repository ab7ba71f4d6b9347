"""What stars and four-cycles share: both are edges in time order on the branches of a fixed core.

The core of a star is its centre, and a branch is a leaf. The core of a four-cycle is two opposite nodes,
and a branch is a node that is joined to both.

    graph → timeline → block_scan, wedge_sweep → workspace → wedge_pairs
"""
