"""Paths of three edges, `relay` among them, in O(m^1.5 log m) at worst.

A path is a link with one more edge at each end. For each link, the shorter of the two end lists is
scanned, and only if an edge of the link has company at both ends. The count includes walks whose ends
meet; the recipe takes those off.
"""

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.jit import kernel, step
from motifkernels.machine import is_raised
from motifkernels.sliding.stars import AHEAD, BACK
from motifkernels.sliding.triples import UNWANTED, Slots, look_ahead, look_back, slots_at
from motifkernels.window.index import Lists, list_around, list_size
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

# The columns of `ends`: a list at each end of the link, and the company that a middle edge needs.
AT_SOURCE, AT_TARGET, NEEDS = range(3)
# How far, as a share of the allowance, the steps may run ahead of the links that are done.
_HEAD_START = 0.25


@kernel
def tally_paths(
    window: Window, tables: tuple[Ints, Ints], company: Indices, tallies: Ints, allowance: int, stop: Bytes
) -> bool:
    """False if a path used up the allowance of steps, or was well on the way to it.

    A row of `ends` has two rows in `slots`: for when its first list is scanned, and for when its second is.
    """
    lists, (ends, slots) = window.lists, tables
    for row in range(len(ends)):
        edges, steps = _one_edge_a_link(lists, company, ends[row, NEEDS]), 0
        for done, edge in enumerate(edges):
            at_source = list_around(lists, edge, ends[row, AT_SOURCE])
            at_target = list_around(lists, edge, ends[row, AT_TARGET])
            swap = list_size(lists, at_source) > list_size(lists, at_target)
            short, far = (at_target, at_source) if swap else (at_source, at_target)
            for order in range(2):
                wanted, link = slots_at(slots, 2 * row + swap, order), signed(lists.link[edge])
                if max(wanted[0], wanted[1], wanted[2]) != UNWANTED:
                    earlier, later = (short, link) if order else (link, short)
                    steps += _scan(window, tallies, wanted, (later, earlier, far), BACK)
                    steps += _scan(window, tallies, wanted, (earlier, later, far), AHEAD)
            if steps > allowance * min(1.0, done / len(edges) + _HEAD_START) or is_raised(stop):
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


@step
def _scan(window: Window, tallies: Ints, slots: Slots, sides: tuple[int, int, int], way: int) -> int:
    """Each edge of the first list looks one way along the second, with the third as its far list."""
    (own, near, far), start, members = sides, window.lists.start, window.lists.members
    oldest, before, after, beyond = window.marks
    # The marks that bound an edge's view of `near`, and the first edge that has a given one in view.
    begins, ends, first_to_see = (oldest, before, after) if way == BACK else (after, beyond, oldest)
    far_marks = (oldest, before, after) if way == BACK else (before, after, beyond)
    position, stop = signed(start[own]), signed(start[own + 1])
    begin, end, near_stop = signed(start[near]), signed(start[near]), signed(start[near + 1])
    low = middle = high = signed(start[far])
    far_stop = signed(start[far + 1])
    steps = 0
    while position < stop:
        edge = signed(members[position])
        begin = seek(members, begin, near_stop, signed(begins[edge]))
        if begin == near_stop:
            break
        if members[begin] >= ends[edge]:
            position = seek(members, position + 1, stop, signed(first_to_see[members[begin]]))
            continue
        end = seek(members, max(begin + 1, end), near_stop, signed(ends[edge]))
        if slots[0] != UNWANTED:
            low = seek(members, low, far_stop, signed(far_marks[0][edge]))
        if slots[1] != UNWANTED:
            middle = seek(members, max(low, middle), far_stop, signed(far_marks[1][edge]))
        if slots[2] != UNWANTED:
            high = seek(members, max(middle, high), far_stop, signed(far_marks[2][edge]))
        if way == BACK:
            look_back(window.weights, tallies, slots, edge, (begin, end), (low, middle, high))
        else:
            look_ahead(window.weights, tallies, slots, edge, (begin, end), (low, middle, high))
        position += 1
        steps += 1
    return steps
