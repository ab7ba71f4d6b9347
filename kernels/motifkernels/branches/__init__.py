"""The data structures and counters that stars and four-cycles share.

Both kinds of motif consist of a *core* and of *branches* that are attached to it. The core of a star is its
centre, and each leaf is a branch. The core of a four-cycle is two opposite nodes, and each node that is
joined to both is a branch. Once a core is fixed, counting means choosing edges in time order from its
branches. The modules are best read in this order:

    graph          groups a window's edges by pair of nodes
    timeline       holds the edges around one core, by branch and by time
    block_scan     counts words in which some positions must share a branch
    wedge_tables   describes the words that have two edges on each of two branches
    wedge_sweep    counts those words on branches with few wedges
    workspace      allocates the arrays for all of these
    wedge_pairs    chooses between the scan and the sweep for each branch
"""
