"""The seam between the core and whatever runs its jobs."""

from concurrent.futures import Future
from typing import Protocol

from motifkernels.task import Counts, Task


class Executor(Protocol):
    @property
    def workers(self) -> int:
        """How many tasks run at once."""

    @property
    def capacity(self) -> int:
        """How many tasks a caller may have submitted and not yet folded."""

    @property
    def edges_per_task(self) -> int:
        """How large a task should be for its overhead to stay small."""

    def submit(self, task: Task) -> Future[Counts]:
        """Start `count_task(task)` without blocking."""

    def close(self) -> None:
        """Abandon what is still running."""
