"""Tallies triangles, in O(m^1.5 log m) at worst for m edges.

It first finds the triangles of the static graph, whose edges are the pairs of nodes. Each pair is directed
from its node of lower degree to the other. That finds every triangle once, and leaves no node more than √(2m)
pairs to try. Most triangles are then dismissed because their three sides are never active at about the same
time. For the rest, the two sides with fewer edges are scanned, and the third is the far list of `triples`.
Where many nodes are adjacent, `dense` is faster and is used instead.

Take a>b at 1, b>c at 2, c>a at 3 and c>d at 4, with δ = 5. The degrees of a, b, c and d are 2, 2, 3 and 1, so
`Upward` holds b and c for a, c for b, nothing for c, and c for d. Only a has two pairs. Following a to b and
b to c reaches a node that a also points to, which closes the one static triangle. Scanning its sides counts
one `cycle`.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.compiler.bits import trailing_zeros
from motifkernels.compiler.machine import is_raised
from motifkernels.compiler.memory import empty, zeros
from motifkernels.jit import kernel, step
from motifkernels.sliding.dense import suits_dense, tally_dense
from motifkernels.sliding.triples import (
    AHEAD,
    BACK,
    UNWANTED,
    Slots,
    add_subtotals,
    fits_subtotals,
    plus_ahead,
    plus_back,
    slots_at,
    tally_terms,
)
from motifkernels.window.index import list_size
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

# The edge numbers of a window are cut into this many equal slices, so that a set of slices fits in an int64.
_SLICES = 62
# The positions of an edge's four marks in one list.
_Positions = tuple[int, int, int, int]


class Upward(NamedTuple):
    """The static graph as adjacency lists, with each pair directed towards its node of higher degree.

    Node n's pairs are at [start[n], start[n + 1]). For each, `target` has the other node, and `link` has the
    list of the edges from n to that node.
    """

    start: Indices
    target: Indices
    link: Indices


@kernel
def tally_triangles(
    window: Window, tables: tuple[Ints, Ints], tallies: Ints, allowance: int, stop: Bytes
) -> bool:
    """Add the window's triangles to the tallies. Returns False if the allowance ran out or `stop` was set.

    A side of a static triangle has a link in each direction, so there are eight ways to choose three links.
    They are numbered by `flips`, whose bit s is set if side s runs against the way round the triangle.
    `flips` is the first index of `slots`.
    """
    slots, dense_slots = tables
    if suits_dense(window, allowance):
        tally_dense(window, dense_slots, tallies, stop)
        return True
    wanted = 0
    for flips in range(8):
        for order in range(2):
            wanted |= (max(slots_at(slots, flips, order)) != UNWANTED) << flips
    upward, active = orient_pairs(window), active_slices(window)
    link_from_corner = zeros(len(upward.start), np.uint32)
    found = empty(3 * (len(upward.link) + 1), np.uint32)  # each pair is opposite a corner at most once
    for corner in range(len(upward.start) - 1):
        if upward.start[corner + 1] - upward.start[corner] < 2:
            continue
        count, steps = _triangles_at(upward, active, corner, link_from_corner, found)
        allowance -= steps
        for row in range(0, 3 * count, 3):
            sides = signed(found[row]), signed(found[row + 1]), signed(found[row + 2])
            allowance -= _tally_one(window, slots, wanted, tallies, active, sides)
            if allowance < 0 or is_raised(stop):
                return False
        if allowance < 0:
            return False
    return True


@step
def _triangles_at(
    upward: Upward, active: Ints, corner: int, link_from_corner: Indices, found: Indices
) -> tuple[int, int]:
    """Find the static triangles at a corner whose sides share an active slice. Returns (how many, steps).

    Each is written to `found` as three links that lead round it. A missing side reads as list 0 or 1, which
    is never active, so the loop needs no branch to reject it.
    """
    own, count, steps = range(signed(upward.start[corner]), signed(upward.start[corner + 1])), 0, 0
    for first in own:
        link_from_corner[upward.target[first]] = upward.link[first]
    for first in own:
        one, middle = signed(upward.link[first]), upward.target[first]
        while_one = _either_way(active, one)
        for second in range(signed(upward.start[middle]), signed(upward.start[middle + 1])):
            two, closing = signed(upward.link[second]), signed(link_from_corner[upward.target[second]]) ^ 1
            found[3 * count], found[3 * count + 1], found[3 * count + 2] = one, two, closing
            count += while_one & _either_way(active, two) & _either_way(active, closing) != 0
        steps += signed(upward.start[middle + 1]) - signed(upward.start[middle])
    for first in own:
        link_from_corner[upward.target[first]] = 0
    return count, steps


@step
def _tally_one(
    window: Window, slots: Ints, wanted: int, tallies: Ints, active: Ints, sides: tuple[int, int, int]
) -> int:
    """Tally the instances on one static triangle, and return the steps taken.

    `wanted` has a bit for each value of `flips` that some tally needs. The sides are rotated so that the one
    with the most edges is the far list.
    """
    one, two, far = sides
    sizes = _pair_size(window, one), _pair_size(window, two), _pair_size(window, far)
    if max(sizes[0], sizes[1]) > sizes[2]:
        one, two, far = (two, far, one) if sizes[0] > sizes[1] else (far, one, two)
    worthwhile = steps = 0
    for flips in range(8):
        together = active[one ^ (flips & 1)] & active[two ^ (flips >> 1 & 1)] & active[far ^ (flips >> 2)]
        worthwhile |= ((together != 0) & (wanted >> flips)) << flips
    while worthwhile:
        flips = trailing_zeros(worthwhile)
        worthwhile &= worthwhile - 1
        near = one ^ (flips & 1), two ^ (flips >> 1 & 1)
        for side in range(2):
            ahead, back = slots_at(slots, flips, side), slots_at(slots, flips, 1 - side)
            own, other = (near[1], near[0]) if side else near
            steps += _scan(window, tallies, back, ahead, (own, other, far ^ (flips >> 2)))
    return steps


@step
def _scan(window: Window, tallies: Ints, back: Slots, ahead: Slots, sides: tuple[int, int, int]) -> int:
    """Add both halves of `triples` for each edge of the first side, and return the steps taken.

    The second of `sides` is the near list, and the third is the far list.
    """
    (own, near, far), start = sides, window.lists.start
    near_start, far_start = signed(start[near]), signed(start[far])
    at_near = near_start, near_start, near_start, near_start
    at_far = far_start, far_start, far_start, far_start
    weights, size = window.weights, list_size(window.lists, own)
    is_small = fits_subtotals(weights, len(window.lists.src), size)
    back_subtotals = ahead_subtotals = signed(0), signed(0), signed(0)
    for position in range(signed(start[own]), signed(start[own + 1])):
        edge = signed(window.lists.members[position])
        at_near, at_far = _follow(window, near, at_near, edge), _follow(window, far, at_far, edge)
        if is_small:
            back_subtotals = plus_back(weights, back_subtotals, edge, at_near[:2], at_far[:3])
            ahead_subtotals = plus_ahead(weights, ahead_subtotals, at_near[2:], at_far[1:])
        else:
            tally_terms(weights, tallies, back, BACK, edge, at_near[:2], at_far[:3])
            tally_terms(weights, tallies, ahead, AHEAD, edge, at_near[2:], at_far[1:])
    if is_small:
        add_subtotals(tallies, back, back_subtotals)
        add_subtotals(tallies, ahead, ahead_subtotals)
    return size


@step
def _follow(window: Window, owner: int, at: _Positions, edge: int) -> _Positions:
    """Advance the four positions `at` in list `owner` to the edge's four marks."""
    members, marks, end = window.lists.members, window.marks, signed(window.lists.start[owner + 1])
    return (
        seek(members, at[0], end, signed(marks.oldest[edge])),
        seek(members, at[1], end, signed(marks.before[edge])),
        seek(members, at[2], end, signed(marks.after[edge])),
        seek(members, at[3], end, signed(marks.beyond[edge])),
    )


