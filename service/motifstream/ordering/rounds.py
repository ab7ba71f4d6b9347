"""The arithmetic of a partition's clock: the median time of its recent edges, each capped by its timestamp.

A partition's edges are taken in rounds, and after each round the clock moves up to the round's median. With
the times 10 11 12 in one round and 13 900 14 in the next, it moves to 11 and then to 14, so the wrong 900 has
no effect. Rounds end by the number of edges and by their Kafka timestamps. Both are in the log, so the clock
is the same however the partition is cut into batches.
"""

from typing import Any

import numpy as np

from motifkernels.arrays import Bools, Bytes, Floats, Ints
from motifkernels.jit import kernel, rare_step, step
from motifstream.units import DAY, MAX_TIME_NS, MINUTE, SECOND

NO_TIME = -MAX_TIME_NS - 1
# A step of more than this, or than the lateness if that is more, is either a gap or a wrong clock.
FAR_NS = 30 * MINUTE
ROUND_EDGES, FIRST_ROUND_EDGES, SHORT_ROUND_EDGES = 8192, 2048, 64
# The span of Kafka timestamps that ends a round. Edges much older than their timestamps get longer rounds,
# since the cap does not protect them and their results are less urgent.
LIVE_ROUND_NS, OLD_ROUND_NS = 2 * SECOND, 10 * SECOND
# An edge is reported if it is this far ahead of its own timestamp.
_EARLY_NS = 5 * SECOND

# What becomes of an edge. TIMELY and EARLY ones are accepted, and a DOUBTFUL one waits for the clock.
TIMELY, EARLY, DOUBTFUL, LATE, FUTURE, SELF_LOOP = range(6)

# The state of a clock. `edges` counts all edges that have entered a round, and `timestamp_ns` is the newest
# of their Kafka timestamps. `round_edges` and `round_ns` measure the current round. An edge that reached
# Kafka later than the lateness allows forbids very short rounds until `edges` reaches `delayed_until`.
ROUNDS_FIELDS = ("clock_ns", "edges", "timestamp_ns", "round_edges", "round_ns", "delayed_until")
ROUNDS = np.dtype([(name, np.int64) for name in ROUNDS_FIELDS])
Rounds = Any  # a record of that type


@kernel
def judge(
    times: Ints,
    timestamps_ms: Ints,
    is_loop: Bools,
    rounds: Rounds,
    recent: Ints,
    lateness: int,
    watermark: int,
    now: int,
    horizon: int,
    bounds: Floats,
    histogram: Floats,
) -> tuple[Bytes, Ints]:
    """Return each edge's verdict and the clock just before it, and update `rounds`, `recent` and `histogram`.

    `recent` is a ring of the last capped times. `histogram` counts the edges by how far they are behind the
    clock, in the buckets that `bounds` sets. Edges past `horizon` are from the future; a horizon of NO_TIME
    turns off both that check and the cap.
    """
    verdicts, clocks = np.zeros(len(times), np.uint8), np.empty(len(times), np.int64)
    scratch, far, is_capped = np.empty_like(recent), max(lateness, FAR_NS), horizon != NO_TIME
    for i, time in enumerate(times):
        clocks[i] = clock = rounds.clock_ns
        if is_loop[i] or (is_capped and time > horizon):
            verdicts[i] = SELF_LOOP if is_loop[i] else FUTURE
            continue
        timestamp = _timestamp(timestamps_ms[i], time, now)
        is_live = is_capped and (time >= now - far or timestamp - far <= time <= timestamp + far)
        if time < max(clock - lateness, watermark):
            verdicts[i] = LATE
            clock = max(clock, watermark + lateness) if time < watermark else clock
        elif time > clock + far and clock != NO_TIME and not is_live:
            verdicts[i] = DOUBTFUL
        elif is_capped and time > timestamp + _EARLY_NS:
            verdicts[i] = EARLY
        _observe(histogram, bounds, time, clock)
        recent[rounds.edges & (ROUND_EDGES - 1)] = min(time, timestamp) if is_capped else time
        if _ends_round(rounds, timestamp, time < timestamp - lateness, time < timestamp - far):
            _move_clock(rounds, recent, scratch, lateness, far)
    return verdicts, clocks


