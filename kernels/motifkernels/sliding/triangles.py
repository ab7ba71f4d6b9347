"""Triangles, in O(m^1.5 log m) at worst.

Each pair of nodes points from its end with fewer neighbours to the other, which finds every triangle of
pairs once and gives no node more than √(2m) pairs to try. Most triangles are then dismissed because
their sides are never active together. Of the rest, the two shorter sides are scanned.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.jit import kernel, step
from motifkernels.machine import is_raised
from motifkernels.sliding.dense import suits_dense, tally_dense
from motifkernels.sliding.triples import count_triples
from motifkernels.window.index import list_size
from motifkernels.window.prepare import Window

_SLICES = 62


class _Upward(NamedTuple):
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
    upward, active = _orient(window), _active_slices(window)
    link_from_corner = np.zeros(len(upward.start), np.uint32)
    for corner in range(len(upward.start) - 1):
        own = range(signed(upward.start[corner]), signed(upward.start[corner + 1]))
        for first in own:
            link_from_corner[upward.target[first]] = upward.link[first]
        for first in own:
            middle = upward.target[first]
            for second in range(signed(upward.start[middle]), signed(upward.start[middle + 1])):
                allowance -= 1
                if link_from_corner[upward.target[second]]:
                    closing = signed(link_from_corner[upward.target[second]]) ^ 1
                    sides = signed(upward.link[first]), signed(upward.link[second]), closing
                    allowance -= _tally_one(window, slots, tallies, active, sides)
            if allowance < 0 or is_raised(stop):
                return False
        for first in own:
            link_from_corner[upward.target[first]] = 0
    return True


@step
def _tally_one(window: Window, slots: Ints, tallies: Ints, active: Ints, sides: tuple[int, int, int]) -> int:
    one, two, far = sides
    if not _either_way(active, one) & _either_way(active, two) & _either_way(active, far):
        return 0
    longest = max(_pair_size(window, one), _pair_size(window, two), _pair_size(window, far))
    while _pair_size(window, far) < longest:
        one, two, far = two, far, one
    steps = 0
    for flips in range(8):
        near, far_way = (one ^ (flips & 1), two ^ (flips >> 1 & 1)), far ^ (flips >> 2)
        if active[near[0]] & active[near[1]] & active[far_way]:
            steps += count_triples(window, tallies, slots, flips, near, far_way)
    return steps


@step
def _either_way(active: Ints, link: int) -> int:
    return int(active[link] | active[link ^ 1])


@step
def _pair_size(window: Window, link: int) -> int:
    return list_size(window.lists, link) + list_size(window.lists, link ^ 1)


@kernel
def _active_slices(window: Window) -> Ints:
    """For each link, a bit for each slice of the window in which an instance that uses it may begin."""
    links = window.lists.link
    active = np.zeros(len(window.lists.start), np.int64)
    per_edge = (_SLICES << 32) // len(links)
    for edge in range(len(links)):
        earliest, own = signed(window.marks.oldest[edge]) * per_edge >> 32, edge * per_edge >> 32
        active[links[edge]] |= (2 << own) - (1 << earliest)
    return active


@kernel
def _orient(window: Window) -> _Upward:
    keys, first_link = window.pairs.keys, window.lists.first_link
    pairs = keys[0]
    neighbours, start = np.zeros(first_link // 2, np.uint32), np.zeros(first_link // 2 + 1, np.uint32)
    for pair in range(1, pairs + 1):
        neighbours[keys[pair] >> 32] += 1
        neighbours[keys[pair] & 0xFFFFFFFF] += 1
    for pair in range(1, pairs + 1):
        start[_ends_upward(keys[pair], neighbours)[0]] += 1
    for node in range(1, len(start)):
        start[node] += start[node - 1]
    upward = _Upward(start, np.empty(pairs, np.uint32), np.empty(pairs, np.uint32))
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
