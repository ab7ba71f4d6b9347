"""Puts a finite input in time order, in flat memory if it already is."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from motifstream.edges import Edges

Result = TypeVar("Result")

BATCH_EDGES = 250_000


class _OutOfOrderError(Exception):
    pass


def in_time_order(source: Iterable[Edges], consume: Callable[[Iterator[Edges]], Result]) -> Result:
    """What `consume` makes of the edges in time order, self-loops left out.

    A source that proves to be out of order is read again and sorted in memory, and `consume` starts
    afresh. An iterator, which cannot be read again, is sorted in memory at once.
    """
    if not isinstance(source, Iterator):
        try:
            return consume(_as_they_come(source))
        except _OutOfOrderError:
            pass
    return consume(in_batches(Edges.concat([batch.without_self_loops() for batch in source]).in_time_order()))


def in_batches(edges: Edges) -> Iterator[Edges]:
    return (edges[first : first + BATCH_EDGES] for first in range(0, len(edges), BATCH_EDGES))


def _as_they_come(source: Iterable[Edges]) -> Iterator[Edges]:
    latest = None
    for batch in source:
        edges = batch.without_self_loops()
        if not len(edges):
            continue
        if not edges.is_in_time_order() or (latest is not None and edges.time[0] < latest):
            raise _OutOfOrderError
        latest = edges.time[-1]
        yield edges
