"""Plans the order in which a search matches a motif's edges.

The plan is a *route*, and each of its rows is a *level* of the search. The motif's first edge, the *root*, is
matched first, since it fixes the span of δ. Any other edge may come next, because its time only has to lie
between those of the edges already matched before and after it. A node is *bound* once a matched edge has
given it a node of the data. Edges with both ends bound go first, because they prune the most. Edges to leaves
go last, where they can be counted without being listed.

For example, `0>1 1>2 2>3 2>0` is matched in the order `0>1`, `1>2`, `2>0`, `2>3`. The edge `2>3` must then
lie in time between the edges of levels 1 and 2.
"""

import functools

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.motif import Motif

# The columns of a route. SRC and DST are the ends of the level's edge, with nodes numbered in the order in
# which they get bound. BOUND is how many nodes are bound before this level, so an end with that number is
# free. EARLIER and LATER are the levels of the nearest edges in time that are already matched; LATER is 0 if
# there is none. FINAL is the level of the motif's last edge, and is the same in every row.
SRC, DST, BOUND, EARLIER, LATER, FINAL = range(6)


@functools.cache
def route_for(motif: Motif) -> Ints:
    order = matching_order(motif)
    final = order.index(len(order) - 1)
    number: dict[int, int] = {}
    rows = []
    for level, place in enumerate(order):
        bound = len(number)
        src, dst = (number.setdefault(node, len(number)) for node in motif.edges[place])
        earlier = max((other for other in order[:level] if other < place), default=0)
        later = min((other for other in order[:level] if other > place), default=0)
        rows.append((src, dst, bound, order.index(earlier), order.index(later), final))
    return np.array(rows, np.int64)


def matching_order(motif: Motif) -> list[int]:
    """Return, for each level, the index in `motif.edges` of the edge that it matches.

    The next edge is the one with the fewest free ends. Ties go to the edge whose free end completes the most
    edges, then to the one whose free end has the most edges, and then to the earliest.
    """
    order, bound = [0], set(motif.edges[0])

    def priority(place: int) -> tuple[int, int, int, int]:
        free = set(motif.edges[place]) - bound
        touching = [set(edge) for edge in motif.edges if free.intersection(edge)]
        return -len(free), sum(ends <= bound | free for ends in touching), len(touching), -place

    while len(order) < len(motif.edges):
        order.append(max((place for place in range(len(motif.edges)) if place not in order), key=priority))
        bound.update(motif.edges[order[-1]])
    return order
