"""Tallies the patterns whose three edges share a node, in one linear pass.

These are the stars and the patterns on two nodes. All their edges lie in the six lists around any one of
them, so the formula of `triples` needs only the positions of an edge's four marks in those lists. A sweep
over the edges keeps these four positions up to date for every list, and never has to search.

Take four edges out of c, with δ = 5. For `fan-out`, the list out of c is both the near and the far list, and
the case is far first. The table gives the position of each mark in that list. An edge adds
`(beyond − after) × before` as the earlier edge, and takes off `(before − oldest) × oldest` as the later edge:

                oldest  before  after  beyond   adds  takes off
    c>w at 1    0       0       1      3        0     0
    c>x at 2    0       1       2      4        2     0
    c>y at 3    0       2       3      4        2     0
    c>z at 7    1       3       4      4        0     2

The tally is 4 − 2 = 2: the edges at 1, 2 and 3, and those at 2, 3 and 7.

The sweep works on a block of edges at a time. It first notes their positions. Each row of the table then runs
over only the edges whose near range is not empty, in a loop that has no branch to mispredict.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Indices, Ints, signed
from motifkernels.compiler.machine import add_sum, zero_sum
from motifkernels.compiler.memory import empty
from motifkernels.jit import kernel, step
from motifkernels.records import RecordArray, record_of
from motifkernels.sliding.triples import (
    AHEAD,
    BACK,
    UNWANTED,
    add_subtotals,
    fits_subtotals,
    plus_ahead,
    plus_back,
    plus_term,
)
from motifkernels.window.index import Lists, list_around, own_lists
from motifkernels.window.prepare import Window

# A row of `table[BACK]` or `table[AHEAD]`. It says which of the six lists around an edge are its near and its
# far list, and which tally, if any, gets each of the three cases of `triples`.
STAR_ROW = record_of("near", "far", "far_first", "far_middle", "far_last")
_OLDEST, _BEFORE, _AFTER, _BEYOND = range(4)
_BLOCK = 256


class _Sweep(NamedTuple):
    positions: Indices  # for each list, the positions of the current edge's four marks
    reached: Ints  # for each of the four marks, the edge number that `positions` has been advanced to
    noted: Indices  # for each edge of the block, the four positions of its six lists
    chosen: Indices  # the edges of the block whose near range is not empty


@kernel
def tally_stars(window: Window, table: RecordArray, tallies: Ints) -> Indices:
    """Add to the tallies that `table` names, and return the neighbour bits of each edge.

    Bit 2 × kind + way is set if the list of that kind around the edge has an edge within δ of it, BACK or
    AHEAD in time. The path counter uses these bits to skip links.
    """
    start, edges = window.lists.start, len(window.lists.src)
    scratch = np.empty(24 * _BLOCK, np.uint32), np.empty(_BLOCK, np.uint32)
    sweep = _Sweep(empty(4 * len(start), np.uint32), np.zeros(4, np.int64), *scratch)
    for owner in range(len(start)):
        for mark in range(4):
            sweep.positions[4 * owner + mark] = start[owner]
    neighbour_bits = empty(edges, np.uint32)
    for begin in range(0, edges, _BLOCK):
        end = min(begin + _BLOCK, edges)
        _note_positions(window, sweep, begin, end, neighbour_bits)
        _tally_block(window, sweep, table, BACK, tallies, (begin, end), neighbour_bits)
        _tally_block(window, sweep, table, AHEAD, tallies, (begin, end), neighbour_bits)
    return neighbour_bits


@step
def _note_positions(window: Window, sweep: _Sweep, begin: int, end: int, neighbour_bits: Indices) -> None:
    """Advance the sweep over the edges [begin, end), and store the positions and neighbour bits of each."""
    lists, marks, noted = window.lists, window.marks, sweep.noted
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
            noted[place], noted[place + 1], noted[place + 2], noted[place + 3] = (
                oldest,
                before,
                after,
                beyond,
            )
            bits |= (oldest < before) << (2 * kind + BACK) | (after < beyond) << (2 * kind + AHEAD)
        neighbour_bits[edge] = bits


@step
def _advance(lists: Lists, sweep: _Sweep, which: int, mark: int) -> None:
    """Move position `which` of every list past the edges whose numbers are below `mark`."""
    for edge in range(sweep.reached[which], mark):
        out_of, into, link = own_lists(lists, edge)
        sweep.positions[4 * out_of + which] += 1
        sweep.positions[4 * into + which] += 1
        sweep.positions[4 * link + which] += 1
    sweep.reached[which] = mark


@step
def _tally_block(
    window: Window,
    sweep: _Sweep,
    table: RecordArray,
    way: int,
    tallies: Ints,
    block: tuple[int, int],
    neighbour_bits: Indices,
) -> None:
    """Add the BACK or the AHEAD half of every row of the table, for the edges of one block."""
    count = 0
    for row in range(table.shape[1]):
        wanted = table[way, row]
        near, far = wanted.near, wanted.far
        if row == 0 or near != table[way, row - 1].near:
            count = _choose(sweep.chosen, neighbour_bits, block, 2 * near + way)
        slots = wanted.far_first, wanted.far_middle, wanted.far_last
        if fits_subtotals(window.weights, len(neighbour_bits), signed(_BLOCK)):
            subtotals = signed(0), signed(0), signed(0)
            for number in range(count):
                edge, in_near, in_far = _positions_of(sweep, number, near, far, way)
                if way == BACK:
                    subtotals = plus_back(window.weights, subtotals, edge, in_near, in_far)
                else:
                    subtotals = plus_ahead(window.weights, subtotals, in_near, in_far)
            add_subtotals(tallies, slots, subtotals)
            continue
        for case in range(3):
            if slots[case] != UNWANTED:
                total = zero_sum()
                for number in range(count):
                    edge, in_near, in_far = _positions_of(sweep, number, near, far, way)
                    total = plus_term(window.weights, total, way, case, edge, in_near, in_far[case])
                add_sum(tallies, slots[case], total)


@step
def _positions_of(
    sweep: _Sweep, number: int, near: int, far: int, way: int
) -> tuple[int, tuple[int, int], tuple[int, int, int]]:
    """Return a chosen edge, with its near range and its position in the far list for each case."""
    edge, noted = signed(sweep.chosen[number]), sweep.noted
    at_near = 24 * (edge & (_BLOCK - 1)) + 4 * near + 2 * way
    at_far = 24 * (edge & (_BLOCK - 1)) + 4 * far + way
    in_near = signed(noted[at_near]), signed(noted[at_near + 1])
    return edge, in_near, (signed(noted[at_far]), signed(noted[at_far + 1]), signed(noted[at_far + 2]))


@step
def _choose(chosen: Indices, neighbour_bits: Indices, block: tuple[int, int], bit: int) -> int:
    """Write the edges of the block that have this neighbour bit to `chosen`, and return how many."""
    count = 0
    for edge in range(block[0], block[1]):
        chosen[count] = edge
        count += neighbour_bits[edge] >> bit & 1
    return count
