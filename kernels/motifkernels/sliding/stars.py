"""Pairs and stars in one linear pass.

All three edges of such a motif lie in the six lists around any one of them. A sweep keeps every list's
position at each of the four marks of the current edge, so nothing is ever searched for. It notes those
positions for a block of edges. Each look then runs over just the edges of the block that have something
to see, in a loop without a branch to mispredict.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Indices, Ints, signed
from motifkernels.compiler.memory import empty
from motifkernels.jit import kernel, step
from motifkernels.sliding.triples import add_terms, fits_terms, look_ahead, look_back, plus_ahead, plus_back
from motifkernels.window.index import Lists, list_around, own_lists
from motifkernels.window.prepare import Window

# The columns of `looks[BACK]` and `looks[AHEAD]`: two of the lists around the edge, then the three slots.
NEAR, FAR, SLOTS = range(3)
BACK, AHEAD = range(2)
_OLDEST, _BEFORE, _AFTER, _BEYOND = range(4)
_BLOCK = 256


class _Sweep(NamedTuple):
    positions: Indices  # four for each list
    reached: Ints  # the edge that each of the four has got to
    places: Indices  # for each edge of the block, the four positions of its six lists
    chosen: Indices  # where in `places` the edges are that have something to see


@kernel
def tally_stars(window: Window, looks: Ints, tallies: Ints) -> Indices:
    """Returns for each edge a bit 2 × list + way for each list around it that has an edge that way."""
    start, edges = window.lists.start, len(window.lists.src)
    scratch = np.empty(24 * _BLOCK, np.uint32), np.empty(_BLOCK, np.uint32)
    sweep = _Sweep(empty(4 * len(start), np.uint32), np.zeros(4, np.int64), *scratch)
    for owner in range(len(start)):
        for mark in range(4):
            sweep.positions[4 * owner + mark] = start[owner]
    neighbours = empty(edges, np.uint32)
    for begin in range(0, edges, _BLOCK):
        end = min(begin + _BLOCK, edges)
        _note_places(window, sweep, begin, end, neighbours)
        _look(window, sweep, looks, BACK, tallies, (begin, end), neighbours)
        _look(window, sweep, looks, AHEAD, tallies, (begin, end), neighbours)
    return neighbours


@step
def _note_places(window: Window, sweep: _Sweep, begin: int, end: int, neighbours: Indices) -> None:
    lists, marks, places = window.lists, window.marks, sweep.places
    for edge in range(begin, end):
        _advance(lists, sweep, _OLDEST, signed(marks.oldest[edge]))
        _advance(lists, sweep, _BEFORE, signed(marks.before[edge]))
        _advance(lists, sweep, _AFTER, signed(marks.after[edge]))
        _advance(lists, sweep, _BEYOND, signed(marks.beyond[edge]))
        row, bits = 24 * (edge & (_BLOCK - 1)), 0
        for kind in range(6):
            at = 4 * list_around(lists, edge, kind)
            oldest, before = sweep.positions[at + _OLDEST], sweep.positions[at + _BEFORE]
            after, beyond = sweep.positions[at + _AFTER], sweep.positions[at + _BEYOND]
            place = row + 4 * kind
            places[place], places[place + 1], places[place + 2], places[place + 3] = (
                oldest,
                before,
                after,
                beyond,
            )
            bits |= (oldest < before) << (2 * kind + BACK) | (after < beyond) << (2 * kind + AHEAD)
        neighbours[edge] = bits


@step
def _advance(lists: Lists, sweep: _Sweep, which: int, mark: int) -> None:
    for edge in range(sweep.reached[which], mark):
        out_of, into, link = own_lists(lists, edge)
        sweep.positions[4 * out_of + which] += 1
        sweep.positions[4 * into + which] += 1
        sweep.positions[4 * link + which] += 1
    sweep.reached[which] = mark


@step
def _look(
    window: Window,
    sweep: _Sweep,
    looks: Ints,
    way: int,
    tallies: Ints,
    block: tuple[int, int],
    neighbours: Indices,
) -> None:
    count = 0
    for row in range(looks.shape[1]):
        near, far = looks[way, row, NEAR], looks[way, row, FAR]
        if row == 0 or near != looks[way, row - 1, NEAR]:
            count = _choose(sweep.chosen, neighbours, block, 2 * near + way)
        slots = looks[way, row, SLOTS], looks[way, row, SLOTS + 1], looks[way, row, SLOTS + 2]
        if fits_terms(window.weights, len(neighbours), signed(_BLOCK)):
            terms = signed(0), signed(0), signed(0)
            for turn in range(count):
                edge, reach, beside = _view(sweep, turn, near, far, way)
                if way == BACK:
                    terms = plus_back(window.weights, terms, edge, reach, beside)
                else:
                    terms = plus_ahead(window.weights, terms, reach, beside)
            add_terms(tallies, slots, terms)
            continue
        for turn in range(count):
            edge, reach, beside = _view(sweep, turn, near, far, way)
            if way == BACK:
                look_back(window.weights, tallies, slots, edge, reach, beside)
            else:
                look_ahead(window.weights, tallies, slots, edge, reach, beside)


@step
def _view(
    sweep: _Sweep, turn: int, near: int, far: int, way: int
) -> tuple[int, tuple[int, int], tuple[int, int, int]]:
    """A chosen edge, and its positions in two lists. Looking ahead takes the later marks of each."""
    edge, places = signed(sweep.chosen[turn]), sweep.places
    at_near = 24 * (edge & (_BLOCK - 1)) + 4 * near + 2 * way
    at_far = 24 * (edge & (_BLOCK - 1)) + 4 * far + way
    reach = signed(places[at_near]), signed(places[at_near + 1])
    return edge, reach, (signed(places[at_far]), signed(places[at_far + 1]), signed(places[at_far + 2]))


@step
def _choose(chosen: Indices, neighbours: Indices, block: tuple[int, int], bit: int) -> int:
    count = 0
    for edge in range(block[0], block[1]):
        chosen[count] = edge
        count += neighbours[edge] >> bit & 1
    return count
