"""The bundles around one core, as *events* that can be read branch by branch or tick by tick.

An event's *letter* says how it joins its branch to the core: 0 is out of the core's first node and 1 is
into it; 2 and 3 are the same for a second node. A *wedge* is two events of one branch, at different ticks
within δ. In a star any two will do, and in a four-cycle they must touch different nodes of the core. The
events that an event can make a wedge with are its *partners*.

The ticks that occur are numbered from 0, as *slots*.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.branches.graph import Factors, Int32s, int32s, spare
from motifkernels.compiler.bits import bit_length
from motifkernels.jit import kernel, step
from motifkernels.window.index import Marks

LETTERS = 4


class Events(NamedTuple):
    tick: Int32s
    slot: Int32s
    letter: Int32s
    size: Int32s
    branch: Int32s
    # The partners of event e are [oldest[e], before[e]) and [after[e], beyond[e]).
    oldest: Int32s
    before: Int32s
    after: Int32s
    beyond: Int32s


class Branches(NamedTuple):
    start: Int32s  # branch b has the events from start[b] up to start[b + 1]
    edges: Int32s
    letters: Int32s  # a bit for each letter that occurs
    depth: Int32s  # one more than the most earlier partners of an event; 0 once the branch is taken out
    wedges: Ints
    state: Ints  # where the counter at work keeps its cells for the branch, or −1


class Slots(NamedTuple):
    tick: Int32s
    oldest: Int32s  # the first slot within δ
    start: Int32s  # slot s has the events order[start[s] : start[s + 1]]
    order: Int32s


class Extent(NamedTuple):
    """How much of a timeline's arrays is in use."""

    branches: int
    slots: int
    events: int
    edges: int


class Timeline(NamedTuple):
    events: Events
    branches: Branches
    slots: Slots
    factors: Factors
    stop: Bytes


class TickSorter(NamedTuple):
    """Sorts in linear time, by a bit for each tick and a bit for each word of those. All 0 between uses."""

    by_tick: Int32s
    tick_bits: Ints
    word_bits: Ints


@kernel
def new_timeline(most_events: int, factors: Factors, stop: Bytes) -> tuple[Timeline, TickSorter]:
    n, ticks = most_events + 1, factors.opening.shape[1]
    events = Events(spare(n), spare(n), spare(n), spare(n), spare(n), spare(n), spare(n), spare(n), spare(n))
    branches = Branches(spare(n), spare(n), spare(n), spare(n), np.empty(n, np.int64), np.empty(n, np.int64))
    branches.start[0] = 0
    slots = Slots(spare(n), spare(n), spare(n), spare(n))
    sorter = TickSorter(
        int32s(ticks), np.zeros(ticks // 64 + 1, np.int64), np.zeros(ticks // 4096 + 1, np.int64)
    )
    return Timeline(events, branches, slots, factors, stop), sorter


@step
def close_branch(timeline: Timeline, marks: Marks, branch: int, split: int, end: int) -> None:
    """Finish a branch whose events have their tick, letter and size.

    Those before `split` touch the core's first node and the others its second. A star has `split == end`.
    """
    events, branches = timeline.events, timeline.branches
    begin = signed(branches.start[branch])
    edges = letters = wedges = depth = 0
    for side in range(1 if split == end else 2):
        own = (split, end) if side else (begin, split)
        _find_partners(events, marks, own, (begin, split) if side or split == end else (split, end))
    for event in range(begin, end):
        events.branch[event] = branch
        earlier = events.before[event] - events.oldest[event]
        edges, letters = edges + events.size[event], letters | 1 << events.letter[event]
        wedges, depth = wedges + earlier, max(depth, earlier + 1)
    branches.start[branch + 1], branches.edges[branch], branches.letters[branch] = end, edges, letters
    branches.wedges[branch], branches.depth[branch] = wedges, depth


@step
def _find_partners(events: Events, marks: Marks, own: tuple[int, int], other: tuple[int, int]) -> None:
    oldest = before = beyond = other[0]
    for event in range(own[0], own[1]):
        tick = events.tick[event]
        while oldest < other[1] and events.tick[oldest] < marks.oldest[tick]:
            oldest += 1
        while before < other[1] and events.tick[before] < tick:
            before += 1
        after = before
        while after < other[1] and events.tick[after] == tick:
            after += 1
        while beyond < other[1] and events.tick[beyond] < marks.beyond[tick]:
            beyond += 1
        events.oldest[event], events.before[event] = oldest, before
        events.after[event], events.beyond[event] = after, beyond


@step
def sort_by_tick(timeline: Timeline, sorter: TickSorter, marks: Marks, branches: int) -> Extent:
    """Number the slots of the first `branches` branches, and list the events of each."""
    events, slots, by_tick = timeline.events, timeline.slots, sorter.by_tick
    count = signed(timeline.branches.start[branches])
    lowest, highest, edges = len(by_tick), signed(0), 0
    for event in range(count):
        tick = signed(events.tick[event])
        by_tick[tick] += 1
        sorter.tick_bits[tick >> 6] |= 1 << (tick & 63)
        sorter.word_bits[tick >> 12] |= 1 << (tick >> 6 & 63)
        lowest, highest, edges = min(lowest, tick), max(highest, tick), edges + events.size[event]
    used = _number_slots(slots, sorter, lowest, highest)
    for event in range(count - 1, -1, -1):
        slot = events.slot[event] = by_tick[events.tick[event]]
        slots.start[slot] -= 1
        slots.order[slots.start[slot]] = event
    slots.start[used], oldest = count, 0
    for slot in range(used):
        by_tick[slots.tick[slot]] = 0
        while slots.tick[oldest] < marks.oldest[slots.tick[slot]]:
            oldest += 1
        slots.oldest[slot] = oldest
    return Extent(branches, used, count, edges)


@step
def _number_slots(slots: Slots, sorter: TickSorter, lowest: int, highest: int) -> int:
    """Turn the sorter's counts into slot numbers, and leave in `start` where each slot ends."""
    used = events = 0
    for group in range(lowest >> 12, (highest >> 12) + 1):
        while sorter.word_bits[group]:
            word = 64 * group + _take_lowest_bit(sorter.word_bits, group)
            while sorter.tick_bits[word]:
                tick = 64 * word + _take_lowest_bit(sorter.tick_bits, word)
                events += sorter.by_tick[tick]
                slots.tick[used], slots.start[used], sorter.by_tick[tick] = tick, events, used
                used += 1
    return used


@step
def _take_lowest_bit(words: Ints, index: int) -> int:
    lowest = words[index] & -words[index]
    words[index] ^= lowest
    return signed(bit_length(lowest) - 1)
