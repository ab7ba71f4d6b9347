"""Plays edges at a multiple of the speed at which they happened."""

from collections.abc import Iterator

import numpy as np

from motifstream.edges import Edges
from motifstream.units import SECOND

# Edges that fall due within the same interval of this length are sent together.
TICK_SECONDS = 0.02


class Pacer:
    """Works out when each edge should be sent, to replay edges at `speed` times their real rate.

    An edge is due at the latest event time seen up to it, so one that is out of order causes no wait.
    """

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._first_ns: int | None = None

    def schedule(self, edges: Edges) -> Iterator[tuple[float, Edges]]:
        """Yield the edges in order, in groups, each with its due time in seconds from the start."""
        if not len(edges):
            return
        if self._first_ns is None:
            self._first_ns = int(edges.time[0])
        elapsed = (np.maximum.accumulate(edges.time) - float(self._first_ns)) / SECOND
        due = np.maximum(elapsed / self._speed, 0)
        ends = [*(np.flatnonzero(np.diff(due // TICK_SECONDS)) + 1).tolist(), len(edges)]
        for start, end in zip([0, *ends], ends, strict=False):
            yield float(due[end - 1]), edges[start:end]
