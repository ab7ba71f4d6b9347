"""The word counter: it counts the ways to take one edge from each of k lists, in time order and within δ.

A *word* is such a sequence of lists, and its k *positions* are numbered from 0. The counter slides a span of
δ over the edges, one *tick* at a time. A tick is a group of edges of which an instance may use only one: all
the edges of one time under the tie rule `strict`, and a single edge under `arrival`.

`ways[i][j]` is the number of ways to fill the positions from i up to, but not including, j with the edges now
in the span; `ways[i][i]` is 1. A tick that has a[p] edges in the list of position p

    completes   ways[0][k−1] × a[k−1] matches of the word,
    enters by   ways[i][p+1] += ways[i][p] × a[p], and when it is more than δ old
    leaves by   ways[p][j] −= a[p] × ways[p+1][j].

So a tick costs O(k²), however large the count is. For example, take the word (u→v, v→u, u→v) with δ = 10:

    time   edge   completes   ways[0][1]   ways[1][2]   ways[0][2]
    1      u→v    0           1            0            0
    2      u→v    0           2            0            0
    3      v→u    0           2            1            2
    4      u→v    2           3            1            2

The count is 2. With δ = 2, the edge at time 1 leaves before time 4. That lowers `ways[0][2]` to 1, and the
count is 1.

The estimator `shifted` weighs an instance by a factor for its first edge and one for its last (see
`window.weights`). Sums of those factors then replace a[0] and a[k−1], so row 0 has a copy for each lane.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.compiler.bits import bit_length
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel, rare_step, step
from motifkernels.wide import add_scaled, add_to_total, total_limbs, weight_bits
from motifkernels.window.index import list_size
from motifkernels.window.prepare import UNLIMITED, Window
from motifkernels.window.seek import seek
from motifkernels.window.weights import first, firsts, last, lasts


class WordCounter(NamedTuple):
    """Scratch arrays for counting words in one window. The caller fills in `lists` before each word."""

    lists: Ints  # for each position, its list in the window's index
    entering: Ints  # for each position, the index in `members` of the next edge to enter the span
    leaving: Ints  # likewise, of the next edge to leave the span
    ends: Ints  # likewise, of the end of the position's list
    ways: Ints  # the count so far and then the matrix, as wide integers (see `_cell`)
    weight_bits: int  # how many bits the weights add to a count
    stop: Bytes


@kernel
def new_word_counter(window: Window, longest: int, stop: Bytes) -> WordCounter:
    """Allocate a counter for words of up to `longest` positions."""
    cursors = np.zeros((4, longest), np.int64)
    cells = ((len(window.weights.lanes) + longest) * longest + 1) * total_limbs(window, longest)
    ways = np.empty(cells, np.int64)
    return WordCounter(cursors[0], cursors[1], cursors[2], cursors[3], ways, weight_bits(window), stop)


@rare_step
def count_word(
    window: Window, counter: WordCounter, length: int, totals: Ints, slot: int, factor: int
) -> int:
    """Add `factor` times the weighted count of the word in `counter.lists` to row `slot` of `totals`.

    Only matches whose last edge is credited to the window count. The lists may repeat and overlap. Return the
    number of ticks that entered, which callers use as a measure of the work.
    """
    bits = counter.weight_bits
    for position in range(length):
        owner = counter.lists[position]
        if not list_size(window.lists, owner):
            return 0
        bits += bit_length(list_size(window.lists, owner))
        counter.entering[position] = window.lists.start[owner]
        counter.ends[position] = window.lists.start[owner + 1]
    limbs, ticks = bits // 64 + 1, 0
    # The count is accumulated in the first cell.
    for limb in range(limbs):
        counter.ways[limb] = 0
    if length == 1:
        ticks = _count_single_edges(window, counter, limbs)
    while length > 1 and _find_start(window, counter, length) and not is_raised(counter.stop):
        ticks += _scan_stretch(window, counter, length, limbs)
    if ticks:
        add_to_total(totals, slot, counter.ways, signed(0), limbs, factor)
    return ticks


@step
def _count_single_edges(window: Window, counter: WordCounter, limbs: int) -> int:
    """Count a word of one position, where each edge is both first and last. Return the number of edges."""
    for limb in range(limbs):
        counter.ways[limbs + limb] = 0
    for member in range(counter.entering[0], counter.ends[0]):
        edge = signed(window.lists.members[member])
        for lane in range(len(window.weights.lanes)):
            counter.ways[limbs] = first(window.weights, edge, lane)
            add_scaled(counter.ways, signed(0), limbs, last(window.weights, edge, lane), limbs)
    return signed(counter.ends[0] - counter.entering[0])


@step
def _find_start(window: Window, counter: WordCounter, length: int) -> bool:
    """Skip to the next edge that could start a match, and return False if there is none.

    That is an edge of the first list which has an edge of every other list within δ after it.
    """
    members, marks, entering, ends = window.lists.members, window.marks, counter.entering, counter.ends
    while entering[0] < ends[0]:
        opener = latest = signed(members[entering[0]])
        for position in range(1, length):
            entering[position] = seek(
                members, entering[position], ends[position], signed(marks.after[opener])
            )
            if entering[position] == ends[position]:
                return False
            latest = max(latest, signed(members[entering[position]]))
        if latest < marks.beyond[opener]:
            return True
        entering[0] = seek(members, entering[0], ends[0], signed(marks.oldest[latest]))
    return False


@step
def _scan_stretch(window: Window, counter: WordCounter, length: int, limbs: int) -> int:
    """Count matches from the edge that `_find_start` found, and return the number of ticks that entered.

    The scan ends when no edge of the first list is left within δ, since no match can then be in progress.
    """
    lanes, ways = len(window.weights.lanes), counter.ways
    for cell in range(limbs, _cell(lanes + length - 1, signed(0), length, limbs)):
        ways[cell] = 0
    for row in range(lanes + length - 1):
        ways[_cell(row, max(0, row - lanes + 1), length, limbs)] = 1
    for position in range(length):
        counter.leaving[position] = counter.entering[position]
    edge = old = signed(window.lists.members[counter.entering[0]])
    horizon, ticks = signed(window.marks.beyond[edge]), 0
    while edge < horizon and not is_raised(counter.stop):
        while old < window.marks.oldest[edge]:
            old = _leave(window, counter, length, limbs, signed(window.marks.after[old]))
        openers = counter.entering[0]
        following = _enter(window, counter, length, limbs, signed(window.marks.after[edge]))
        if counter.entering[0] > openers:
            horizon = signed(window.marks.beyond[edge])
        edge, ticks = following, ticks + 1
    return ticks


@step
def _enter(window: Window, counter: WordCounter, length: int, limbs: int, tick_end: int) -> int:
    """Let the tick that ends before edge `tick_end` enter the span, and return the next edge of any list.

    Positions are updated from the last to the first, so that no match uses the tick twice.
    """
    weights, ways, following = window.weights, counter.ways, UNLIMITED
    lanes = len(weights.lanes)
    for position in range(length - 1, -1, -1):
        begin = counter.entering[position]
        end, head = _pass_tick(window, begin, counter.ends[position], tick_end)
        counter.entering[position], following = end, min(following, head)
        if begin == end:
            continue
        for row in range(lanes if position == length - 1 else lanes + position):
            source, amount = _cell(row, position, length, limbs), end - begin
            target = source + limbs
            if position == length - 1:
                target, amount = 0, lasts(weights, end, row) - lasts(weights, begin, row)
            elif position == 0:
                amount = firsts(weights, end, row) - firsts(weights, begin, row)
            add_scaled(ways, target, source, amount, limbs)
    return following


@step
def _leave(window: Window, counter: WordCounter, length: int, limbs: int, tick_end: int) -> int:
    """Remove the tick that ends before edge `tick_end` from the span, and return the next edge to leave."""
    weights, ways, oldest = window.weights, counter.ways, UNLIMITED
    lanes = len(weights.lanes)
    for position in range(length - 2, -1, -1):
        begin = counter.leaving[position]
        end, head = _pass_tick(window, begin, counter.ends[position], tick_end)
        counter.leaving[position], oldest = end, min(oldest, head)
        if begin == end:
            continue
        for row in range(lanes + position - 1 if position else 0, lanes + position):
            amount = end - begin if position else firsts(weights, end, row) - firsts(weights, begin, row)
            for column in range(position + 1, length):
                source = _cell(lanes + position, column, length, limbs)
                add_scaled(ways, _cell(row, column, length, limbs), source, -amount, limbs)
    return oldest


@step
def _pass_tick(window: Window, member: int, end: int, tick_end: int) -> tuple[int, int]:
    """Move an index into a list past a tick. Return it with its edge, or with UNLIMITED at the list's end."""
    members = window.lists.members
    if member < end and members[member] < tick_end:
        member = seek(members, member, end, tick_end)
    return member, signed(members[member]) if member < end else UNLIMITED


@step
def _cell(row: int, column: int, length: int, limbs: int) -> int:
    """Return the index at which an entry of the matrix starts in the flat array `ways`.

    The copies of row 0, one for each lane, come first. The row of position p ≥ 1 is `lanes + p - 1`.
    """
    return (row * length + column + 1) * limbs
