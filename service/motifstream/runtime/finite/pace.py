"""Notices early that an exact count is going to take very long.

The size of the input is not known until it has been read, and the cost of a window not until it has been
counted. What is known is how long the counters have kept the reader waiting, and for how few edges. That
holds for every counter and every executor.
"""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from motifkernels.compiler.events import is_compiling
from motifkernels.task import Counts, Task
from motifstream.executors.base import Executor, Result

PATIENCE_SECONDS = 8.0
# A hundredth of the usual pace: ten million edges would take more than eight minutes.
SLOW_EDGES_PER_SECOND = 20_000
_POLL_SECONDS = 0.25


class PaceWatcher:
    """An executor that passes its tasks on, and calls `on_slow` once if their results come too slowly."""

    def __init__(
        self,
        executor: Executor,
        on_slow: Callable[[str], object],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._executor, self._on_slow, self._clock = executor, on_slow, clock
        self._has_warned = False
        # Both start afresh with each stretch of PATIENCE_SECONDS, so that a quick start hides no flood.
        self._waited = 0.0
        self._edges_counted = 0

    @property
    def workers(self) -> int:
        return self._executor.workers

    @property
    def capacity(self) -> int:
        return self._executor.capacity

    @property
    def edges_per_task(self) -> int:
        return self._executor.edges_per_task

    def submit(self, task: Task) -> Future[Counts]:
        return self.watch(self._executor.submit(task), len(task))

    def watch(self, future: Future[Result], edges: int) -> Future[Result]:
        """Wrap the future of work on `edges` edges, so that time spent waiting for its result is measured."""
        return _WatchedFuture(future, lambda: self._wait_for(future, edges))

    def close(self) -> None:
        self._executor.close()

    def _wait_for(self, future: Future[Result], edges: int) -> None:
        while not (future.done() or self._has_warned):
            began = self._clock()
            wait([future], _POLL_SECONDS)
            if not is_compiling():
                self._waited += self._clock() - began
            if self._waited >= PATIENCE_SECONDS:
                self._judge_stretch()
        self._edges_counted += edges

    def _judge_stretch(self) -> None:
        if self._edges_counted < SLOW_EDGES_PER_SECOND * self._waited:
            self._has_warned = True
            self._on_slow(
                f"this count may take very long: the last {self._waited:.0f} s of counting finished "
                f"{self._edges_counted:,} edges. `estimate` takes the same input and samples costly parts; "
                "a shorter delta also helps"
            )
        self._waited, self._edges_counted = 0.0, 0


class _WatchedFuture(Future[Result]):
    """A proxy for another future. `result` first calls `watch`, which does the waiting."""

    def __init__(self, future: Future[Result], watch: Callable[[], None]) -> None:
        super().__init__()
        self._future, self._watch = future, watch

    def done(self) -> bool:
        return self._future.done()

    def cancel(self) -> bool:
        return self._future.cancel()

    def result(self, timeout: float | None = None) -> Result:
        if timeout is None:
            self._watch()
        return self._future.result(timeout)
