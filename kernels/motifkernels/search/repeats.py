"""Measures how often links are reused, which sampling needs to tell a flood from many distinct neighbours.

An edge's *repeats* are the edges of its link within δ before or after it, itself included. If a→b occurs at
the times 1, 2 and 3 and a→c at 4, with δ = 10, the four edges have 3, 3, 3 and 1 repeats.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Floats, Ints, signed
from motifkernels.jit import kernel
from motifkernels.window.prepare import Window


class RepeatSums(NamedTuple):
    """Running sums along `members`, so that the sum over any range of a list is one subtraction."""

    edges: Ints  # sums each edge's repeats
    links: Floats  # sums 1 / repeats, so that each link adds about 1 however busy it is
    nearby: Ints  # sums the number of edges within δ in the same list, whatever their link


@kernel
def sum_repeats(window: Window) -> RepeatSums:
    lists, marks, members = window.lists, window.marks, window.lists.members
    cells = len(members) + 1
    sums = RepeatSums(np.empty(cells, np.int64), np.empty(cells), np.empty(cells, np.int64))
    sums.edges[0] = sums.links[0] = sums.nearby[0] = 0
    of_edge = np.empty(len(lists.src), np.int64)
    for owner in range(len(lists.start) - 1):
        tail = head = signed(lists.start[owner])
        for position in range(lists.start[owner], lists.start[owner + 1]):
            edge = members[position]
            while members[tail] < marks.oldest[edge]:
                tail += 1
            while head < lists.start[owner + 1] and members[head] < marks.beyond[edge]:
                head += 1
            sums.nearby[position + 1] = sums.nearby[position] + head - tail
            # The links' lists come last, so the value that remains is the edge's repeats.
            of_edge[edge] = head - tail
    for position in range(len(members)):
        sums.edges[position + 1] = sums.edges[position] + of_edge[members[position]]
        sums.links[position + 1] = sums.links[position] + 1 / of_edge[members[position]]
    return sums
