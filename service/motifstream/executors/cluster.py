"""Runs counting tasks on a Dask cluster.

A task travels through the scheduler, which keeps it until its result has arrived. So Dask can give the task
of a lost worker to another, and since counting is a pure function, the result is the same.
"""

import itertools
import logging
import pickle
import pkgutil
import threading
import uuid
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any

from motifkernels.counting import count_task
from motifkernels.task import Counts, Task
from motifstream.errors import MotifstreamError, UsageError
from motifstream.executors.base import Result, Work
from motifstream.version import __version__

try:
    import dask.config
    from distributed import Client, KilledWorker
except ImportError:
    raise UsageError("--dask needs Dask: install motifstream with its extra, motifstream[dask]") from None

# Dask spends about 10 ms on a task. Motifs costly enough to need a cluster take far longer on this many
# edges.
EDGES_PER_TASK = 200_000
MOST_TASKS_IN_FLIGHT = 256
CONNECT_SECONDS = 10
GOODBYE_SECONDS = 2
WORKER_POLL_SECONDS = 2.0

log = logging.getLogger(__name__)


class ClusterExecutor:
    """An executor that sends tasks to a Dask scheduler, and adapts its capacity to the cluster's size."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self._closed = threading.Event()
        # Each task in flight has a thread that waits for it, so that `submit` never does.
        self._waiters = ThreadPoolExecutor(MOST_TASKS_IN_FLIGHT, thread_name_prefix="dask-task")
        self._threads: int | None = None
        self._group = f"motifstream-count-{uuid.uuid4().hex}"
        self._task_numbers = itertools.count(1)
        try:
            self._check_versions()
            self._count_threads()
            # Dask never frees a task group or its span, and makes new ones whenever a group has emptied.
            # So all tasks share one group, which this result keeps from ever being empty.
            self._group_keeper = self._client.submit(int, key=(self._group, 0))
        except BaseException:
            self.close()
            raise
        threading.Thread(target=self._follow_cluster_size, name="dask-workers", daemon=True).start()

    @property
    def workers(self) -> int:
        return self._threads or 1

    @property
    def capacity(self) -> int:
        # For each thread: one task running, one on its way there, and one waiting to be folded in order.
        return min(3 * self.workers, MOST_TASKS_IN_FLIGHT)

    @property
    def edges_per_task(self) -> int:
        return EDGES_PER_TASK

    def submit(self, task: Task) -> Future[Counts]:
        return self.submit_work(count_task, task)

    def submit_work(self, work: Work[Result], task: Task) -> Future[Result]:
        if not len(task):
            return self._waiters.submit(work, task, None)
        return self._waiters.submit(self._run_remotely, work, task)

    def close(self) -> None:
        self._closed.set()
        self._waiters.shutdown(wait=False, cancel_futures=True)
        try:
            self._client.close(timeout=GOODBYE_SECONDS)
        except TimeoutError:
            log.warning("the Dask scheduler at %s did not answer our goodbye", self._address)

    def _run_remotely(self, work: Work[Result], task: Task) -> Result:
        # Pickled here, so that the worker compares versions before it reads another version's classes.
        payload = pickle.dumps((work, task), pickle.HIGHEST_PROTOCOL)
        key = (self._group, next(self._task_numbers))
        try:
            result: Result = self._client.submit(_count_on_worker, __version__, payload, key=key).result()
        except KilledWorker:
            raise MotifstreamError("a task outlived several Dask workers; give them more memory") from None
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError):
                raise MotifstreamError(f"lost the Dask scheduler at {self._address}") from None
            if isinstance(error, MotifstreamError):
                raise
            raise MotifstreamError(
                f"the Dask cluster at {self._address} failed to count: {error!r}"
            ) from error
        return result

    def _check_versions(self) -> None:
        # A function of the standard library, since the other side may lack this package altogether.
        probe = (pkgutil.resolve_name, "motifstream.version:__version__")
        try:
            _require_version(__version__, self._client.run_on_scheduler(*probe), "the Dask scheduler")
        except ImportError:
            _require_version(__version__, None, "the Dask scheduler")
        for worker, answer in self._client.run(*probe, on_error="return").items():
            if not isinstance(answer, OSError):  # a worker that has just died will get no tasks
                version = answer if isinstance(answer, str) else None
                _require_version(__version__, version, f"the Dask worker at {worker}")

    def _count_threads(self) -> None:
        threads = sum(self._client.nthreads().values())
        if threads == 0 and self._threads != 0:
            log.warning("the Dask cluster at %s has no workers; counting waits for one", self._address)
        self._threads = threads

    def _follow_cluster_size(self) -> None:
        while not self._closed.wait(WORKER_POLL_SECONDS):
            try:
                self._count_threads()
            except Exception as error:  # the next task reports a lost scheduler
                log.debug("cannot ask the Dask scheduler for its workers: %r", error)


def _connect(address: str) -> Client:
    # Dask advises scattering large arguments, but scattered data dies with its worker.
    dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
    # It also logs, with a traceback, each failure that it raises.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(f"--dask: {address!r} is not an address such as tcp://host:8786: {error}") from None
    except (OSError, TypeError) as error:  # TypeError is Dask's word for tls:// without certificates
        raise MotifstreamError(f"cannot reach the Dask scheduler at {address}: {error}") from None


def _require_version(wanted: str, found: str | None, where: str) -> None:
    if found != wanted:
        has = f"motifstream {found}" if found else "no motifstream"
        raise MotifstreamError(f"{where} has {has}, and this is {wanted}: install the same version there")


def _count_on_worker(version: str, payload: bytes) -> Any:
    """Run a pickled task on a Dask worker, after checking that the worker has the client's version.

    Every version must keep this name and signature, so that a worker of another version can refuse the task.
    """
    _require_version(version, __version__, "a Dask worker")
    work, task = pickle.loads(payload)
    return work(task, None)
