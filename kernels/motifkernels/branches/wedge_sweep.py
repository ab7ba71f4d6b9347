"""Counts pairs of wedges by listing the wedges, but never the pairs.

The sweep goes from slot to slot. A wedge is *active* if it has ended, and began within δ of the present
slot. A wedge that begins at s and ends now closes

    aabb   with each active wedge that ended before s,
    abab   with each that began before s and ended after it, and
    abba   with each that began after s.

With the active wedge (1, 3), a wedge (4, 5) makes aabb, (2, 5) makes abab and (0, 5) makes abba. Fenwick
trees over the slots give these three numbers. Wedges with the same ends are added up first, whatever their
branch, which saves most of the work under a coarse clock. Pairs from one branch are counted too, so a word
counter for each branch tallies those, to be taken off.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints, signed
from motifkernels.branches.timeline import LETTERS, Extent, Timeline
from motifkernels.branches.wedge_tables import COMPLETE, ENTER_1, LEAVE_1, LEAVE_3, UNWANTED, WedgeTables
from motifkernels.compiler.machine import add_product, is_raised
from motifkernels.jit import kernel, step

# The cells for one slot and kind lie side by side, so that one walk of the trees reads one line at a node.
# The first three are nodes of the trees: active wedges by beginning, plain and weighted, and weighted by end.
_BEGUN, _BEGUN_WEIGHT, _ENDED_WEIGHT, _BEGUN_HERE, _ENDED_HERE_WEIGHT, _CELLS = range(6)


class Sweep(NamedTuple):
    cells: Ints
    active: Ints  # for each kind
    gathered: Ints  # the wedges with one end in the slot at hand, by their other end and kind; 0 between uses
    keys: Ints  # the places in `gathered` that are in use
    words: Ints  # the cells of the branches' word counters
    tallies: Ints


@kernel
def new_sweep(tables: WedgeTables, most_events: int, most_cells: int) -> Sweep:
    places = min((most_events + 1) * tables.kinds, most_cells // _CELLS)
    return Sweep(
        np.empty(places * _CELLS, np.int64),
        np.empty(tables.kinds, np.int64),
        np.empty(places, np.int64),
        np.empty(places + 1, np.int64),
        np.empty(min((most_events // 4 + 1) * tables.cells, most_cells), np.int64),
        np.zeros((tables.tallies, 2), np.int64),
    )


@step
def sweep_fits(extent: Extent, tables: WedgeTables, sweep: Sweep) -> bool:
    words = min(extent.branches, extent.events // 4) * tables.cells
    return extent.slots * tables.kinds <= len(sweep.gathered) and words <= len(sweep.words)


@step
def sweep_wedges(timeline: Timeline, extent: Extent, tables: WedgeTables, sweep: Sweep) -> None:
    """Add to the tallies the pairs of wedges on the branches that have not been taken out."""
    slots = timeline.slots
    for lane in range(len(timeline.factors.opening)):
        has_words = _clear(timeline, extent, tables, sweep)
        # Each slot is passed twice: when it enters, and when it is more than δ old.
        entering = leaving = signed(0)
        while entering < extent.slots and not is_raised(timeline.stop):
            leaves = leaving < slots.oldest[entering]
            slot = leaving if leaves else entering
            keys = _gather(timeline, tables, sweep, slot, leaves)
            if keys and not leaves:
                _close_pairs(timeline, tables, sweep, slot, lane, keys)
            _update_trees(timeline, extent, tables, sweep, slot, lane, keys, leaves)
            if has_words:
                _update_words(timeline, tables, sweep, slot, lane, leaves)
            entering, leaving = entering + (not leaves), leaving + leaves


@step
def _clear(timeline: Timeline, extent: Extent, tables: WedgeTables, sweep: Sweep) -> bool:
    """Return whether any branch has enough events to need a word counter."""
    for cell in range(extent.slots * tables.kinds * _CELLS):
        sweep.cells[cell] = 0
    for place in range(extent.slots * tables.kinds):
        sweep.gathered[place] = 0
    for kind in range(tables.kinds):
        sweep.active[kind] = 0
    branches, used = timeline.branches, 0
    for branch in range(extent.branches):
        branches.state[branch] = -1
        if branches.depth[branch] > 1 and branches.start[branch + 1] - branches.start[branch] >= 4:
            branches.state[branch] = used
            for cell in range(tables.cells):
                sweep.words[used + cell] = cell == 0
            used += tables.cells
    return used > 0


@step
def _gather(timeline: Timeline, tables: WedgeTables, sweep: Sweep, slot: int, leaves: bool) -> int:
    """Add up the wedges that begin in a slot that leaves, or end in one that enters."""
    events, slots, keys = timeline.events, timeline.slots, 0
    own_stride, partner_stride = (LETTERS, 1) if leaves else (1, LETTERS)
    for index in range(slots.start[slot], slots.start[slot + 1]):
        event = slots.order[index]
        if not timeline.branches.depth[events.branch[event]]:
            continue
        own, size = own_stride * events.letter[event], signed(events.size[event])
        begin = events.after[event] if leaves else events.oldest[event]
        for partner in range(begin, events.beyond[event] if leaves else events.before[event]):
            kind = tables.kind_of[own + partner_stride * events.letter[partner]]
            if kind != UNWANTED:
                place = events.slot[partner] * tables.kinds + kind
                sweep.keys[keys] = events.slot[partner] * LETTERS**2 + kind
                keys += sweep.gathered[place] == 0
                sweep.gathered[place] += size * events.size[partner]
    return keys


@step
def _close_pairs(
    timeline: Timeline, tables: WedgeTables, sweep: Sweep, slot: int, lane: int, keys: int
) -> None:
    cells, pairings, ticks = sweep.cells, tables.pairings, timeline.slots.tick
    closing = timeline.factors.closing[lane, ticks[slot]]
    for index in range(keys if closing else 0):
        began, kind = _slot_and_kind(sweep.keys[index])
        wedges = sweep.gathered[began * tables.kinds + kind] * closing
        opening = timeline.factors.opening[lane, ticks[began]]
        for pairing in range(pairings.start[kind], pairings.start[kind + 1]):
            other = pairings.kind[pairing]
            if not sweep.active[other]:
                continue
            here, node = _at(tables, began, other), began
            begun, begun_weight, ended_weight = cells[here + _BEGUN_HERE], 0, 0
            while node:
                at = _at(tables, node - 1, other)
                begun, begun_weight = begun + cells[at + _BEGUN], begun_weight + cells[at + _BEGUN_WEIGHT]
                ended_weight += cells[at + _ENDED_WEIGHT]
                node &= node - 1
            across = begun_weight - ended_weight - cells[here + _ENDED_HERE_WEIGHT]
            add_product(sweep.tallies, pairings.aabb[pairing], wedges, ended_weight)
            add_product(sweep.tallies, pairings.abab[pairing], wedges, across)
            add_product(
                sweep.tallies, pairings.abba[pairing], wedges, (sweep.active[other] - begun) * opening
            )


@step
def _update_trees(
    timeline: Timeline,
    extent: Extent,
    tables: WedgeTables,
    sweep: Sweep,
    slot: int,
    lane: int,
    keys: int,
    leaves: bool,
) -> None:
    """Make the gathered wedges active, or no longer so."""
    cells = sweep.cells
    for index in range(keys):
        far, kind = _slot_and_kind(sweep.keys[index])
        wedges = sweep.gathered[far * tables.kinds + kind]
        sweep.gathered[far * tables.kinds + kind] = 0
        began, ended, wedges = (slot, far, -wedges) if leaves else (far, slot, wedges)
        weight = wedges * timeline.factors.opening[lane, timeline.slots.tick[began]]
        sweep.active[kind] += wedges
        cells[_at(tables, began, kind) + _BEGUN_HERE] += wedges
        cells[_at(tables, ended, kind) + _ENDED_HERE_WEIGHT] += weight
        while began < extent.slots:
            cells[_at(tables, began, kind) + _BEGUN] += wedges
            cells[_at(tables, began, kind) + _BEGUN_WEIGHT] += weight
            began |= began + 1
        while ended < extent.slots:
            cells[_at(tables, ended, kind) + _ENDED_WEIGHT] += weight
            ended |= ended + 1


@step
def _update_words(
    timeline: Timeline, tables: WedgeTables, sweep: Sweep, slot: int, lane: int, leaves: bool
) -> None:
    """Each phase takes all events of the slot before the next begins, so no word uses a tick twice."""
    events, slots, updates, words = timeline.events, timeline.slots, tables.updates, sweep.words
    opening = timeline.factors.opening[lane, slots.tick[slot]]
    closing = timeline.factors.closing[lane, slots.tick[slot]]
    for phase in range(LEAVE_1 if leaves else COMPLETE, LEAVE_3 + 1 if leaves else ENTER_1 + 1):
        for index in range(slots.start[slot], slots.start[slot + 1]):
            event = slots.order[index]
            base, group = (
                timeline.branches.state[events.branch[event]],
                phase * LETTERS + events.letter[event],
            )
            if base < 0:
                continue
            size = -events.size[event] if leaves else events.size[event]
            for update in range(updates.start[group], updates.start[group + 1]):
                ways = words[base + updates.source[update]]
                if phase == COMPLETE:
                    add_product(sweep.tallies, updates.target[update], ways, size * closing)
                else:
                    words[base + updates.target[update]] += ways * (
                        size * opening if updates.opens[update] else size
                    )


@step
def _slot_and_kind(key: int) -> tuple[int, int]:
    return key >> 4, key & 15


@step
def _at(tables: WedgeTables, slot: int, kind: int) -> int:
    return (slot * tables.kinds + kind) * _CELLS
