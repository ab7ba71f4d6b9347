"""Passes each edge through the counters of its source, its target and its pair, and records the alerts.

A pair counts its edges. A host counts its distinct peers, without keeping a set of them. Each peer
contributes e^(−age/τ), where the age is that of the last edge between the two and τ is the counter's time
constant. A new edge restores that contribution to 1, so it adds only what has decayed. The pair's entry
supplies the age.

For example, the counters of minutes, with τ = 128 s, take these values:

    second   edge   peers of a   edges of the pair (a, b)
    0        a→b    1            1
    0        a→c    2            1
    0        a→b    2            2
    128      a→b    1.37         1.74

The last edge finds a's counter at 2/e and adds 1 − 1/e. For a host's counter of hours, the amount to add is
computed with the much slower decay of a peak, so in effect only peers that are new to the host count.

Nothing here depends on δ, the tie rule or sampling. Windows only group the results.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Floats, Ints, signed
from motifkernels.jit import kernel, rare_step, step
from motifkernels.peaks.counter import add, age
from motifkernels.peaks.table import (
    PEAK_SHIFT,
    HostRecords,
    Record,
    bucket_of,
    decay,
    find,
    hash_of,
    last_seen,
    prefetch_bucket,
)

# The three tables. A *signal* is one kind of counter: number 2 × table for minutes, and one more for hours.
SOURCES, TARGETS, PAIRS = 0, 1, 2
TABLES, SIGNALS = 3, 6

CLOCK = np.dtype(
    [
        # The time of the last edge that was counted.
        ("last_ns", np.int64),
        # For how long there has been traffic, which ends the warm-up. A gap adds at most `longest_gap_ns`.
        ("traffic_ns", np.int64),
        ("longest_gap_ns", np.int64),
        # This is subtracted from event time, so that a long outage does not make the peaks decay.
        ("skipped_seconds", np.int64),
    ]
)
# A crossing records that one signal of one host or pair was at or over its limit in one window. It has the
# rows of the first and last such edges, and the highest ratio with the value and peak at that moment. After a
# collision in `Crossings.recent`, the same signal and host can have a second crossing in a window.
CROSSING = np.dtype(
    [
        *((name, np.int64) for name in ("window", "signal", "hashed", "first_row", "last_row")),
        *((name, np.float64) for name in ("ratio", "value", "peak")),
    ]
)
# A gap of at least twice this is shortened to between one and two times this. It is a multiple of every step
# of decay, so skipping it does not move the steps' boundaries.
OUTAGE_SECONDS = 1 << 17
# Buckets are prefetched this many edges ahead.
PREFETCH_DISTANCE = 8
SECOND = 10**9


class HostScan(NamedTuple):
    """The edges of a run of windows, and the array that receives their highest ratios."""

    src: Ints
    dst: Ints
    time: Ints
    # For each edge, a bit for each table that is to count it.
    counted_by: Bytes
    # For each window, the row after its last edge.
    window_ends: Ints
    # The output: the highest ratio for each window and signal.
    highest: Floats


class Crossings(NamedTuple):
    """A buffer of CROSSING records, which the caller empties between calls of `walk_edges`."""

    found: HostRecords
    # A hash table of indices into `found`. It lets further edges extend a crossing instead of adding one
    # each.
    recent: Ints
    # How many of `found` are in use, as an array of one.
    used: Ints


class _Edge(NamedTuple):
    """The edge that is being counted, and the clock at that edge."""

    row: int
    window: int
    now: int
    traffic_ns: int


@kernel
def walk_edges(
    tables: HostRecords,
    rules: HostRecords,
    clocks: HostRecords,
    walk: HostScan,
    crossings: Crossings,
    row: int,
) -> int:
    """Count the edges from `row` on, until they end or `crossings` is full. Return the row to resume from."""
    clock, rows = clocks[0], len(walk.time)
    window = 0
    while row < rows and crossings.used[0] + SIGNALS <= len(crossings.found):
        while walk.window_ends[window] <= row:
            window += 1
        ahead = min(row + PREFETCH_DISTANCE, rows - 1)
        for table in range(TABLES):
            prefetch_bucket(tables, bucket_of(table, _hash_for(table, walk.src[ahead], walk.dst[ahead])))
        if walk.counted_by[row]:
            now = _advance(clock, walk.time[row])
            _count_edge(tables, rules, walk, crossings, _Edge(row, window, now, clock.traffic_ns))
        row += 1
    return row


@step
def _hash_for(table: int, src: int, dst: int) -> int:
    if table == PAIRS:
        return hash_of(hash_of(src) ^ dst)
    return hash_of(src if table == SOURCES else dst)


@step
def _advance(clock: Record, time_ns: int) -> int:
    """Move the clock to an edge's time, and return that time in seconds, less the skipped outages."""
    if clock.traffic_ns == 0:
        clock.last_ns, clock.traffic_ns = time_ns, 1
    gap_seconds = time_ns // SECOND - clock.last_ns // SECOND
    if gap_seconds < 0:  # an operator has set the watermark back
        clock.skipped_seconds += gap_seconds
    elif gap_seconds >= 2 * OUTAGE_SECONDS:
        clock.skipped_seconds += (gap_seconds // OUTAGE_SECONDS - 1) * OUTAGE_SECONDS
    clock.traffic_ns += min(max(time_ns - clock.last_ns, 0), clock.longest_gap_ns)
    clock.last_ns = time_ns
    return time_ns // SECOND - clock.skipped_seconds  # type: ignore[no-any-return]


@step
def _count_edge(
    tables: HostRecords, rules: HostRecords, walk: HostScan, crossings: Crossings, edge: _Edge
) -> None:
    """Add one edge to the counters of the tables that count it.

    Each table has a call of its own, so that the compiler makes a copy for each, which is faster than a loop.
    """
    # The pair comes first, even if it is not counted, since its entry tells when the two hosts last met.
    last_met = _count_in(tables, rules, walk, crossings, edge, signed(PAIRS), edge.now)
    if last_met != edge.now:
        if walk.counted_by[edge.row] >> TARGETS & 1:
            _count_in(tables, rules, walk, crossings, edge, signed(TARGETS), last_met)
        if walk.counted_by[edge.row] >> SOURCES & 1:
            _count_in(tables, rules, walk, crossings, edge, signed(SOURCES), last_met)


@step
def _count_in(
    tables: HostRecords,
    rules: HostRecords,
    walk: HostScan,
    crossings: Crossings,
    edge: _Edge,
    table: int,
    last_met: int,
) -> int:
    """Add an edge to its entry in one table, and record the ratios and crossings.

    Return the second at which the entry was last used. `last_met` is that second for the edge's pair.
    """
    row, window, now, traffic_ns = edge
    src, dst = walk.src[row], walk.dst[row]
    hashed = _hash_for(table, src, dst)
    entry = tables[find(tables, table, hashed, now)]
    last_used = last_seen(entry, now)
    _bring_up_to_date(entry, rules, table, now)
    if not walk.counted_by[row] >> table & 1:
        return last_used
    for span in range(2):
        signal = 2 * table + span
        counter, rule = entry.hours if span else entry.minutes, rules[signal]
        amount = 1.0 if table == PAIRS else 1 - decay(last_met, now, PEAK_SHIFT if span else rule.shift)
        ratio = add(counter, rule, amount, traffic_ns)
        if table == PAIRS and counter.value >= max(counter.peak, rule.prior):
            ratio /= _limit_factor(tables, rules, src, dst, span, counter, now, traffic_ns)
        walk.highest[window, signal] = max(walk.highest[window, signal], ratio)
        if ratio >= rule.limit:
            _note_crossing(crossings, window, signal, hashed, row, ratio, counter)
    return last_used


@step
def _bring_up_to_date(entry: Record, rules: HostRecords, table: int, now: int) -> None:
    then = last_seen(entry, now)
    if then != now:
        age(entry.minutes, rules[2 * table], then, now)
        age(entry.hours, rules[2 * table + 1], then, now)
        entry.seen = now & 0xFFFFFFFF


@rare_step
def _limit_factor(
    tables: HostRecords,
    rules: HostRecords,
    src: int,
    dst: int,
    span: int,
    pair: Record,
    now: int,
    traffic_ns: int,
) -> float:
    """Return the factor, at least 1, by which a pair's limit is raised if its hosts often have heavy pairs.

    A client that fetches a lot from every server should not alert when it meets a new one. So each host has a
    second entry, under another hash, whose counters follow its heaviest pair. This call also updates those.
    """
    rule, heaviest = rules[2 * PAIRS + span], 0.0
    for table in range(1 + rule.heeds_target):
        entry = tables[find(tables, table, hash_of(_hash_for(table, src, dst)), now)]
        _bring_up_to_date(entry, rules, signed(PAIRS), now)
        counter = entry.hours if span else entry.minutes
        add(counter, rule, max(np.float64(pair.value) - counter.value, 0.0), traffic_ns)
        heaviest = max(heaviest, counter.peak)
    raised = rule.room * (heaviest + rule.prior) / (rule.limit * (pair.peak + rule.prior))
    return min(max(raised, 1.0), rule.most_raised)


@rare_step
def _note_crossing(
    crossings: Crossings, window: int, signal: int, hashed: int, row: int, ratio: float, counter: Record
) -> None:
    """Add an edge that has reached the limit to its signal's crossing for this window, or start one."""
    place = (hashed ^ signal) & (len(crossings.recent) - 1)
    index = crossings.recent[place]
    crossing = crossings.found[index]
    is_same = crossing.window == window and crossing.signal == signal and crossing.hashed == hashed
    if index >= crossings.used[0] or not is_same:
        crossings.recent[place] = crossings.used[0]
        crossing = crossings.found[crossings.used[0]]
        crossings.used[0] += 1
        crossing.window, crossing.signal, crossing.hashed = window, signal, hashed
        crossing.first_row, crossing.ratio = row, 0.0
    crossing.last_row = row
    if ratio > crossing.ratio:
        crossing.ratio, crossing.value, crossing.peak = ratio, counter.value, counter.peak
