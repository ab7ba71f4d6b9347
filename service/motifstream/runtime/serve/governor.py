"""Chooses the sample rate at which counting keeps pace with event time.

It compares CPU time with event time and never looks at the backlog, so a backfill alone changes nothing.
The rate is fixed before any coin that it governs is tossed, which keeps the estimate unbiased.
"""

from motifstream.estimators.jobs import Windows
from motifstream.units import SECOND

LEAST_RATE = 0.001
# Shares of the workers' time: the rate falls above the first and rises below the last, towards the target.
_OVERLOAD, _TARGET, _SLACK = 0.9, 0.7, 0.6


class Governor:
    """Measures the counting cost over periods of event time, and sets `rate` at the end of each."""

    def __init__(self, window_ns: int) -> None:
        self.rate = 1.0
        self._window_ns = window_ns
        self._period_start_ns: int | None = None
        self._seconds = 0.0
        self._edges = self._counted_edges = 0
        self._seconds_per_edge = 0.0
        self._last_load = 0.0

    def observe(self, windows: Windows, seconds: float, workers: int) -> None:
        """Learn from one job, in window order."""
        if self._period_start_ns is None:
            self._period_start_ns = int(windows.start[0])
        self._seconds += seconds
        self._edges += int(windows.edges.sum())
        self._counted_edges += int(windows.edges[windows.counted].sum())
        span_ns = int(windows.end[-1]) - self._period_start_ns
        if span_ns >= self._window_ns and (span_ns >= SECOND or self._seconds >= workers):
            self._review(span_ns / SECOND * workers)
            self._period_start_ns += span_ns

    def _review(self, seconds_available: float) -> None:
        """End a period in which the workers had `seconds_available` of CPU time, and adjust the rate."""
        if self._counted_edges:
            self._seconds_per_edge = self._seconds / self._counted_edges
        # The share of the workers' time that counting every window would take.
        load = self._seconds_per_edge * self._edges / seconds_available
        # One costly period may be a burst or a compilation, which the queue absorbs. So it takes two in a
        # row.
        lasting = min(load, self._last_load)
        if lasting * self.rate > _OVERLOAD:
            self.rate = max(LEAST_RATE, _TARGET / lasting)
        elif load * self.rate < _SLACK or load <= _OVERLOAD:
            self.rate = min(4 * self.rate, 1.0 if load <= _OVERLOAD else _TARGET / load, 1.0)
        self._last_load = load
        self._seconds, self._edges, self._counted_edges = 0.0, 0, 0
