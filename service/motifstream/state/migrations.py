"""Turns a checkpoint of any earlier format into one of the present format, a step at a time.

Each step has checkpoints in tests/service/fixtures that the version of its day wrote. A step imports nothing
from the stages, so that it stays right when they change. The decoder's section of format 1 passes
through: it holds sample records, which only the decoder can read.
"""

from collections.abc import Callable

import numpy as np

from motifstream.edges import State

FORMAT = 2

_NO_TIME = -8 * 10**18 - 1


def migrate(state: State, written_in: int) -> State:
    for number in range(written_in, FORMAT):
        state = _STEPS[number](state)
    return state


def _from_format_1(state: State) -> State:
    """Convert format 1 to format 2.

    Format 1 kept a partition's position and clock in lists, where format 2 has named fields. It called a
    partition a "lane", and set its clock by a vote among the edges in place of a median.
    """
    if "intake" not in state:  # the position of `demo --print`
        return state
    intake, merger = state["intake"], state["intake"]["merger"]
    cursor_fields = ("next_offset", "last_offset", "last_fingerprint")
    position = {
        key: dict(zip(cursor_fields, value, strict=True)) if isinstance(value, list) else value
        for key, value in intake["position"].items()
    }
    counts = merger["lateness"][:-1].copy()
    counts[0] += sum(len(lane["unconfirmed"]["time"]) for lane in merger["lanes"].values())
    tally = {
        "accepted": merger["accepted"],
        "skipped": merger["skipped"],
        "lateness_counts": counts,
        "lateness_sum_ns": float(merger["lateness"][-1]),
        "late_share": 0.0,
    }
    watermark_ns = merger["watermark_ns"]
    partitions = {number: _partition_of(lane, watermark_ns) for number, lane in merger["lanes"].items()}
    merger = {"watermark_ns": watermark_ns, "tally": tally, "partitions": partitions}
    intake = intake | {"position": position, "merger": merger}
    return state | {"intake": intake, "results": _results_of(state["results"])}


def _results_of(results: State) -> State:
    """Fill in what format 1 lacks: the hosts' counters, the episodes and the sums of squares.

    The square of the total stands in for the sum of squares, which errs towards a wider interval.
    """
    totals, sums = results["totals"], results["totals"]["sums"]
    with np.errstate(over="ignore"):
        totals = totals | {"sums": sums | {"squares": np.square(sums["value"])}}
    return {
        "totals": totals,
        "detector": results["detector"] | {"hosts": None, "episodes": None, "recent": None},
    }


def _partition_of(lane: State, watermark_ns: int) -> State:
    """Convert one partition of format 1. Its unconfirmed edges also serve as the clock's recent times."""
    doubted, clock_ns = lane["unconfirmed"]["time"], int(lane["memory"][0])
    # Format 1 raised a clock to the watermark plus the lateness, where no edge need have been.
    clock_ns = min(clock_ns, max([watermark_ns, *(int(run["time"][-1]) for run in lane["waiting"])]))
    first_ns = lane["first_ns"]
    if first_ns == _NO_TIME and len(doubted):
        first_ns = int(doubted.min())
    elif first_ns == _NO_TIME:  # it has had no edge, and nothing need wait for it
        clock_ns = _NO_TIME
    recent = doubted[-8192:]
    clock = {
        "clock_ns": first_ns if clock_ns == _NO_TIME and len(doubted) >= 3 else clock_ns,
        "edges": len(recent),
        "recent": recent,
        "first_ns": first_ns,
        "rested_ns": _NO_TIME,
    }
    zeros = ("timestamp_ns", "round_edges", "round_ns", "delayed_until", "silent_ns", "trailing_ns")
    return {
        "clock": clock | dict.fromkeys(zeros, 0),
        "waiting": lane["waiting"],
        "unconfirmed": lane["unconfirmed"],
        "grace": np.full(len(doubted), 16_384),
    }


_STEPS: dict[int, Callable[[State], State]] = {1: _from_format_1}
