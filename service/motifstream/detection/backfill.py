"""Tells a backfill from live traffic, so that old incidents are recorded and page nobody.

An edge is part of the backfill if it was waiting when the service started, and was old by then. Age alone
would silence a replay or the demo, and waiting alone would silence an attack during a short restart.
"""

from collections.abc import Mapping
from typing import Any, Protocol

from motifkernels.arrays import Ints
from motifstream.units import MAX_TIME_NS, SECOND

OLD_AFTER_NS = 15 * 60 * SECOND


class PartitionProgress(Protocol):
    @property
    def drained(self) -> bool: ...


class Backfill:
    """Tracks the event time at which the backfill ends, until every partition has been drained once."""

    def __init__(self, window_ns: int) -> None:
        self.is_over = False
        self._window_ns = window_ns
        self._started_ns: int | None = None
        self._drained: set[int] = set()
        # Findings up to this event time belong to the backfill.
        self.until_ns = -MAX_TIME_NS

    def note(
        self, progress: Mapping[int, PartitionProgress], newest_ns: int | None, lateness_ns: int, now: float
    ) -> None:
        """Call it after each fetch until `is_over`. `newest_ns` is the latest time of any edge read."""
        if self._started_ns is None:
            self._started_ns = int(now * SECOND)
        self._drained.update(partition for partition, state in progress.items() if state.drained)
        self.is_over = bool(progress) and self._drained >= progress.keys()
        if newest_ns is not None:
            # A live edge is already as old as the lateness and a window when it is judged.
            self.until_ns = min(newest_ns, self._started_ns - OLD_AFTER_NS - lateness_ns - self._window_ns)

    def covers(self, start_ns: int | Ints) -> Any:
        """Whether windows or silences starting at these times are backfill.

        The silence right after it is too.
        """
        return start_ns <= self.until_ns + self._window_ns
