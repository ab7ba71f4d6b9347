"""The order in which a search matches a motif's edges.

The first edge is the root, since it fixes the reach of δ. Any other may come next, as its time only has
to lie between those of its matched neighbours. Edges with both ends bound go first, because they prune
the most. Leaves go last, where they are counted without being listed.
"""

import functools

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.motif import Motif

# The columns of a route, with a row for each level. Nodes are numbered in the order that they get bound,
# so an end is free if its number is BOUND. EARLIER and LATER are the levels of the nearest edges in time
# that are already matched; LATER is 0 if there is none. FINAL is the level of the motif's last edge.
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
    """For each level, the place in the motif of the edge that it matches."""
    order, bound = [0], set(motif.edges[0])

    def priority(place: int) -> tuple[int, int, int, int]:
        free = set(motif.edges[place]) - bound
        touching = [set(edge) for edge in motif.edges if free.intersection(edge)]
        return -len(free), sum(ends <= bound | free for ends in touching), len(touching), -place

    while len(order) < len(motif.edges):
        order.append(max((place for place in range(len(motif.edges)) if place not in order), key=priority))
        bound.update(motif.edges[order[-1]])
    return order
