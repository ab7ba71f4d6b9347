"""Triangles, in O(m^1.5 log m) at worst.

Each pair of nodes points from its end with fewer neighbours to the other, which finds every triangle of
pairs once and gives no node more than √(2m) pairs to try. Most triangles are then dismissed because
their sides are never active together. Of the rest, the two shorter sides are scanned. Where most
nodes are neighbours, `dense` is faster.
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
    UNWANTED,
    Slots,
    add_terms,
    fits_terms,
    look_ahead,
    look_back,
    plus_ahead,
    plus_back,
    slots_at,
)
from motifkernels.window.index import list_size
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

_SLICES = 62
_Places = tuple[int, int, int, int]


class Upward(NamedTuple):
    """Node n's pairs are at [start[n], start[n + 1])."""

    start: Indices
    target: Indices
    link: Indices


@kernel
def tally_triangles(
    window: Window, tables: tuple[Ints, Ints], tallies: Ints, allowance: int, stop: Bytes
) -> bool:
    """False if the allowance of steps ran out.

    Going round a triangle, bit s of the row in `slots` says that side s is taken against the way round.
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
    found = empty(3 * (len(upward.link) + 1), np.uint32)  # a corner has one triangle for a pair at most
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
    """List the corner's triangles whose sides are active together. Returns their number, and the steps.

    A missing side reads as link 0, which is never active, so the loop needs no branch to tell.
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
    """Each edge of the first side looks back and ahead along the second, with the third as its far list."""
    (own, near, far), start = sides, window.lists.start
    near_start, far_start = signed(start[near]), signed(start[far])
    at_near = near_start, near_start, near_start, near_start
    at_far = far_start, far_start, far_start, far_start
    weights, size = window.weights, list_size(window.lists, own)
    is_small = fits_terms(weights, len(window.lists.src), size)
    back_terms = ahead_terms = signed(0), signed(0), signed(0)
    for position in range(signed(start[own]), signed(start[own + 1])):
        edge = signed(window.lists.members[position])
        at_near, at_far = _follow(window, near, at_near, edge), _follow(window, far, at_far, edge)
        if is_small:
            back_terms = plus_back(weights, back_terms, edge, at_near[:2], at_far[:3])
            ahead_terms = plus_ahead(weights, ahead_terms, at_near[2:], at_far[1:])
        else:
            look_back(weights, tallies, back, edge, at_near[:2], at_far[:3])
            look_ahead(weights, tallies, ahead, edge, at_near[2:], at_far[1:])
    if is_small:
        add_terms(tallies, back, back_terms)
        add_terms(tallies, ahead, ahead_terms)
    return size


@step
def _follow(window: Window, owner: int, at: _Places, edge: int) -> _Places:
    """Move four positions in a list on to an edge's four marks."""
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
    """For each link, a bit for each slice of the window in which an instance that uses it may begin."""
    links = window.lists.link
    active = zeros(len(window.lists.start), np.int64)
    per_edge = (_SLICES << 32) // len(links)
    for edge in range(len(links)):
        earliest, own = signed(window.marks.oldest[edge]) * per_edge >> 32, edge * per_edge >> 32
        active[links[edge]] |= (2 << own) - (1 << earliest)
    return active


@kernel
def orient_pairs(window: Window) -> Upward:
    keys, first_link = window.pairs.keys, window.lists.first_link
    pairs = keys[0]
    neighbours, start = zeros(first_link // 2, np.uint32), zeros(first_link // 2 + 1, np.uint32)
    for pair in range(1, pairs + 1):
        neighbours[keys[pair] >> 32] += 1
        neighbours[keys[pair] & 0xFFFFFFFF] += 1
    for pair in range(1, pairs + 1):
        start[_ends_upward(keys[pair], neighbours)[0]] += 1
    for node in range(1, len(start)):
        start[node] += start[node - 1]
    upward = Upward(start, empty(pairs, np.uint32), empty(pairs, np.uint32))
    for pair in range(1, pairs + 1):
        lower, higher = _ends_upward(keys[pair], neighbours)
        start[lower] -= 1
        upward.target[start[lower]] = higher
        upward.link[start[lower]] = first_link + 2 * pair + (lower > higher)
    return upward


@step
def _ends_upward(key: int, neighbours: Indices) -> tuple[int, int]:
    one, other = key >> 32, key & 0xFFFFFFFF
    return (one, other) if neighbours[one] <= neighbours[other] else (other, one)