@step
def _either_way(active: Ints, link: int) -> int:
    return int(active[link] | active[link ^ 1])


@step
def _pair_size(window: Window, link: int) -> int:
    return list_size(window.lists, link) + list_size(window.lists, link ^ 1)


@kernel
def active_slices(window: Window) -> Ints:
    """For each link, return a bit mask of the slices in which an instance that uses the link may begin.

    Those are the slices from each edge's mark `oldest` to the edge itself. Three links can hold an instance
    only if their masks share a bit.
    """
    links = window.lists.link
    active = zeros(len(window.lists.start), np.int64)
    per_edge = (_SLICES << 32) // len(links)
    for edge in range(len(links)):
        earliest, own = signed(window.marks.oldest[edge]) * per_edge >> 32, edge * per_edge >> 32
        active[links[edge]] |= (2 << own) - (1 << earliest)
    return active


@kernel
def orient_pairs(window: Window) -> Upward:
    """Build the adjacency lists of the static graph, with each pair listed at its node of lower degree."""
    keys, first_link = window.pairs.keys, window.lists.first_link
    pairs = keys[0]
    degrees, start = zeros(first_link // 2, np.uint32), zeros(first_link // 2 + 1, np.uint32)
    for pair in range(1, pairs + 1):
        degrees[keys[pair] >> 32] += 1
        degrees[keys[pair] & 0xFFFFFFFF] += 1
    for pair in range(1, pairs + 1):
        start[_ends_upward(keys[pair], degrees)[0]] += 1
    for node in range(1, len(start)):
        start[node] += start[node - 1]
    upward = Upward(start, empty(pairs, np.uint32), empty(pairs, np.uint32))
    for pair in range(1, pairs + 1):
        lower, higher = _ends_upward(keys[pair], degrees)
        start[lower] -= 1
        upward.target[start[lower]] = higher
        upward.link[start[lower]] = first_link + 2 * pair + (lower > higher)
    return upward


@step
def _ends_upward(key: int, degrees: Indices) -> tuple[int, int]:
    """Return a pair's two nodes, the one of lower degree first. A tie goes to the lower node number."""
    one, other = key >> 32, key & 0xFFFFFFFF
    return (one, other) if degrees[one] <= degrees[other] else (other, one)
