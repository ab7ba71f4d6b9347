"""Counts weighted triples of edges, one from each of three lists, without walking the third list.

Take an edge i from one list, and a later edge k from a second list that is within δ of i. For each of the
two, the other's list is called the near list. The third list is the far list. An edge of it can come first,
in the middle or last, and in each case the edges that fit are a range of positions:

    far first    last(k) × (firsts(before i) − firsts(oldest k))
    far middle   first(i) × last(k) × (before k − after i)
    far last     first(i) × (lasts(beyond i) − lasts(after k))

Here "before i" is the position in the far list of i's mark `before` (see `window/index`). `first` and `last`
are an edge's weight factors, and `firsts` and `lasts` are their prefix sums (see `window/weights`).

Take c>a at 1, a>b at 2, b>c at 4 and c>a at 6, with δ = 5 and all weights 1. Let i be a>b and k be b>c, and
let the far list hold the two c>a, at positions 0 and 1. Then far first is 1 − 0, far middle is 1 − 1, and far
last is 2 − 1. The two triples are both instances of `cycle`.

Each end of a range depends on only i or only k. So the sum over all pairs (i, k) splits into two halves, and
no pair is visited. The BACK half adds the terms of one k for all its i at once, and the AHEAD half adds those
of one i for all its k, each in constant time. Only the sum of both halves is a count.
"""

from motifkernels.arrays import Ints
from motifkernels.compiler.machine import Sum128, add_product, add_sum, plus_product, zero_sum
from motifkernels.jit import step
from motifkernels.window.weights import Weights, first, firsts, is_plain, last, lasts

# The two ways in time from an edge.
BACK, AHEAD = range(2)
FAR_FIRST, FAR_MIDDLE, FAR_LAST = range(3)
# The numbers of the tallies that get those three cases. UNWANTED skips a case.
Slots = tuple[int, int, int]
UNWANTED = -1


@step
def plus_term(
    weights: Weights, total: Sum128, way: int, case: int, edge: int, near: tuple[int, int], far: int
) -> Sum128:
    """Return `total` plus what one edge adds to one case: as k in the BACK half, or as i in the AHEAD half.

    `near` is the range of positions of the edges that it pairs with. `far` is the position in the far list of
    the edge's mark that the case's formula names.
    """
    begin, end = near
    for lane in range(len(weights.lanes)):
        if way == BACK:
            own, earlier = (
                last(weights, edge, lane),
                firsts(weights, end, lane) - firsts(weights, begin, lane),
            )
            if case == FAR_FIRST:
                total = plus_product(total, own * (begin - end), firsts(weights, far, lane))
            elif case == FAR_MIDDLE:
                total = plus_product(total, own * far, earlier)
            else:
                total = plus_product(total, -earlier, lasts(weights, far, lane))
        else:
            own, later = first(weights, edge, lane), lasts(weights, end, lane) - lasts(weights, begin, lane)
            if case == FAR_FIRST:
                total = plus_product(total, firsts(weights, far, lane), later)
            elif case == FAR_MIDDLE:
                total = plus_product(total, -own * far, later)
            else:
                total = plus_product(total, own * (end - begin), lasts(weights, far, lane))
    return total


@step
def tally_terms(
    weights: Weights,
    tallies: Ints,
    slots: Slots,
    way: int,
    edge: int,
    near: tuple[int, int],
    far: tuple[int, int, int],
) -> None:
    """Add an edge's terms for all the wanted cases. `far` holds the position for each case."""
    for case in range(3):
        if slots[case] != UNWANTED:
            add_sum(tallies, slots[case], plus_term(weights, zero_sum(), way, case, edge, near, far[case]))


# A 64-bit sum for each of the three cases. A plain count can keep all three in registers, and so needs
# only one loop over its edges.
Subtotals = tuple[int, int, int]


@step
def fits_subtotals(weights: Weights, edges: int, summands: int) -> bool:
    """Whether the count is plain, and the terms of `summands` edges cannot overflow a subtotal.

    A term is at most a position, of which there are 3 × `edges`, times a number of edges.
    """
    return is_plain(weights) and 3.0 * edges * edges * summands < 2.0**62


@step
def plus_back(
    weights: Weights, subtotals: Subtotals, edge: int, near: tuple[int, int], far: tuple[int, int, int]
) -> Subtotals:
    """Return the subtotals plus an edge's terms in the BACK half. It is for plain counts only."""
    own, earlier = last(weights, edge, 0), near[1] - near[0]
    return (
        subtotals[0] - own * earlier * far[0],
        subtotals[1] + own * earlier * far[1],
        subtotals[2] - earlier * lasts(weights, far[2], 0),
    )


@step
def plus_ahead(
    weights: Weights, subtotals: Subtotals, near: tuple[int, int], far: tuple[int, int, int]
) -> Subtotals:
    """Return the subtotals plus an edge's terms in the AHEAD half. It is for plain counts only."""
    later = lasts(weights, near[1], 0) - lasts(weights, near[0], 0)
    return (
        subtotals[0] + later * far[0],
        subtotals[1] - later * far[1],
        subtotals[2] + (near[1] - near[0]) * lasts(weights, far[2], 0),
    )


@step
def add_subtotals(tallies: Ints, slots: Slots, subtotals: Subtotals) -> None:
    for place in range(3):
        if slots[place] != UNWANTED:
            add_product(tallies, slots[place], subtotals[place], 1)


@step
def slots_at(table: Ints, case: int, order: int) -> Slots:
    return table[case, order, 0], table[case, order, 1], table[case, order, 2]
