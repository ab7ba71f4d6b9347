"""The rule that judges each edge of a partition by its time.

A partition's clock is the newest time that it trusts. An edge more than the lateness behind it is late, and
one a short step ahead moves it. An edge further ahead either follows a real gap or comes from a wrong clock,
and only the edges after it can tell which: if the partition goes back to its old timeline, they outvote it.
So a verdict depends on the partition's sequence of times alone, however that is cut into batches.

The exception is a jump with too few edges after it, in a partition that has no more to give. That jump is
*settled* on the votes at hand, and if they are too few it is accepted without moving the clock. One that
is ahead of the wall clock needs many more, since silence alone would make it look like a real gap.
"""

import numpy as np

from motifkernels.arrays import Bytes, Floats, Ints
from motifkernels.jit import kernel, step
from motifstream.units import MAX_TIME_NS

NO_TIME = -MAX_TIME_NS - 1
# The least jump that is put to the vote, and the least that can cost an edge its place. An outvoted edge
# nearer than FAR_NS is cheap to hold until its time comes. Neither is ever less than the lateness.
STEP_NS = 60 * 10**9
FAR_NS = 1800 * 10**9
VOTERS = 8192

ACCEPTED, LATE, STRAY = range(3)
# What a partition remembers: its clock, how many edges have kept to it, the times of the last outvoted
# edges that it dropped and held, those of up to two settled jumps in a row that had too few followers, and
# how many in a row were ahead of the wall clock.
CLOCK, STEADY, LAST_STRAY, LAST_HELD, LONE_JUMPS, FIRST_LONE, SECOND_LONE, EARLY_JUMPS = range(8)

# Trust moves the clock. The next four accept an edge without: outvoted, unsure, too few votes, or ahead of
# the wall clock.
_TRUST, _HOLD, _DOUBT, _LONE, _EARLY, _DROP, _WAIT = range(7)
_VOTES_TO_HOLD = 3
_VOTES_TO_DROP = 8
_LANDSLIDE = 1024
_FOLLOWERS = 2
_FOLLOWERS_OF_A_STRAY = 256
# After this many edges a timeline is established, and a quarter of the votes defends it.
_ESTABLISHED = 256


def blank_memory() -> Ints:
    return np.array([NO_TIME, 0, NO_TIME, NO_TIME, 0, 0, 0, 0], np.int64)


@kernel
def judge(
    times: Ints, memory: Ints, lateness: int, settle: int, now: int, bounds: Floats, histogram: Floats
) -> Bytes:
    """Verdicts for as many of the times as can be judged. Jumps among the first `settle` wait for no more.

    `histogram` counts the edges by how far behind the clock they are, and sums that in its last place.
    """
    verdicts = np.zeros(len(times), np.uint8)
    lowest_from = times.copy()
    for i in range(len(times) - 2, -1, -1):
        lowest_from[i] = min(lowest_from[i], lowest_from[i + 1])
    for i in range(len(times)):
        time, clock = times[i], memory[CLOCK]
        if time < clock - lateness:
            verdicts[i] = LATE
        elif time <= clock + max(lateness, STEP_NS) and clock != NO_TIME:
            _trust(memory, time)
        else:
            outcome = _decide(times, i, lowest_from[i], memory, lateness, i < settle, now)
            if outcome == _WAIT:
                return verdicts[:i]
            if outcome == _TRUST:
                _trust(memory, time)
            elif outcome == _LONE:
                _note_lone_jump(memory, time, max(lateness, FAR_NS))
            elif outcome == _EARLY:
                memory[EARLY_JUMPS] += 1
            elif outcome == _HOLD:
                memory[LAST_HELD] = time
            elif outcome == _DROP:
                verdicts[i] = STRAY
                memory[LAST_STRAY] = time
        _observe(histogram, bounds, time, clock)
    return verdicts


