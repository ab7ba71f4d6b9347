"""Counts pairs of wedges in one sweep through time. It lists the wedges, but never the pairs.

The sweep goes from slot to slot. A wedge is *active* if it has ended, and began within δ of the current slot.
A wedge that began at slot s and ends now forms the shape

    aabb   with each active wedge that ended before s,
    abab   with each that began before s and ended after s, and
    abba   with each that began after s.

Fenwick trees over the slots, which count the active wedges by where they begin and end, give these three
numbers. Wedges of the same kind and with the same two slots are first added up, whatever their branch, which
saves most of the work if timestamps are coarse. Pairs within one branch are counted too, so a word counter
for each branch tallies those, and they are subtracted later (see `wedge_tables`).

For example, take the centre c, δ = 10, and the edges c→x, c→y, c→x, c→y at the times 1 to 4. At time 3 the
wedge (1, 3) of x ends and becomes active. At time 4 the wedge (2, 4) of y ends. The trees show one active
wedge that began before time 2 and none that had ended by then, so abab gains 1 and the other shapes gain 0.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints, signed
from motifkernels.branches.timeline import LETTERS, Extent, Timeline
from motifkernels.branches.wedge_tables import COMPLETE, ENTER_1, LEAVE_1, LEAVE_3, UNWANTED, WedgeTables
from motifkernels.compiler.machine import add_product, is_raised
from motifkernels.jit import kernel, step

# The cells for one slot and kind. They lie side by side, so that one walk reads all three Fenwick trees. The
# first three are nodes of those trees: the number of active wedges by first slot, their weight by first slot,
# and their weight by last slot. The next two cover this slot alone. The weight of a wedge is the opening
# factor of its first event.
_BEGUN, _BEGUN_WEIGHT, _ENDED_WEIGHT, _BEGUN_HERE, _ENDED_HERE_WEIGHT, _CELLS = range(6)


class Sweep(NamedTuple):
    """Scratch arrays for a sweep, and the tallies, which accumulate over cores until they are flushed."""

    cells: Ints  # the Fenwick trees (see `_at`)
    active: Ints  # for each kind, the number of active wedges
    # The number of wedges with one end in the current slot, by their other slot and kind. 0 between slots.
    gathered: Ints
    keys: Ints  # the slot and kind of each entry of `gathered` that is in use (see `_slot_and_kind`)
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
    """Add the timeline's pairs of wedges to the tallies, leaving out the branches whose depth is 0."""
    slots = timeline.slots
    for lane in range(len(timeline.factors.opening)):
        has_words = _clear(timeline, extent, tables, sweep)
        # Each slot is passed twice: when it enters, and when it is more than δ old.
        entering = leaving = signed(0)
        while entering < extent.slots and not is_raised(timeline.stop):
            is_leaving = leaving < slots.oldest[entering]
            slot = leaving if is_leaving else entering
            keys = _gather(timeline, tables, sweep, slot, is_leaving)
            if keys and not is_leaving:
                _close_pairs(timeline, tables, sweep, slot, lane, keys)
            _update_trees(timeline, extent, tables, sweep, slot, lane, keys, is_leaving)
            if has_words:
                _update_words(timeline, tables, sweep, slot, lane, is_leaving)
            entering, leaving = entering + (not is_leaving), leaving + is_leaving


@step
def _clear(timeline: Timeline, extent: Extent, tables: WedgeTables, sweep: Sweep) -> bool:
    """Reset the trees, and give a word counter to each branch that could hold all four events of a term.

    Return whether there is such a branch.
    """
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
def _gather(timeline: Timeline, tables: WedgeTables, sweep: Sweep, slot: int, is_leaving: bool) -> int:
    """Add up in `sweep.gathered` the wedges that end in an entering slot, or begin in a leaving one.

    Return the number of entries that this wrote to `sweep.keys`.
    """
    events, slots, keys = timeline.events, timeline.slots, 0
    own_stride, partner_stride = (LETTERS, 1) if is_leaving else (1, LETTERS)
    for index in range(slots.start[slot], slots.start[slot + 1]):
        event = slots.order[index]
        if not timeline.branches.depth[events.branch[event]]:
            continue
        own, size = own_stride * events.letter[event], signed(events.size[event])
        begin = events.after[event] if is_leaving else events.oldest[event]
        for partner in range(begin, events.beyond[event] if is_leaving else events.before[event]):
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
    """Pair the gathered wedges, which end in this slot, with the active ones, and tally each shape."""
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
    is_leaving: bool,
) -> None:
    """Add the gathered wedges to the trees, or remove them if their slot is leaving, and clear `gathered`."""
    cells = sweep.cells
    for index in range(keys):
        far, kind = _slot_and_kind(sweep.keys[index])
        wedges = sweep.gathered[far * tables.kinds + kind]
        sweep.gathered[far * tables.kinds + kind] = 0
        began, ended, wedges = (slot, far, -wedges) if is_leaving else (far, slot, wedges)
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
    timeline: Timeline, tables: WedgeTables, sweep: Sweep, slot: int, lane: int, is_leaving: bool
) -> None:
    """Pass a slot's events through their branches' word counters, which tally matches within one branch.

    Each phase takes all events of the slot before the next phase begins, so no match uses a tick twice.
    """
    events, slots, updates, words = timeline.events, timeline.slots, tables.updates, sweep.words
    opening = timeline.factors.opening[lane, slots.tick[slot]]
    closing = timeline.factors.closing[lane, slots.tick[slot]]
    for phase in range(LEAVE_1 if is_leaving else COMPLETE, LEAVE_3 + 1 if is_leaving else ENTER_1 + 1):
        for index in range(slots.start[slot], slots.start[slot + 1]):
            event = slots.order[index]
            base, group = (
                timeline.branches.state[events.branch[event]],
                phase * LETTERS + events.letter[event],
            )
            if base < 0:
                continue
            size = -events.size[event] if is_leaving else events.size[event]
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
    """Unpack a key, which is slot × LETTERS² + kind."""
    return key >> 4, key & 15


@step
def _at(tables: WedgeTables, slot: int, kind: int) -> int:
    """Return the index in `Sweep.cells` of the first cell for a slot and a kind."""
    return (slot * tables.kinds + kind) * _CELLS
