"""Paths of three edges, `relay` among them, in O(m^1.5 log m) at worst.

A path is a link with one more edge at each end. For each link, the shorter of the two end lists is
scanned, and only if an edge of the link has company at both ends. The count includes walks whose ends meet; the recipe takes
those off.
"""

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.jit import kernel
from motifkernels.machine import is_raised
from motifkernels.sliding.triples import count_triples
from motifkernels.window.index import Lists, list_around, list_size
from motifkernels.window.prepare import Window

# The columns of `ends`: a list at the link's source, one at its target, and the company that a middle edge needs.
AT_SOURCE, AT_TARGET, NEEDS = range(3)


@kernel
def tally_paths(
    window: Window, tables: tuple[Ints, Ints], company: Indices, tallies: Ints, allowance: int, stop: Bytes
) -> bool:
    """False if the allowance of steps ran out.

    A row of `ends` has two rows in `slots`: for when its first list is scanned, and for when its second is.
    """
    lists, (ends, slots) = window.lists, tables
    for row in range(len(ends)):
        for edge in _one_edge_a_link(lists, company, ends[row, NEEDS]):
            at_source = list_around(lists, edge, ends[row, AT_SOURCE])
            at_target = list_around(lists, edge, ends[row, AT_TARGET])
            swap = list_size(lists, at_source) > list_size(lists, at_target)
            short, far = (at_target, at_source) if swap else (at_source, at_target)
            near = signed(lists.link[edge]), short
            allowance -= count_triples(window, tallies, slots, 2 * row + swap, near, far)
            if allowance < 0 or is_raised(stop):
                return False
    return True


@kernel
def _one_edge_a_link(lists: Lists, company: Indices, needs: int) -> Ints:
    """The first edge with that company, of each link that has one."""
    found, count = np.empty(len(company), np.int64), 0
    taken = np.zeros(len(lists.start), np.bool_)
    for edge in range(len(company)):
        fits = company[edge] & needs == needs
        found[count] = edge
        count += fits & ~taken[lists.link[edge]]
        taken[lists.link[edge]] |= fits
    return found[:count]