@step
def _trust(memory: Ints, time: int) -> None:
    memory[CLOCK] = max(memory[CLOCK], time)
    memory[STEADY] += 1
    memory[LONE_JUMPS] = memory[EARLY_JUMPS] = 0


@step
def _decide(
    times: Ints, jump: int, lowest_after: int, memory: Ints, lateness: int, settle: bool, now: int
) -> int:
    time, far = times[jump], max(lateness, FAR_NS)
    end = min(jump + 1 + VOTERS, len(times))
    against, followers, votes = 0, end - jump - 1, 0
    if lowest_after < time - max(lateness, STEP_NS):
        against, followers, votes = _vote(times, jump, end, memory, lateness)
    complete = end == jump + 1 + VOTERS or votes >= _LANDSLIDE
    if not (complete or settle):
        return _WAIT
    is_far = time > memory[CLOCK] + far or memory[CLOCK] == NO_TIME
    stray = memory[LAST_STRAY]
    like_last_stray = stray - far <= time <= stray + far
    if votes >= _VOTES_TO_HOLD:
        return _DROP if is_far and (votes >= _VOTES_TO_DROP or like_last_stray) else _HOLD
    if complete:
        return _TRUST
    # Enough of them in a row are believed: it may be the wall clock that is wrong.
    if time - STEP_NS > now and memory[EARLY_JUMPS] + followers < _FOLLOWERS_OF_A_STRAY:
        return _EARLY
    if not is_far:
        like_last_held = memory[LAST_HELD] - STEP_NS <= time <= memory[LAST_HELD] + STEP_NS
        return _DOUBT if like_last_held or against > followers else _TRUST
    if like_last_stray and times[end - 1] <= stray + far and followers < _FOLLOWERS_OF_A_STRAY:
        return _DROP if against else _WAIT
    return _TRUST if followers >= max(_FOLLOWERS, against + 1) else _LONE


@step
def _vote(times: Ints, jump: int, end: int, memory: Ints, lateness: int) -> tuple[int, int, int]:
    """The edges that the jump would make late, those that follow it, and the votes that carry against it.

    The old timeline needs its majority only while it lasts: in sparse data it soon reaches the jump's time.
    """
    clock = memory[CLOCK]
    old_timeline_ends = times[jump] - max(lateness, STEP_NS)
    established_ends = clock + max(lateness, FAR_NS) if memory[STEADY] >= _ESTABLISHED else NO_TIME
    against, followers, votes, lead = 0, 0, 0, 0
    for voter in range(jump + 1, end):
        if times[voter] >= old_timeline_ends:
            followers += 1
            lead -= 1
        elif times[voter] >= clock - lateness:
            against += 1
            lead += 3 if times[voter] <= established_ends else 1
            if lead > 0:
                votes = against
                if votes >= _LANDSLIDE:
                    break
    return against, followers, votes if 2 * votes >= against else 0


@step
def _note_lone_jump(memory: Ints, time: int, far: int) -> None:
    """Three in a row are a sparse stream: trust the earliest, and the others if they are near it."""
    if memory[LONE_JUMPS] < 2:
        memory[FIRST_LONE + memory[LONE_JUMPS]] = time
        memory[LONE_JUMPS] += 1
        return
    first, second = memory[FIRST_LONE], memory[SECOND_LONE]
    earliest = min(first, second, time)
    for lone in (first, second, time):
        if lone <= earliest + far:
            memory[CLOCK] = max(memory[CLOCK], lone)
    memory[FIRST_LONE], memory[SECOND_LONE] = second, time


@step
def _observe(histogram: Floats, bounds: Floats, time: int, clock: int) -> None:
    bucket = 0
    if time < clock:
        behind = float(clock - time) if clock < 0 or time >= 0 else float(clock) - float(time)
        while bucket < len(bounds) and behind > bounds[bucket]:
            bucket += 1
        histogram[-1] += behind
    histogram[bucket] += 1
