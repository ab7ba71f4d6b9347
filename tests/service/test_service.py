"""The event loop's part, with a scripted source and executors that stall or fail."""

import asyncio
import contextlib
import errno
import threading
from concurrent.futures import Future
from dataclasses import replace

import pytest
from aiohttp import test_utils

from motifkernels.counting import count_task
from motifstream.errors import MotifstreamError
from motifstream.runtime.serve import service as service_module
from motifstream.runtime.serve.checkpoints import Checkpoints
from motifstream.runtime.serve.pipeline import Pipeline
from motifstream.runtime.serve.service import Service
from motifstream.sources.base import Progress, Source
from motifstream.state.store import Store
from motifstream.web.server import application
from tests.service.feeding import PLAN, fetch_of, pipeline_for
from tests.service.regenerate import MESSAGES
from tests.service.test_pipeline import undisturbed


class Script(Source):
    name = "edges"

    def __init__(self):
        self.next = self.committed = 0

    def resume(self, position):
        self.next = position.get("next", 0)

    def commit(self, position):
        self.committed = position["next"]

    async def fetch(self, paused):
        await asyncio.sleep(0)
        fetch = fetch_of(MESSAGES[self.next : self.next + 100], self.next)
        self.next += 100
        return replace(fetch, progress={0: Progress(ended=self.next == len(MESSAGES))})


class Executor:
    """Counts the first `healthy` tasks at once, and leaves the futures of the others to `fate`."""

    workers, capacity, edges_per_task = 1, 3, 1000

    def __init__(self, healthy=10**9, fate=None, seconds=0.0):
        self.healthy, self.fate, self.seconds = healthy, fate, seconds

    def submit(self, task):
        future = Future()
        self.healthy -= 1
        if self.healthy >= 0:
            future.set_result(replace(count_task(task), seconds=self.seconds))
        elif self.fate:
            self.fate(future)
        return future


@contextlib.contextmanager
def service_in(folder, executor, source=None, pipeline=None):
    source, pipeline = source or Script(), pipeline or pipeline_for()
    with contextlib.closing(Store(folder)) as store:
        if state := store.load():
            pipeline.restore(state)
        source.resume(pipeline.intake.position)
        yield Service(source, pipeline, executor, Checkpoints(store, 0, source.commit))


def report_in(folder, executor=None):
    with service_in(folder, executor or Executor()) as service:
        return asyncio.run(service.run()).as_dict()


@pytest.mark.parametrize(
    "fate",
    [
        lambda f: f.set_exception(MotifstreamError("lost")),
        lambda f: f.set_exception(MemoryError()),
        Future.cancel,
    ],
    ids=["lost", "out of memory", "cancelled"],
)
def test_a_failed_job_stops_the_service_and_a_resumed_run_has_the_same_totals(tmp_path, fate):
    with pytest.raises(MotifstreamError, match=r"lost|counting failed"):
        report_in(tmp_path, Executor(healthy=15, fate=fate))
    assert list(tmp_path.glob("checkpoint-*"))
    assert report_in(tmp_path) == undisturbed()


def test_stalled_counting_pauses_the_fetch_and_cannot_hold_up_a_shutdown(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(service_module, "LAST_CHECKPOINT_SECONDS", 0.3)
    source = Script()

    async def stop_when_stalled(service):
        running = asyncio.create_task(service.run())
        while service.view().intake.messages < 900:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        service.stop()
        return await running

    with service_in(tmp_path, Executor(healthy=5), source) as service:
        assert asyncio.run(stop_when_stalled(service)) is None
        assert service.view().queue.jobs == Executor.capacity
    assert source.committed <= 500 < source.next <= 1100
    assert "no time for a last checkpoint" in caplog.text
    assert report_in(tmp_path) == undisturbed()


def test_a_view_with_no_queued_job_has_the_counts_of_all_its_closed_windows(tmp_path):
    """The views are made while every job waits, and are read as soon as the last job is folded."""
    waiting, pipeline = [], pipeline_for()

    class Waiting(Executor):
        capacity = 100

        def submit(self, task):
            waiting.append((Future(), task))
            return waiting[-1][0]

    class OneFetch(Script):
        async def fetch(self, paused):
            if self.next:
                await asyncio.Event().wait()
            self.next = 500
            return fetch_of(MESSAGES[:500])

    async def first_view_with_an_empty_queue(service):
        running = asyncio.create_task(service.run())
        while not service.view().intake.messages:  # noqa: ASYNC110
            await asyncio.sleep(0)
        for future, task in waiting:
            future.set_result(count_task(task))
        while (view := service.view()).queue.jobs:  # noqa: ASYNC110
            await asyncio.sleep(0)
        running.cancel()
        await asyncio.gather(running, return_exceptions=True)
        return view

    with service_in(tmp_path, Waiting(), OneFetch(), pipeline) as service:
        view = asyncio.run(first_view_with_an_empty_queue(service))
    assert view.results.windows_counted == pipeline.results.totals.windows_counted > 0


def test_http_answers_while_the_pipeline_is_busy_as_when_it_compiles(tmp_path, monkeypatch):
    pipeline, entered, released = pipeline_for(), threading.Event(), threading.Event()
    take = pipeline.take

    def take_when_released(*arguments):
        entered.set()
        assert released.wait(60)
        return take(*arguments)

    async def ask_meanwhile(service):
        running = asyncio.create_task(service.run())
        await asyncio.to_thread(entered.wait)
        async with test_utils.TestClient(test_utils.TestServer(application(service.view))) as client:
            answers = [(await client.get(path)).status for path in ("/metrics", "/readyz", "/api/status")]
        released.set()
        return answers, (await running).edges

    monkeypatch.setattr(pipeline, "take", take_when_released)
    with service_in(tmp_path, Executor(), pipeline=pipeline) as service:
        assert asyncio.run(ask_meanwhile(service)) == ([200, 200, 200], len(MESSAGES))


def test_a_full_disk_shows_and_stops_commits_but_not_counting(tmp_path, monkeypatch, caplog):
    def save_once(store, state):
        if list(tmp_path.glob("checkpoint-*")):
            raise OSError(errno.ENOSPC, "No space left on device")
        return save(store, state)

    source, save = Script(), Store.save
    with monkeypatch.context() as patch, service_in(tmp_path, Executor(), source) as service:
        patch.setattr(Store, "save", save_once)
        with pytest.raises(MotifstreamError, match="No space left"):
            asyncio.run(service.run())
        assert service.view().checkpoints.failures > 0
        assert service.view().checkpoints.age_seconds > 0
    assert (source.next, source.committed) == (len(MESSAGES), 100)
    assert caplog.text.count("No space left") == 1
    assert report_in(tmp_path) == undisturbed()


@pytest.mark.parametrize(("seconds_per_job", "is_overloaded"), [(0.01, False), (100, True)])
def test_only_counting_that_is_slower_than_event_time_lowers_the_rate(
    tmp_path, seconds_per_job, is_overloaded
):
    settings = replace(pipeline_for(replace(PLAN, sample_rate=1)).settings, governed=True)
    pipeline = Pipeline(settings, 1000)
    with service_in(tmp_path, Executor(seconds=seconds_per_job), pipeline=pipeline) as service:
        asyncio.run(service.run())
    assert (pipeline.results.totals.windows_skipped > 0) == is_overloaded
    assert (pipeline.intake.view().sample_rate < 1) == is_overloaded
