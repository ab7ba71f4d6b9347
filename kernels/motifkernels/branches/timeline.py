"""Holds the bundles around one core, so that they can be read branch by branch or in time order.

A bundle in a timeline is called an *event*. Its *letter* says how it joins its branch to the core: 0 is out
of the core's first node and 1 is into it; 2 and 3 are the same for the second node, if there is one. The
ticks that occur in the timeline are numbered from 0, and those numbers are called *slots*.

A *wedge* is two events of one branch, at different ticks within δ of each other. In a star any two such
events make a wedge, but in a four-cycle they must touch different nodes of the core. The events with which an
event makes a wedge are its *partners*.

For example, take the centre c, δ = 10, and the edges c→x at time 1, c→y at 2 and x→c at 3:

    event   branch   letter   slot   partners
    0       x        0        0      event 1
    1       x        1        2      event 0
    2       y        0        1      none

Branch x has one wedge and y has none. `Slots.order` lists the events by time, as 0, 2, 1.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.branches.graph import Factors, Int32s, empty_int32s, zero_int32s
from motifkernels.compiler.bits import bit_length
from motifkernels.jit import kernel, step
from motifkernels.window.index import Marks

LETTERS = 4


class Events(NamedTuple):
    """The events of a timeline, stored branch after branch."""

    tick: Int32s
    slot: Int32s
    letter: Int32s
    size: Int32s  # the number of edges in the bundle
    branch: Int32s
    # Event e has the earlier partners [oldest[e], before[e]) and the later ones [after[e], beyond[e]).
    oldest: Int32s
    before: Int32s
    after: Int32s
    beyond: Int32s


class Branches(NamedTuple):
    start: Int32s  # branch b has the events from start[b] up to start[b + 1]
    edges: Int32s  # the sum of the sizes of the branch's events
    letters: Int32s  # a bit for each letter that occurs
    # One more than the largest number of earlier partners that an event has, so no block on this branch can
    # be larger. It is set to 0 to remove the branch from further counting.
    depth: Int32s
    wedges: Ints  # how many wedges the branch has
    # Scratch space for the running counter: usually where it keeps the branch's cells, or −1 if it has none.
    state: Ints


class Slots(NamedTuple):
    tick: Int32s
    oldest: Int32s  # the first slot that is at most δ before this one
    start: Int32s  # slot s has the events order[start[s] : start[s + 1]]
    order: Int32s


class Extent(NamedTuple):
    """How many branches, slots and events a timeline holds now, and how many edges the events stand for."""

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
    """Scratch arrays for a counting sort of events by tick. They are all 0 between uses.

    A core uses few of the window's ticks, so a bitmap of two levels finds those without visiting the rest.
    """

    by_tick: Int32s  # for each tick, the number of its events, and later its slot
    tick_bits: Ints  # a bit for each tick that occurs
    word_bits: Ints  # a bit for each element of `tick_bits` that is not 0


@kernel
def new_timeline(most_events: int, factors: Factors, stop: Bytes) -> tuple[Timeline, TickSorter]:
    n, ticks = most_events + 1, factors.opening.shape[1]
    events = Events(
        tick=empty_int32s(n),
        slot=empty_int32s(n),
        letter=empty_int32s(n),
        size=empty_int32s(n),
        branch=empty_int32s(n),
        oldest=empty_int32s(n),
        before=empty_int32s(n),
        after=empty_int32s(n),
        beyond=empty_int32s(n),
    )
    branches = Branches(
        start=empty_int32s(n),
        edges=empty_int32s(n),
        letters=empty_int32s(n),
        depth=empty_int32s(n),
        wedges=np.empty(n, np.int64),
        state=np.empty(n, np.int64),
    )
    branches.start[0] = 0
    slots = Slots(empty_int32s(n), empty_int32s(n), empty_int32s(n), empty_int32s(n))
    sorter = TickSorter(
        zero_int32s(ticks), np.zeros(ticks // 64 + 1, np.int64), np.zeros(ticks // 4096 + 1, np.int64)
    )
    return Timeline(events, branches, slots, factors, stop), sorter


@step
def close_branch(timeline: Timeline, marks: Marks, branch: int, split: int, end: int) -> None:
    """Find the partners of a branch's events, and fill in the branch's row of `Branches`.

    The caller has written the tick, letter and size of the events up to `end`. Those before `split` touch the
    core's first node, and the others its second; each group is in time order. A star has `split == end`.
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
    """For each event in the range `own`, record the bounds of its partners within the range `other`."""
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
    """Give each tick that occurs a slot, in time order, and return the number of slots.

    This clears the bitmaps, replaces the counts in `by_tick` by slots, and leaves in `slots.start` the index
    at which each slot's events end.
    """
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
    """Clear the lowest set bit of `words[index]`, and return its position."""
    lowest = words[index] & -words[index]
    words[index] ^= lowest
    return signed(bit_length(lowest) - 1)
