"""The buffer's limit in bytes, and the names that count towards it."""

import json

import pytest

from motifstream.cli.options.event_time import MIB, container_memory, default_buffer_bytes, parse_size
from motifstream.ordering.limits import Limits
from motifstream.sources.base import Batch, Fetch, Progress
from tests.service import history
from tests.service.feeding import NOW, count, feed, fetch_of, pipeline_for
from tests.service.regenerate import UNSAMPLED
from tests.service.test_pipeline import saved


def long_names(first, edges, time):
    return [b"a%0999d b%0999d %.3f" % (n, n, 1_700_000_000 + time) for n in range(first, first + edges)]


def test_ever_new_long_names_stay_within_the_limit_and_later_windows_are_whole(caplog):
    limit = 8 * MIB
    pipeline = pipeline_for(limits=Limits(buffered_bytes=limit))
    for first in range(0, 6000, 100):
        feed(pipeline, long_names(first, 100, 0))
        assert pipeline.intake.view().buffered_bytes <= 1.1 * limit
    assert len(saved(pipeline)) <= 0.4 * limit
    overflow = pipeline.intake.skipped["overflow"]
    assert overflow > 4000
    assert "raise --buffer-bytes" in caplog.text
    for first in range(6000, 12_000, 100):
        feed(pipeline, long_names(first, 100, first / 10))
    assert pipeline.intake.skipped["overflow"] <= overflow + 200


def test_a_partition_with_long_names_is_paused_before_it_fills_the_buffer():
    pipeline = pipeline_for(limits=Limits(buffered_bytes=8 * MIB))
    progress = {0: Progress(), 1: Progress(drained=False)}
    for first in range(0, 6000, 100):
        if not pipeline.intake.merger.paused:
            pipeline.take(Fetch([Batch.of(0, long_names(first, 100, first), range(100))], progress), NOW)
    assert (pipeline.intake.merger.paused, pipeline.intake.skipped["overflow"]) == ({0}, 0)


def test_a_name_stays_while_a_job_that_may_blame_it_is_being_counted():
    pipeline = pipeline_for(UNSAMPLED)
    feed(pipeline, [history.HEADER, *history.ROWS[: history.SWEEP_AT - 100]])
    jobs = pipeline.take(fetch_of(history.ROWS[history.SWEEP_AT - 100 : history.SWEEP_AT + 500]), NOW)
    loops = [b"n%d,%d,n%d" % (n, history.START, n) for n in range(10_000)]
    jobs += pipeline.take(fetch_of(loops), NOW)
    assert len(pipeline.intake.names) < 300
    count(pipeline, jobs)
    assert "intruder" in json.dumps(pipeline.views(NOW)[1].detection["alerts"])


@pytest.mark.parametrize(
    ("text", "size"),
    [("2Gi", 2**31), ("2 GiB", 2**31), ("1.5gb", 15 * 10**8), ("500M", 5 * 10**8), ("1048576", MIB)],
)
def test_sizes_are_read_as_people_and_kubernetes_write_them(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize("text", ["", "500", "-1G", "2 gigs", "1e9"])
def test_what_is_no_size_is_refused(text):
    with pytest.raises(ValueError, match="such as 500MB"):
        parse_size(text)


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/", {"memory.max": "1073741824"}, 2**30),
        ("0::/", {"memory.max": "max"}, None),
        ("0::/pod/app", {"pod/app/memory.max": "max", "pod/memory.max": "536870912"}, 2**29),
        ("5:cpu:/x\n4:memory:/docker/1", {"memory/memory.limit_in_bytes": "1073741824"}, 2**30),
        ("4:memory:/", {"memory/memory.limit_in_bytes": "9223372036854771712"}, None),
        (None, {}, None),
    ],
)
def test_the_memory_limit_of_a_container_is_found(tmp_path, groups, files, limit):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert container_memory(tmp_path) == limit


def test_the_default_follows_the_container_and_is_modest_without_one():
    assert default_buffer_bytes(10**7, 1024 * MIB) == 384 * MIB
    assert default_buffer_bytes(10**7, 100 * MIB) == 32 * MIB
    assert default_buffer_bytes(10**7, None) <= 1024 * MIB
