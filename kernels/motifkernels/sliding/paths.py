"""Paths of three edges, `relay` among them, in O(m^1.5 log m) at worst.

A path is a link with one more edge at each end. For each link, the shorter of the two end lists is
scanned, and only where the link is active. The count includes walks whose ends meet; the recipe takes
those off.
"""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.jit import kernel
from motifkernels.machine import is_raised
from motifkernels.sliding.triples import count_triples
from motifkernels.window.index import list_around, list_size
from motifkernels.window.prepare import Window


@kernel
def tally_paths(
    window: Window, tables: tuple[Ints, Ints], tallies: Ints, allowance: int, stop: Bytes
) -> bool:
    """False if the allowance of steps ran out.

    A row of `ends` names a list at the link's source and one at its target. It has two rows in `slots`,
    for when the first is the one scanned and for when the second is.
    """
    lists, (ends, slots) = window.lists, tables
    for link in range(lists.first_link, len(lists.start) - 1):
        if not list_size(lists, link):
            continue
        edge = signed(lists.members[lists.start[link]])
        for row in range(len(ends)):
            at_source, at_target = (
                list_around(lists, edge, ends[row, 0]),
                list_around(lists, edge, ends[row, 1]),
            )
            swap = list_size(lists, at_source) > list_size(lists, at_target)
            short, far = (at_target, at_source) if swap else (at_source, at_target)
            if list_size(lists, short):
                allowance -= count_triples(window, tallies, slots, 2 * row + swap, (link, short), far)
        if allowance < 0 or is_raised(stop):
            return False
    return True
