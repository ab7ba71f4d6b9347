"""Counts on local threads. Kernels release the GIL, so the threads run side by side."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from motifkernels.counting import count_task
from motifkernels.task import Counts, Task


class ThreadExecutor:
    edges_per_task = 100_000

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self.capacity = 4 * workers
        self._pool = ThreadPoolExecutor(workers, thread_name_prefix="counter")
        self._stop = np.zeros(1, np.uint8)

    def submit(self, task: Task) -> Future[Counts]:
        return self._pool.submit(count_task, task, self._stop)

    def close(self) -> None:
        self._stop[0] = 1
        self._pool.shutdown(wait=False, cancel_futures=True)
