"""Weighted counts of triples, one edge from each of three lists, without visiting the third list.

Take an edge i of the `earlier` list and an edge k of the `later` one, k after i and within δ. An edge of
the `far` list may come first, in the middle or last, and each case is a difference of running sums:

    far first    last(k) × (firsts(far before i) − firsts(far oldest k))
    far middle   first(i) × last(k) × (far before k − far after i)
    far last     first(i) × (lasts(far beyond i) − lasts(far after k))

Every term looks into `far` from one of the two edges only. So the sum over all (i, k) falls into two
halves: each k looks back on its range of i, and each i looks ahead at its range of k, in constant time.
"""

from motifkernels.arrays import Ints
from motifkernels.jit import step
from motifkernels.machine import add_product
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
def slots_at(table: Ints, case: int, order: int) -> Slots:
    return table[case, order, 0], table[case, order, 1], table[case, order, 2]
