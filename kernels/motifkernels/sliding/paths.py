"""Paths of three edges, `relay` among them, in O(m^1.5 log m) at worst.

A path is a link with one more edge at each end. For each link, the shorter of the two end lists is
scanned, and only if an edge of the link has company at both ends. The count includes walks whose ends
meet; the recipe takes those off.
"""

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.jit import kernel, step
from motifkernels.machine import is_raised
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
                    steps += _scan_later(window, tallies, wanted, earlier, later, far)
                    steps += _scan_earlier(window, tallies, wanted, earlier, later, far)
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
def _scan_later(window: Window, tallies: Ints, slots: Slots, earlier: int, later: int, far: int) -> int:
    start, members, marks = window.lists.start, window.lists.members, window.marks
    position, stop = signed(start[later]), signed(start[later + 1])
    begin, end, near_stop = signed(start[earlier]), signed(start[earlier]), signed(start[earlier + 1])
    far_oldest = far_before = far_after = signed(start[far])
    far_stop = signed(start[far + 1])
    steps = 0
    while position < stop:
        edge = signed(members[position])
        begin = seek(members, begin, near_stop, signed(marks.oldest[edge]))
        if begin == near_stop:
            break
        if members[begin] >= marks.before[edge]:
            position = seek(members, position + 1, stop, signed(marks.after[members[begin]]))
            continue
        end = seek(members, max(begin + 1, end), near_stop, signed(marks.before[edge]))
        if slots[0] != UNWANTED:
            far_oldest = seek(members, far_oldest, far_stop, signed(marks.oldest[edge]))
        if slots[1] != UNWANTED:
            far_before = seek(members, max(far_oldest, far_before), far_stop, signed(marks.before[edge]))
        if slots[2] != UNWANTED:
            far_after = seek(members, max(far_before, far_after), far_stop, signed(marks.after[edge]))
        look_back(window.weights, tallies, slots, edge, (begin, end), (far_oldest, far_before, far_after))
        position += 1
        steps += 1
    return steps


@step
def _scan_earlier(window: Window, tallies: Ints, slots: Slots, earlier: int, later: int, far: int) -> int:
    start, members, marks = window.lists.start, window.lists.members, window.marks
    position, stop = signed(start[earlier]), signed(start[earlier + 1])
    begin, end, near_stop = signed(start[later]), signed(start[later]), signed(start[later + 1])
    far_before = far_after = far_beyond = signed(start[far])
    far_stop = signed(start[far + 1])
    steps = 0
    while position < stop:
        edge = signed(members[position])
        begin = seek(members, begin, near_stop, signed(marks.after[edge]))
        if begin == near_stop:
            break
        if members[begin] >= marks.beyond[edge]:
            position = seek(members, position + 1, stop, signed(marks.oldest[members[begin]]))
            continue
        end = seek(members, max(begin + 1, end), near_stop, signed(marks.beyond[edge]))
        if slots[0] != UNWANTED:
            far_before = seek(members, far_before, far_stop, signed(marks.before[edge]))
        if slots[1] != UNWANTED:
            far_after = seek(members, max(far_before, far_after), far_stop, signed(marks.after[edge]))
        if slots[2] != UNWANTED:
            far_beyond = seek(members, max(far_after, far_beyond), far_stop, signed(marks.beyond[edge]))
        look_ahead(window.weights, tallies, slots, edge, (begin, end), (far_before, far_after, far_beyond))
        position += 1
        steps += 1
    return steps
