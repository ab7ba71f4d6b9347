"""No counter steps back after a crash."""

import asyncio
import contextlib
import errno

from prometheus_client.parser import text_string_to_metric_families

from motifstream.runtime.serve.checkpoints import Checkpoints
from motifstream.runtime.serve.service import Service
from motifstream.sources.base import Fetch, Source
from motifstream.state.ledger import CounterFiles
from motifstream.state.store import Store
from tests.service.feeding import fetch_of, pipeline_for
from tests.service.regenerate import MESSAGES, scrape_of
from tests.service.test_service import Executor

TRAFFIC = [
    message if n % 7 else b"a a 1700000000" if n % 2 else b"{oops" for n, message in enumerate(MESSAGES)
]


class Broker(Source):
    """It holds the messages up to `end`, and is away while that is behind the reader."""

    name = "edges"

    def __init__(self):
        self.next = self.end = 0

    async def fetch(self, paused):
        await asyncio.sleep(0.01)
        if self.end <= self.next:
            return Fetch([], {}, {"next": self.next})
        first, self.next = self.next, self.end
        return fetch_of(TRAFFIC[first : self.end], first)


def counters_of(service):
    families = text_string_to_metric_families(scrape_of(service.view()))
    return {
        (sample.name.removeprefix("motifstream_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
        if family.type in ("counter", "histogram")
    }


def scrapes_until_a_crash(folder, ends):
    """Only the first fetch is in a checkpoint. There is a scrape at the start and after each fetch."""

    async def run(service):
        running, scrapes = asyncio.create_task(service.run()), [counters_of(service)]
        for broker.end in ends:
            while pipeline.intake.position.get("next") != broker.end or service.view().queue.jobs:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            for _ in range(2):  # the first may have been made before the fetch
                shown = service.view().intake
                while service.view().intake is shown:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
            scrapes.append(counters_of(service))
        running.cancel()
        await asyncio.gather(running, return_exceptions=True)
        return scrapes

    broker, pipeline = Broker(), pipeline_for()
    with contextlib.closing(Store(folder)) as store:
        if state := store.load():
            pipeline.restore(state)
            broker.next = state["intake"]["position"]["next"]
        return asyncio.run(run(Service(broker, pipeline, Executor(seconds=1), Checkpoints(store, 1e9, id))))


def test_a_restart_while_the_broker_is_away_shows_what_was_shown_before(tmp_path):
    before = scrapes_until_a_crash(tmp_path, [500, 2000])
    after = scrapes_until_a_crash(tmp_path, [500, 1000, 2500])
    assert before[-1]["records_total",] == 2000
    assert after[0] == after[1] == before[-1]
    assert [scrape["records_total",] for scrape in after] == [2000, 2000, 2000, 2500]
    for earlier, later in zip(before + after, (before + after)[1:], strict=False):
        assert all(later[series] >= value for series, value in earlier.items())
        skipped = sum(value for series, value in later.items() if series[0] == "records_skipped_total")
        assert later["records_total",] == later["edges_total",] + skipped


def test_counters_without_a_checkpoint_are_forgotten(tmp_path):
    scrapes_until_a_crash(tmp_path, [500, 2000])
    for checkpoint in tmp_path.glob("checkpoint-*"):
        checkpoint.unlink()
    assert scrapes_until_a_crash(tmp_path, [100])[-1]["records_total",] == 100
    assert scrapes_until_a_crash(tmp_path, [])[0]["records_total",] == 100


def test_counters_that_cannot_be_saved_are_still_shown(tmp_path, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(CounterFiles, "save", refuse)
    assert scrapes_until_a_crash(tmp_path, [500, 600])[-1]["records_total",] == 600
    assert caplog.text.count("cannot save the counters") == 1


def test_a_write_that_is_cut_short_leaves_the_entry_before(tmp_path):
    ledger = CounterFiles(tmp_path)
    for edges in (10**9, 2, 3):
        ledger.save({"edges": edges})
    assert CounterFiles(tmp_path).load() == {"edges": 3}
    (tmp_path / "counters-1").write_bytes((tmp_path / "counters-1").read_bytes()[:-3])
    assert CounterFiles(tmp_path).load() == {"edges": 2}
