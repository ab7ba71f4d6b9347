"""Edges that wait for the watermark, kept as sorted runs so that no batch re-sorts the ones before it."""

from collections.abc import Iterable

import numpy as np

from motifstream.edges import Edges

# Small runs are merged up to this size, which keeps their number low when batches are tiny.
_MERGED_EDGES = 32_768


class Runs:
    """A buffer of edges, as a list of runs that are each sorted by time.

    Runs stay in order of arrival and every sort is stable, so edges with equal times keep that order.
    """

    def __init__(self) -> None:
        self.runs: list[Edges] = []
        self._edges = 0

    def __len__(self) -> int:
        return self._edges

    def add(self, edges: Edges) -> None:
        if not len(edges):
            return
        self._edges += len(edges)
        run = edges.in_time_order()
        while self.runs and len(self.runs[-1]) <= min(2 * len(run), _MERGED_EDGES - len(run)):
            run = Edges.concat([self.runs.pop(), run]).in_time_order()
        self.runs.append(run)

    def merged(self) -> Edges:
        """Return all the edges in time order, without removing them."""
        return Edges.concat(self.runs).in_time_order()

    def count_before(self, time_ns: int) -> int:
        return sum(_rank(run, time_ns) for run in self.runs)

    def take_before(self, time_ns: int) -> list[Edges]:
        """Remove the edges before `time_ns`, and return them as sorted runs."""
        taken, left = [], []
        for run in self.runs:
            cut = _rank(run, time_ns)
            if cut:
                taken.append(run[:cut])
            if cut < len(run):
                left.append(_compact(run[cut:]) if cut else run)
        self.runs = left
        self._edges -= sum(map(len, taken))
        return taken


def merge_before(partitions: Iterable[Runs], time_ns: int) -> Edges:
    """Take the edges before that time from each, and return them by (time, partition, arrival)."""
    return Edges.concat([run for runs in partitions for run in runs.take_before(time_ns)]).in_time_order()


def _rank(run: Edges, time_ns: int) -> int:
    return 0 if run.time[0] >= time_ns else int(run.time.searchsorted(time_ns))


def _compact(run: Edges) -> Edges:
    """Copy a run that is a small view of a large batch, so that the batch's memory can be freed."""
    whole = run.time.base
    if isinstance(whole, np.ndarray) and 2 * len(run) >= whole.size:
        return run
    return Edges(run.src.copy(), run.dst.copy(), run.time.copy())
