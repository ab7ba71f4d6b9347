"""Gives a count in the paper's form: pairs of (number of instances, their duration)."""

from collections import Counter

import numpy as np

from motifkernels.arrays import Ints, signed
from motifkernels.ex23 import close_instances, reversals_of, suits_ex23
from motifkernels.jit import kernel
from motifkernels.motif import Motif
from motifkernels.search.backtrack import EXHAUSTED, Search, match_root, move_front, new_search, next_match
from motifkernels.search.route import FINAL, route_for
from motifkernels.task import Question, Task
from motifkernels.window.prepare import UNLIMITED, Window, input_of, prepare


def durations(
    src: Ints, dst: Ints, time: Ints, motif: Motif, delta_ns: int, ties: str, counter: str = "auto"
) -> list[tuple[int, int]]:
    """Return (count, duration) for each duration that occurs, shortest first. This is a `PairCounter`.

    The paper's EX23 counts motifs of two nodes and three edges, unless `counter` is "bt". Any other motif
    goes to backtracking (BT), which has to visit every instance to learn its duration.
    """
    if not len(time):
        return []
    given = input_of(Task.whole(Question((motif,), delta_ns, ties), src, dst, time))
    window = prepare(given, 0)
    if counter != "bt" and suits_ex23(motif):
        rows = _by_ex23(window, given.time, reversals_of(motif))
    else:
        rows = _by_search(window, given.time, new_search(window, route_for(motif), UNLIMITED, 0, given.stop))
    merged: Counter[int] = Counter()
    for count, duration in rows:
        merged[duration] += count
    return [(merged[duration], duration) for duration in sorted(merged)]


@kernel
def _by_ex23(window: Window, time: Ints, reversals: tuple[int, int]) -> list[tuple[int, int]]:
    pairs = []
    closed = np.empty((len(time), 2), np.int64)
    for first in range(len(time)):
        for row in range(close_instances(window, reversals, first, closed)):
            pairs.append((closed[row, 1], time[closed[row, 0]] - time[first]))
    return pairs


@kernel
def _by_search(window: Window, time: Ints, search: Search) -> list[tuple[int, int]]:
    """Return a (count, duration) pair for each first edge and last edge that have instances in common."""
    pairs = []
    ending_at, endings = np.zeros(len(time), np.int64), np.empty(len(time), np.int64)
    for root in range(len(time)):
        move_front(window, search, root)
        level, distinct = 0 if match_root(window, search, root) else EXHAUSTED, 0
        while level >= 0:
            level = next_match(window, search, level, len(search.route))
            if level < 0:
                break
            last = signed(search.edges[search.route[0, FINAL]])
            if not ending_at[last]:
                endings[distinct] = last
                distinct += 1
            ending_at[last] += 1
        for last in endings[:distinct]:
            pairs.append((ending_at[last], time[last] - time[root]))
            ending_at[last] = 0
    return pairs
