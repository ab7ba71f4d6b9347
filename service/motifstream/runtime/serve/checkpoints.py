"""Decides when a checkpoint is due, and writes it on a thread of its own."""

import asyncio
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from motifstream.edges import State
from motifstream.runtime.threads import Worker
from motifstream.state.store import Store
from motifstream.views import CheckpointView

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Barrier:
    """A marker in the queue of jobs, which makes offsets, open windows and totals describe the same moment.

    `begun` is the intake's state from when the barrier entered the queue, or None without a store. The
    results' state is added when the barrier comes out, after exactly the jobs that went before it.
    """

    position: State
    begun: State | None


class Checkpoints:
    """Schedules and writes checkpoints, one at a time, and commits the source's position after each.

    Without a store, a checkpoint only commits the position.
    """

    def __init__(self, store: Store | None, interval_seconds: float, commit: Callable[[State], None]) -> None:
        self.store = store
        # Why the last checkpoint could not be written.
        self.failure: str | None = None
        self.has_begun = False
        self._interval_seconds = interval_seconds
        self._commit = commit
        self._writer = Worker("checkpoint")
        self._writing: asyncio.Task[None] | None = None
        self._settled = asyncio.Event()
        self._settled.set()
        self._progress: object = None
        self._due_at = 0.0
        # When the oldest unsaved change happened, and the same for the changes in the checkpoint under way.
        self._changed_at: float | None = None
        self._covered_at: float | None = None
        self._written_at: float | None = None
        self._size: int | None = None
        self._failures = 0

    @property
    def has_news(self) -> bool:
        """Whether anything has changed that no checkpoint, written or under way, includes."""
        return self._changed_at is not None

    @property
    def is_due(self) -> bool:
        return self.has_news and self._settled.is_set() and time.monotonic() >= self._due_at

    def note(self, progress: object) -> None:
        """Record a change if `progress`, from `Pipeline.progress`, differs from its last value."""
        if progress != self._progress:
            self._progress = progress
            self._changed_at = self._changed_at or time.monotonic()

    def begin(self) -> None:
        """Mark a checkpoint as under way. `write` must follow when its barrier leaves the queue."""
        self.has_begun = True
        self._settled.clear()
        self._covered_at, self._changed_at = self._changed_at, None
        self._due_at = time.monotonic() + self._interval_seconds

    def write(self, position: State, state: State | None) -> None:
        self._writing = asyncio.create_task(self._write(position, state))

    async def settled(self) -> None:
        """Wait until no checkpoint is under way."""
        await self._settled.wait()

    def view(self) -> CheckpointView | None:
        if not self.store:
            return None
        oldest = self._covered_at or self._changed_at
        age = time.monotonic() - oldest if oldest else 0.0
        return CheckpointView(self._written_at, self._size, age, self._failures)

    def close(self) -> None:
        self._writer.close()

    async def _write(self, position: State, state: State | None) -> None:
        try:
            if self.store and state:
                self._size = await self._writer.run(self.store.save, state)
                self._written_at = time.time()
        except Exception as error:  # whatever the cause, counting goes on and the failure shows
            self._note_failure(error)
        else:
            if self.failure:
                log.info("checkpoints are being written again")
            self.failure = None
            self._commit(position)
        self._covered_at = None
        self._settled.set()

    def _note_failure(self, error: Exception) -> None:
        cause = error.strerror if isinstance(error, OSError) else repr(error)
        failure = f"cannot write a checkpoint in {self.store and self.store.directory}: {cause}"
        if failure != self.failure:
            log.error("%s; the earlier ones are kept", failure)
        self.failure = failure
        self._failures += 1
        self._changed_at = self._covered_at
