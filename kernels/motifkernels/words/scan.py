"""The word counter: in how many ways can each position of a word take an edge of its own list?

The edges must rise in time and span at most δ. They move in *ticks*: under `strict` a tick is all the
edges of one time, and under `arrival` it is one edge. `ways[i][j]` holds the ways to fill the positions
from i up to j from the ticks within δ of the present one. A tick with a[p] edges for position p

    completes   ways[0][k−1] × a[k−1] words,
    enters by   ways[i][p+1] += ways[i][p] × a[p], and δ later
    leaves by   ways[p][j] −= a[p] × ways[p+1][j].

For the word (out, back, out) and the edges out, out, back, out, `ways[0][1]` becomes 1 and then 2, the
third edge makes `ways[0][2]` 2, and the fourth completes two words. A tick costs O(k²), whatever the count.

The weights of `shifted` go into a[0] and a[k−1], so row 0 has a copy for each lane.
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
    """Room to count words in one window. The caller fills in `lists` before each word."""

    lists: Ints  # for each position, its list in the window's index
    entering: Ints  # for each position, the next member to enter
    leaving: Ints  # the next member to leave
    ends: Ints
    ways: Ints
    weight_bits: int
    stop: Bytes


@kernel
def new_word_counter(window: Window, longest: int, stop: Bytes) -> WordCounter:
    cursors = np.zeros((4, longest), np.int64)
    cells = ((len(window.weights.lanes) + longest) * longest + 1) * total_limbs(window, longest)
    ways = np.empty(cells, np.int64)
    return WordCounter(cursors[0], cursors[1], cursors[2], cursors[3], ways, weight_bits(window), stop)


@rare_step
def count_word(
    window: Window, counter: WordCounter, length: int, totals: Ints, slot: int, factor: int
) -> int:
    """Add `factor` times the weight of the words that end at a credited edge to a total.

    Lists may repeat and overlap. The result is the number of ticks that entered, as a measure of the work.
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
    # The answer lies in the first cell.
    for limb in range(limbs):
        counter.ways[limb] = 0
    if length == 1:
        ticks = _count_single_edges(window, counter, limbs)
    while length > 1 and _find_opener(window, counter, length) and not is_raised(counter.stop):
        ticks += _scan_stretch(window, counter, length, limbs)
    if ticks:
        add_to_total(totals, slot, counter.ways, signed(0), limbs, factor)
    return ticks


@step
def _count_single_edges(window: Window, counter: WordCounter, limbs: int) -> int:
    for limb in range(limbs):
        counter.ways[limbs + limb] = 0
    for member in range(counter.entering[0], counter.ends[0]):
        edge = signed(window.lists.members[member])
        for lane in range(len(window.weights.lanes)):
            counter.ways[limbs] = first(window.weights, edge, lane)
            add_scaled(counter.ways, signed(0), limbs, last(window.weights, edge, lane), limbs)
    return signed(counter.ends[0] - counter.entering[0])


@step
def _find_opener(window: Window, counter: WordCounter, length: int) -> bool:
    """Skip to the next edge of the first list that has an edge of every other list within δ after it."""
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
    """Pass ticks until no edge of the first list is left within δ, and return how many entered."""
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
    """Take in the edges before `tick_end`, and return the next edge of any list."""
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
    """Take out the edges before `tick_end`, and return the oldest edge that stays."""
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
    """The first member of a list that is past a tick, and its edge."""
    members = window.lists.members
    if member < end and members[member] < tick_end:
        member = seek(members, member, end, tick_end)
    return member, signed(members[member]) if member < end else UNLIMITED


@step
def _cell(row: int, column: int, length: int, limbs: int) -> int:
    """Where ways[row][column] starts. The rows for the lanes come first, then those for positions 1 on."""
    return (row * length + column + 1) * limbs