@step
def _timestamp(timestamp_ms: int, time: int, now: int) -> int:
    """Return the Kafka timestamp in ns, or `now` if it is later, missing, or a day before its edge."""
    timestamp = min(max(timestamp_ms, 0), now // 10**6) * 10**6
    return timestamp if timestamp > max(0, time - DAY) else now


@step
def _ends_round(rounds: Rounds, timestamp: int, is_delayed: bool, is_old: bool) -> bool:
    """Add an edge to the current round, and return whether that ends the round.

    A round ends when it is full, or when its Kafka timestamps span long enough. In the second case it needs
    SHORT_ROUND_EDGES edges if any recent edge was delayed, since the cap alone then does not stop one
    exporter from making another's edges late.
    """
    if timestamp > rounds.timestamp_ns:
        if rounds.edges:  # a pause counts for a second, so that it does not end a round that has just begun
            rounds.round_ns += min(timestamp - rounds.timestamp_ns, SECOND)
        rounds.timestamp_ns = timestamp
    rounds.edges += 1
    rounds.round_edges += 1
    if is_delayed:
        rounds.delayed_until = rounds.edges + SHORT_ROUND_EDGES
    if rounds.round_ns >= (OLD_ROUND_NS if is_old else LIVE_ROUND_NS):
        return bool(rounds.round_edges >= SHORT_ROUND_EDGES or rounds.edges >= rounds.delayed_until)
    return bool(rounds.round_edges >= (FIRST_ROUND_EDGES if rounds.clock_ns == NO_TIME else ROUND_EDGES))


@rare_step
def _move_clock(rounds: Rounds, recent: Ints, scratch: Ints, lateness: int, far: int) -> None:
    """End the round, and move the clock up to its median.

    If most of the round is far ahead but at least a quarter is near the clock, the clock takes the median of
    the near edges. So even a majority with a wrong clock does not make the healthy edges late.
    """
    count, clock, near, beyond = rounds.round_edges, rounds.clock_ns, 0, 0
    for i in range(count):
        scratch[i] = time = recent[(rounds.edges - count + i) & (ROUND_EDGES - 1)]
        near += clock - lateness <= time <= clock + far
        beyond += time > clock + far
    stays_near = 2 * beyond > count and 4 * near >= count and clock != NO_TIME
    rank = count - beyond - 1 - near // 2 if stays_near else (count - 1) // 2
    rounds.clock_ns = max(clock, _select(scratch, count, rank))
    rounds.round_edges = rounds.round_ns = 0


@step
def _select(values: Ints, count: int, rank: int) -> int:
    """Return the value of rank `rank` among the first `count` values, by quickselect. They are reordered."""
    first, end = 0, count
    while first <= rank:
        pivot = values[rank]
        equal = _partition(values, first, end, pivot)
        if rank < equal:
            end = equal
        else:
            first = _partition(values, equal, end, pivot + 1)
    selected: int = values[rank]
    return selected


@step
def _partition(values: Ints, first: int, end: int, limit: int) -> int:
    """Move the values below the limit to the front, with no branch to mispredict. Return where they end."""
    for i in range(first, end):
        value = values[i]
        values[i], values[first] = values[first], value
        first += value < limit
    return first


@step
def _observe(histogram: Floats, bounds: Floats, time: int, clock: int) -> None:
    """Count the edge by how far behind the clock it is, and add that to the sum in the last place."""
    bucket = 0
    if time < clock:
        behind = float(clock - time) if clock < 0 or time >= 0 else float(clock) - float(time)
        for bound in bounds:
            bucket += behind > bound
        histogram[-1] += behind
    histogram[bucket] += 1


def resting_clock(times: Ints, clock: int, lateness: int) -> int:
    """Return the time that a quiet partition's clock may advance to, given its recent capped `times`.

    That is the newest time, with two exceptions that guard against a fast exporter. A jump far ahead is
    believed only if three edges made it and the times have not lately gone back that far. And if the times
    have gone back by more than the lateness, the result is held that far behind the newest time, or at their
    median if that is later.
    """
    if len(times) < 3:
        return NO_TIME
    ranked, far = np.sort(times), max(lateness, FAR_NS)
    middle = int(ranked[(len(ranked) - 1) // 2])
    middle = middle if clock == NO_TIME else min(middle, clock)
    times = times[times >= middle - lateness]
    steps = ranked[ranked >= middle] if _setback(times) > far else ranked[-3:]
    gaps = np.flatnonzero(np.diff(steps).view(np.uint64) > far)
    newest = int(steps[gaps[0] if len(gaps) else -1])
    setback = _setback(times[times <= newest])
    if setback <= lateness:
        return newest
    # The fast clock may have drifted on since, so the last edge that is not its own gives the safer time.
    reach = max(middle, newest - setback)
    last = int(times[times <= reach][-1:].max(initial=middle))
    return last if reach - last <= setback else reach


def _setback(times: Ints) -> int:
    """Return the largest amount by which a time is behind one that arrived before it."""
    return int((np.maximum.accumulate(times) - times).view(np.uint64).max(initial=0))
