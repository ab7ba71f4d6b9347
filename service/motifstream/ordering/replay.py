"""Replays a finite input in time order, in flat memory if it already is in order."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from motifstream.edges import Edges

Result = TypeVar("Result")

BATCH_EDGES = 250_000


class _OutOfOrderError(Exception):
    pass


class Replay:
    """Feeds a finite input to a consumer in time order, as often as needed.

    `source` must give the same batches each time that it is iterated. After a run, `edges` and `self_loops`
    say how many of each the input has.
    """

    def __init__(self, source: Iterable[Edges]) -> None:
        self.edges = self.self_loops = 0
        self._source = source
        self._sorted: Edges | None = None

    def run(self, consume: Callable[[Iterator[Edges]], Result]) -> Result:
        """Call `consume` with the batches in time order and without self-loops, and return its result.

        If the input proves to be out of order, the call is abandoned. The input is then read again and sorted
        in memory, and `consume` is called a second time, so it must keep no state between calls.
        """
        if self._sorted is None:
            with contextlib.suppress(_OutOfOrderError):
                return consume(self._as_they_come())
            self._sorted = Edges.concat(list(self._read())).in_time_order()
        return consume(iter(in_batches(self._sorted)))

    def _read(self) -> Iterator[Edges]:
        self.edges = self.self_loops = 0
        for batch in self._source:
            edges = batch.without_self_loops()
            self.edges += len(edges)
            self.self_loops += len(batch) - len(edges)
            if len(edges):
                yield edges

    def _as_they_come(self) -> Iterator[Edges]:
        latest = None
        for edges in self._read():
            if not edges.is_in_time_order() or (latest is not None and edges.time[0] < latest):
                raise _OutOfOrderError
            latest = edges.time[-1]
            yield edges


def in_batches(edges: Edges) -> list[Edges]:
    return [edges[first : first + BATCH_EDGES] for first in range(0, len(edges), BATCH_EDGES)]
