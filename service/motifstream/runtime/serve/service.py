"""The event loop's part: it moves fetches, jobs and checkpoints along, and computes nothing itself.

    source → _feed → queue of jobs and barriers → _fold → checkpoints

The pipeline runs on one thread of its own, one fetch behind the source. A full queue stops `_feed`, and
with it the fetching.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterable
from concurrent.futures import Future

from motifkernels.task import Counts
from motifstream.errors import MotifstreamError
from motifstream.estimators.jobs import Job
from motifstream.estimators.report import Report
from motifstream.executors.base import Executor
from motifstream.runtime.serve.checkpoints import Barrier, Checkpoints
from motifstream.runtime.serve.pipeline import Pipeline
from motifstream.runtime.serve.published import Published
from motifstream.runtime.threads import Worker
from motifstream.sources.base import Fetch, Source
from motifstream.views import QueueView, ServiceView

log = logging.getLogger(__name__)

LAST_CHECKPOINT_SECONDS = 15
CLOSE_SECONDS = 5
_VIEW_SECONDS = 0.1


class Service:
    """Runs a pipeline between a source and an executor, and offers its latest state through `view`."""

    def __init__(
        self, source: Source, pipeline: Pipeline, executor: Executor, checkpoints: Checkpoints
    ) -> None:
        self._source = source
        self._pipeline = pipeline
        self._executor = executor
        self._checkpoints = checkpoints
        self._worker = Worker("pipeline")
        self._queue: asyncio.Queue[Future[Counts] | Barrier] = asyncio.Queue()
        self._jobs = 0
        self._folded = asyncio.Event()
        self._stopping = asyncio.Event()
        self._impatient = asyncio.Event()
        self._published = Published(checkpoints.store)
        self._views = self._published.no_lower(*pipeline.views(time.time()))
        self._jobs_missing_from_views = 0

    def view(self) -> ServiceView:
        settings, executor = self._pipeline.settings, self._executor
        # A job is queued until its counts show, so that an empty queue never stands beside stale totals.
        jobs = min(max(self._jobs, self._jobs_missing_from_views), executor.capacity)
        queue = QueueView(jobs, executor.capacity, executor.workers)
        health, saved = self._source.health(), self._checkpoints.view()
        return ServiceView(settings.source, settings.plan, health, *self._views, queue, saved)

    def stop(self) -> None:
        """Ask the service to write a last checkpoint and end. A second call gives up on that checkpoint."""
        (self._impatient if self._stopping.is_set() else self._stopping).set()

    async def run(self) -> Report | None:
        """Serve until the source ends, which gives a report, or until `stop`."""
        parts = (self._feed(), self._fold(), self._publish(), self._stop_in_time())
        tasks = [asyncio.create_task(part) for part in parts]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            return done.pop().result()
        finally:
            await _cancel(tasks)
            self._worker.close()
            self._checkpoints.close()
            self._published.close()
            await asyncio.wait([asyncio.create_task(self._source.close())], timeout=CLOSE_SECONDS)

    async def _feed(self) -> Report | None:
        """Fetch until the source ends or the service stops, processing each fetch during the next."""
        fetch = await self._fetch()
        while fetch and not fetch.is_last:
            taking = asyncio.create_task(self._take(fetch))
            try:
                fetch = await self._fetch()
                await taking
            finally:
                taking.cancel()
        if fetch:
            await self._take(fetch)
        await self._save_last()
        if not fetch:
            return None
        await self._submit(await self._worker.run(self._pipeline.finish))
        await self._queue.join()
        return await self._worker.run(self._pipeline.report)

    async def _fetch(self) -> Fetch | None:
        """Return the next fetch, or None once the service is to stop.

        An abandoned fetch loses nothing, since no checkpoint includes its position.
        """
        if self._stopping.is_set():
            return None
        fetching = asyncio.create_task(self._source.fetch(self._pipeline.intake.merger.paused))
        stopping = asyncio.create_task(self._stopping.wait())
        try:
            await asyncio.wait([fetching, stopping], return_when=asyncio.FIRST_COMPLETED)
            return fetching.result() if fetching.done() else None
        finally:
            fetching.cancel()
            stopping.cancel()

    async def _take(self, fetch: Fetch) -> None:
        jobs = await self._worker.run(self._pipeline.take, fetch, time.time())
        if fetch.progress:  # a mistyped topic must not get a checkpoint that binds the directory to it
            self._checkpoints.note(self._pipeline.progress())
        await self._submit(jobs)
        if self._checkpoints.is_due:
            is_first = not self._checkpoints.has_begun
            await self._send_barrier()
            if is_first:  # it fixes the seed and where `--from latest` began, which no restart could redo
                await self._checkpoints.settled()

    async def _submit(self, jobs: Iterable[Job]) -> None:
        """Start each job and queue its future, waiting whenever the executor is at its capacity."""
        for job in jobs:
            while self._jobs >= self._executor.capacity:
                self._folded.clear()
                await self._folded.wait()
            self._jobs += 1
            self._queue.put_nowait(self._executor.submit(job.task))

    async def _send_barrier(self) -> None:
        self._checkpoints.begin()
        begun = await self._worker.run(self._pipeline.begin_snapshot) if self._checkpoints.store else None
        self._queue.put_nowait(Barrier(self._pipeline.intake.position, begun))

    async def _save_last(self) -> None:
        await self._checkpoints.settled()
        if self._checkpoints.has_news:
            await self._send_barrier()
            await self._checkpoints.settled()
        if self._checkpoints.failure:
            raise MotifstreamError(f"{self._checkpoints.failure}; a restart will go on from an earlier one")

    async def _fold(self) -> None:
        """Take counts and barriers from the queue in order, folding the counts and completing the
        checkpoints.

        A failed job ends the service here, before any barrier behind it can be written.
        """
        while True:
            item = await self._queue.get()
            if isinstance(item, Barrier):
                state = item.begun and await self._worker.run(self._pipeline.complete_snapshot, item.begun)
                self._checkpoints.write(item.position, state)
            else:
                counts = await _counts_of(item)
                await self._worker.run(self._pipeline.fold, counts, time.time(), self._executor.workers)
                self._jobs -= 1
                self._folded.set()
            self._queue.task_done()

    async def _publish(self) -> None:
        while True:
            await asyncio.sleep(_VIEW_SECONDS)
            views, unfolded_jobs = await self._worker.run(
                lambda: (self._pipeline.views(time.time()), self._pipeline.unfolded_jobs)
            )
            self._views = await self._published.record(*views)
            self._jobs_missing_from_views = unfolded_jobs

    async def _stop_in_time(self) -> None:
        """After `stop`, return when the time for a last checkpoint has run out, which ends `run`."""
        await self._stopping.wait()
        log.info("stopping")
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(
                self._impatient.wait(), LAST_CHECKPOINT_SECONDS if self._checkpoints.store else 1
            )
        if self._checkpoints.store:
            log.warning("no time for a last checkpoint; a restart will read again from the one before")


async def _counts_of(future: Future[Counts]) -> Counts:
    """Await a job's counts, and turn any failure of the executor into a MotifstreamError."""
    try:
        return await asyncio.wrap_future(future)
    except MotifstreamError:
        raise
    except Exception as error:
        raise MotifstreamError(f"counting failed: {error!r}") from error
    except asyncio.CancelledError:
        task = asyncio.current_task()
        if task and not task.cancelling():
            raise MotifstreamError("counting failed: the executor gave a job up") from None
        raise


async def _cancel(tasks: "list[asyncio.Task[Report | None]]") -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
