"""Weighted counts of triples, one edge from each of three lists, without visiting the third list.

Take an edge i of the `earlier` list and an edge k of the `later` one, k after i and within δ. An edge of
the `far` list may come first, in the middle or last, and each case is a difference of running sums:

    far first    last(k) × (firsts(far before i) − firsts(far oldest k))
    far middle   first(i) × last(k) × (far before k − far after i)
    far last     first(i) × (lasts(far beyond i) − lasts(far after k))

Every term looks into `far` from one of the two edges only. So the sum over all (i, k) falls into two
halves: each k looks back on its range of i, and each i looks ahead at its range of k, in constant time.
"""

from motifkernels.arrays import Ints, signed
from motifkernels.jit import step
from motifkernels.machine import add_product
from motifkernels.window.index import seek
from motifkernels.window.prepare import Window
from motifkernels.window.weights import Weights, first, firsts, last, lasts

# The tallies for far first, far middle and far last; UNWANTED skips one.
Slots = tuple[int, int, int]
UNWANTED = -1


@step
def look_back(
    weights: Weights, tallies: Ints, slots: Slots, edge: int, near: tuple[int, int], far: tuple[int, int, int]
) -> None:
    """The half that belongs to a later edge. `near` is its range of earlier edges."""
    (begin, end), (far_oldest, far_before, far_after) = near, far
    for lane in range(len(weights.lanes)):
        own, earlier = last(weights, edge, lane), firsts(weights, end, lane) - firsts(weights, begin, lane)
        if slots[0] != UNWANTED:
            add_product(tallies, slots[0], own * (begin - end), firsts(weights, far_oldest, lane))
        if slots[1] != UNWANTED:
            add_product(tallies, slots[1], own * far_before, earlier)
        if slots[2] != UNWANTED:
            add_product(tallies, slots[2], -earlier, lasts(weights, far_after, lane))


@step
def look_ahead(
    weights: Weights, tallies: Ints, slots: Slots, edge: int, near: tuple[int, int], far: tuple[int, int, int]
) -> None:
    """The half that belongs to an earlier edge. `near` is its range of later edges."""
    (begin, end), (far_before, far_after, far_beyond) = near, far
    for lane in range(len(weights.lanes)):
        own, later = first(weights, edge, lane), lasts(weights, end, lane) - lasts(weights, begin, lane)
        if slots[0] != UNWANTED:
            add_product(tallies, slots[0], firsts(weights, far_before, lane), later)
        if slots[1] != UNWANTED:
            add_product(tallies, slots[1], -own * far_after, later)
        if slots[2] != UNWANTED:
            add_product(tallies, slots[2], own * (end - begin), lasts(weights, far_beyond, lane))


@step
def count_triples(
    window: Window, tallies: Ints, slots: Ints, case: int, near: tuple[int, int], far: int
) -> int:
    """Tally three lists, with the two `near` ones in either order, and return the steps taken.

    slots[case] holds the slots for the two orders.
    """
    steps = 0
    for order in range(2):
        wanted = slots[case, order, 0], slots[case, order, 1], slots[case, order, 2]
        if max(wanted[0], wanted[1], wanted[2]) != UNWANTED:
            earlier, later = (near[1], near[0]) if order else near
            looked = _scan_later(window, tallies, wanted, earlier, later, far)
            steps += 1 + (looked and looked + _scan_earlier(window, tallies, wanted, earlier, later, far))
    return steps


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
