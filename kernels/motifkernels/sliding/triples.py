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
from motifkernels.compiler.machine import add_product
from motifkernels.jit import step
from motifkernels.window.weights import Weights, first, firsts, is_plain, last, lasts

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


# Three sums that stay in registers, where the tallies are 128 bits wide and in memory.
Terms = tuple[int, int, int]


@step
def fits_terms(weights: Weights, edges: int, summands: int) -> bool:
    """Whether so many halves can be added up in 63 bits. Each is a position times a number of edges."""
    return is_plain(weights) and 3.0 * edges * edges * summands < 2.0**62


@step
def plus_back(
    weights: Weights, terms: Terms, edge: int, near: tuple[int, int], far: tuple[int, int, int]
) -> Terms:
    """`look_back` for a plain count."""
    own, earlier = last(weights, edge, 0), near[1] - near[0]
    return (
        terms[0] - own * earlier * far[0],
        terms[1] + own * earlier * far[1],
        terms[2] - earlier * lasts(weights, far[2], 0),
    )


@step
def plus_ahead(weights: Weights, terms: Terms, near: tuple[int, int], far: tuple[int, int, int]) -> Terms:
    """`look_ahead` for a plain count."""
    later = lasts(weights, near[1], 0) - lasts(weights, near[0], 0)
    return (
        terms[0] + later * far[0],
        terms[1] - later * far[1],
        terms[2] + (near[1] - near[0]) * lasts(weights, far[2], 0),
    )


@step
def add_terms(tallies: Ints, slots: Slots, terms: Terms) -> None:
    for place in range(3):
        if slots[place] != UNWANTED:
            add_product(tallies, slots[place], terms[place], 1)


@step
def slots_at(table: Ints, case: int, order: int) -> Slots:
    return table[case, order, 0], table[case, order, 1], table[case, order, 2]
