"""Pairs and stars in one linear pass.

All three edges of such a motif lie in the six lists around any one of them. The pass keeps, for every
list, its position at each of the four marks of the current edge, so nothing is ever searched for.
"""

import numpy as np

from motifkernels.arrays import Indices, Ints, signed
from motifkernels.jit import kernel, step
from motifkernels.sliding.triples import look_ahead, look_back
from motifkernels.window.index import Lists, list_around, pass_edge
from motifkernels.window.prepare import Window

# The columns of `looks[BACK]` and `looks[AHEAD]`: two of the lists around the edge, then the three slots.
NEAR, FAR, SLOTS = range(3)
BACK, AHEAD = range(2)


@kernel
def tally_stars(window: Window, looks: Ints, tallies: Ints) -> None:
    start = window.lists.start
    _sweep(
        window, looks, tallies, start.copy(), start.copy(), start.copy(), start.copy(), np.empty(6, np.int64)
    )


@step
def _sweep(
    window: Window,
    looks: Ints,
    tallies: Ints,
    oldest: Indices,
    before: Indices,
    after: Indices,
    beyond: Indices,
    around: Ints,
) -> None:
    lists, marks, weights = window.lists, window.marks, window.weights
    at_oldest = at_before = at_after = at_beyond = 0
    for edge in range(len(lists.src)):
        at_oldest = _advance(lists, oldest, at_oldest, signed(marks.oldest[edge]))
        at_before = _advance(lists, before, at_before, signed(marks.before[edge]))
        at_after = _advance(lists, after, at_after, signed(marks.after[edge]))
        at_beyond = _advance(lists, beyond, at_beyond, signed(marks.beyond[edge]))
        for kind in range(6):
            around[kind] = list_around(lists, edge, kind)
        for row in range(looks.shape[1]):
            near, far = around[looks[BACK, row, NEAR]], around[looks[BACK, row, FAR]]
            if oldest[near] < before[near]:
                reach = signed(oldest[near]), signed(before[near])
                places = signed(oldest[far]), signed(before[far]), signed(after[far])
                look_back(weights, tallies, _slots(looks, BACK, row), edge, reach, places)
        for row in range(looks.shape[1]):
            near, far = around[looks[AHEAD, row, NEAR]], around[looks[AHEAD, row, FAR]]
            if after[near] < beyond[near]:
                reach = signed(after[near]), signed(beyond[near])
                places = signed(before[far]), signed(after[far]), signed(beyond[far])
                look_ahead(weights, tallies, _slots(looks, AHEAD, row), edge, reach, places)


@step
def _advance(lists: Lists, positions: Indices, reached: int, mark: int) -> int:
    for edge in range(reached, mark):
        pass_edge(lists, edge, positions)
    return mark


@step
def _slots(looks: Ints, way: int, row: int) -> tuple[int, int, int]:
    return looks[way, row, SLOTS], looks[way, row, SLOTS + 1], looks[way, row, SLOTS + 2]
