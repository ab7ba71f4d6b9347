"""Walks edges through the counters of their source, their target and their pair.

A pair counts its edges. A host counts its distinct peers without keeping a set of them: each peer weighs
e^(−age/τ), by the age of their last edge, so an edge adds what that weight has lost. If a>b, a>c and a>b come
in one second, the first two add 1 each to a's counter and the third adds nothing. Over hours the weight fades
as slowly as a peak does, so only peers that are new to the host count.

Nothing here knows of δ, ties or sampling, and windows only group the results.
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
    expect_bucket,
    find,
    hash_of,
    last_seen,
)

# The tables. A signal is one counter of a table: 2 × table for minutes, and one more for hours.
SOURCES, TARGETS, PAIRS = 0, 1, 2
TABLES, SIGNALS = 3, 6

CLOCK = np.dtype(
    [
        ("last_ns", np.int64),
        # The time with traffic, to which no gap adds more than `longest_gap_ns`.
        ("traffic_ns", np.int64),
        ("longest_gap_ns", np.int64),
        # Taken off the time, so that a long outage does not fade the peaks.
        ("skipped_seconds", np.int64),
    ]
)
# A signal of one host or pair that was over its limit in one window. Rarely, two of them are of the same.
CROSSING = np.dtype(
    [
        *((name, np.int64) for name in ("window", "signal", "hashed", "first_row", "last_row")),
        *((name, np.float64) for name in ("ratio", "value", "peak")),
    ]
)
# A longer gap is cut to between one and two of these, which is a whole number of every kind of step.
OUTAGE_SECONDS = 1 << 17
LOOK_AHEAD = 8
SECOND = 10**9


class HostScan(NamedTuple):
    src: Ints
    dst: Ints
    time: Ints
    # For each edge, a bit for each table that is to count it.
    counted_by: Bytes
    # The row after each window's last.
    window_ends: Ints
    # By window and signal, the highest ratio.
    highest: Floats


class Crossings(NamedTuple):
    found: HostRecords
    # Indices into `found`, by hash, so that an attack makes one crossing a window and not one an edge.
    recent: Ints
    # How many of `found` are in use, as an array of one.
    used: Ints


@kernel
def walk_edges(
    tables: HostRecords,
    rules: HostRecords,
    clocks: HostRecords,
    walk: HostScan,
    crossings: Crossings,
    row: int,
) -> int:
    """Go on from `row` until the edges end or `crossings` is full. Returns the row to go on from."""
    clock, rows = clocks[0], len(walk.time)
    window = 0
    while row < rows and crossings.used[0] + SIGNALS <= len(crossings.found):
        while walk.window_ends[window] <= row:
            window += 1
        ahead = min(row + LOOK_AHEAD, rows - 1)
        for table in range(TABLES):
            expect_bucket(tables, bucket_of(table, _hash_for(table, walk.src[ahead], walk.dst[ahead])))
        if walk.counted_by[row]:
            now = _advance(clock, walk.time[row])
            _count_edge(tables, rules, walk, crossings, row, window, now, clock.traffic_ns)
        row += 1
    return row


@step
def _hash_for(table: int, src: int, dst: int) -> int:
    if table == PAIRS:
        return hash_of(hash_of(src) ^ dst)
    return hash_of(src if table == SOURCES else dst)


@step
def _advance(clock: Record, time_ns: int) -> int:
    """Returns the second by which the counters decay."""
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
    tables: HostRecords,
    rules: HostRecords,
    walk: HostScan,
    crossings: Crossings,
    row: int,
    window: int,
    now: int,
    traffic_ns: int,
) -> None:
    # The pair comes first, since it knows when the two hosts last met.
    src, dst = walk.src[row], walk.dst[row]
    last_met = now
    for table in range(PAIRS, -1, -1):
        is_counted = (walk.counted_by[row] >> table) & 1
        if table != PAIRS and (last_met == now or not is_counted):
            continue
        hashed = _hash_for(table, src, dst)
        entry = tables[find(tables, table, hashed, now)]
        if table == PAIRS:
            last_met = last_seen(entry, now)
        _bring_up_to_date(entry, rules, table, now)
        for span in range(2 if is_counted else 0):
            signal = 2 * table + span
            counter, rule = entry.hours if span else entry.minutes, rules[signal]
            amount = 1.0 if table == PAIRS else 1 - decay(last_met, now, PEAK_SHIFT if span else rule.shift)
            ratio = add(counter, rule, amount, traffic_ns)
            if table == PAIRS and counter.value >= max(counter.peak, rule.prior):
                ratio /= _allowance(tables, rules, src, dst, span, counter, now, traffic_ns)
            walk.highest[window, signal] = max(walk.highest[window, signal], ratio)
            if ratio >= rule.limit:
                _note_crossing(crossings, window, signal, hashed, row, ratio, counter)


@step
def _bring_up_to_date(entry: Record, rules: HostRecords, table: int, now: int) -> None:
    then = last_seen(entry, now)
    if then != now:
        age(entry.minutes, rules[2 * table], then, now)
        age(entry.hours, rules[2 * table + 1], then, now)
        entry.seen = now & 0xFFFFFFFF


@rare_step
def _allowance(
    tables: HostRecords,
    rules: HostRecords,
    src: int,
    dst: int,
    span: int,
    pair: Record,
    now: int,
    traffic_ns: int,
) -> float:
    """By what factor a pair's limit is raised, since its hosts are used to such pairs.

    A client that fetches much from any server that it meets is no attacker of the next. So each host has a
    second entry, under another hash, whose counters follow its heaviest pair.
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
