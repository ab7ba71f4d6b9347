"""The interface of an executor, which runs counting tasks in the background."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

from motifkernels.arrays import Bytes
from motifkernels.task import Counts, Task

Result = TypeVar("Result")
# A pure function of a task that can be pickled. It gives up soon after another thread sets the stop flag.
Work = Callable[[Task, Bytes | None], Result]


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


class GeneralExecutor(Executor, Protocol):
    """An executor that can also do other work on a task than counting it."""

    def submit_work(self, work: Work[Result], task: Task) -> Future[Result]:
        """Start `work` on the task without blocking."""
