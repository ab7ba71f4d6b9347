"""Counts on local threads. Kernels release the GIL, so the threads run side by side."""

import os
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from motifkernels.counting import count_task
from motifkernels.task import Counts, Task
from motifstream.executors.base import Result, Work


class ThreadExecutor:
    """An executor with a pool of threads. Closing it sets a flag that makes running kernels give up."""

    edges_per_task = 100_000

    def __init__(self, workers: int | None = None) -> None:
        self.workers = _usable_cores() if workers is None else workers
        self.capacity = 4 * self.workers
        self._pool = ThreadPoolExecutor(self.workers, thread_name_prefix="counter")
        self._stop = np.zeros(1, np.uint8)

    def submit(self, task: Task) -> Future[Counts]:
        return self.submit_work(count_task, task)

    def submit_work(self, work: Work[Result], task: Task) -> Future[Result]:
        return self._pool.submit(work, task, self._stop)

    def close(self) -> None:
        self._stop[0] = 1
        self._pool.shutdown(wait=False, cancel_futures=True)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
