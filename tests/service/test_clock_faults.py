"""The service says whose clock is wrong and what to do, and the advice works."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from motifstream.edges import Edges
from motifstream.formats.arrow import encode_arrow
from motifstream.ordering.limits import Limits
from motifstream.runtime.serve.pipeline import Pipeline
from motifstream.sources.base import Batch, Fetch, Progress
from motifstream.units import SECOND, parse_duration
from tests.service import history
from tests.service.feeding import NOW, count, feed, final_report, pipeline_for
from tests.service.regenerate import UNSAMPLED
from tests.service.test_pipeline import resumed, saved

LIVE = Limits(max_future_ns=1800 * SECOND)


def flow(exporter, time):
    fields = {
        "type": "NETFLOW_V9",
        "sampler_address": exporter,
        "src_addr": "10.0.0.1",
        "dst_addr": "10.0.0.2",
    }
    return json.dumps(fields | {"time_flow_start_ns": int(time * 1000) * 10**6}).encode()


def play(seconds, skews_at, limits=LIVE, lateness_ns=5 * SECOND):
    """`skews_at(second)` gives, for each partition, the exporter and the skew of each flow in that second."""
    settings = pipeline_for(limits=limits, lateness_ns=lateness_ns).settings
    pipeline = Pipeline(replace(settings, label="flows:{}".format), 1000)
    for second in range(seconds):
        now, flows = NOW + second, skews_at(second)
        batches = [
            Batch.of(
                p, [flow(name, now + skew) for name, skew in some], range(len(some)), [now * 1000] * len(some)
            )
            for p, some in flows.items()
            if some
        ]
        count(pipeline, pipeline.take(Fetch(batches, dict.fromkeys(flows, Progress())), now), now)
    return pipeline.intake.view(now), pipeline


def advised(fault, flag):
    return parse_duration(re.search(rf"{flag} (\w+)", fault.advice)[1])


HEALTHY = [("192.0.2.1", 0)] * 20


def test_a_slow_exporter_is_named_with_its_offset_and_a_lateness_that_keeps_its_edges(caplog):
    def traffic(_):
        return {0: HEALTHY, 1: [*HEALTHY, ("192.0.2.7", -90)]}

    view, pipeline = play(30, traffic)
    (fault,) = view.clock_faults
    assert (fault.label, fault.exporter, fault.kind) == ("flows:1", "192.0.2.7", "late")
    assert (fault.offset_seconds, fault.edges) == (pytest.approx(-90, abs=2), view.skipped["late"])
    (line,) = [record.getMessage() for record in caplog.records if record.name.endswith("clock_faults")]
    assert re.match(
        r"partition flows:1, exporter '192.0.2.7': .* about 90s behind the others.*--lateness", line
    )
    assert pipeline.intake.view(NOW + 700).clock_faults == []
    assert play(30, traffic, lateness_ns=advised(fault, "--lateness"))[0].skipped["late"] == 0


@pytest.mark.parametrize(
    ("skew", "skipped", "flag"), [(30, 0, "Kafka timestamp"), (7200, 30, "--max-future 3h")]
)
def test_a_fast_exporter_is_named_whether_or_not_its_edges_are_kept(skew, skipped, flag):
    view, _ = play(30, lambda _: {0: [*HEALTHY, ("192.0.2.7", skew)]})
    (fault,) = view.clock_faults
    assert (fault.exporter, fault.kind, fault.edges) == ("192.0.2.7", "ahead", 30)
    assert fault.offset_seconds == pytest.approx(skew, abs=2)
    assert flag in fault.advice
    assert (view.skipped["future"], view.skipped["late"]) == (skipped, 0)


def test_a_stray_exporter_in_old_data_is_named():
    pipeline = pipeline_for()
    flows = [
        flow("192.0.2.1", 1.7e9 + n / 100) if n % 10 else flow("192.0.2.7", 1.71e9) for n in range(22_000)
    ]
    for first in range(0, len(flows), 2000):
        batch = Batch.of(0, flows[first : first + 2000], range(first, first + 2000))
        count(pipeline, pipeline.take(Fetch([batch], {0: Progress(drained=False)}), NOW))
    view = pipeline.intake.view(NOW)
    (fault,) = view.clock_faults
    assert (fault.exporter, fault.edges) == ("192.0.2.7", view.skipped["stray"])
    assert fault.offset_seconds == pytest.approx(1e7, abs=300)


def test_a_partition_that_trails_is_reported_with_a_lateness_that_waits_for_it():
    def traffic(_):
        return {0: HEALTHY[:3], 1: [("192.0.2.7", -1200)] * 3}

    view, _ = play(170, traffic)
    (fault,) = view.clock_faults
    assert (fault.partition, fault.exporter, fault.kind) == (1, "192.0.2.7", "trailing")
    assert fault.offset_seconds == pytest.approx(-1200, abs=5)
    assert [(row.trailing, row.idle) for row in view.partitions] == [(False, False), (True, True)]
    assert play(170, traffic, lateness_ns=advised(fault, "--lateness"))[0].skipped["late"] == 0


def test_a_writer_that_pauses_past_the_patience_is_told_an_idle_timeout_that_waits_for_it():
    def traffic(second):
        return {
            0: HEALTHY[:3],
            1: [] if second % 200 else [("192.0.2.7", -age) for age in range(min(second, 199), -1, -1)],
        }

    (fault,) = play(205, traffic)[0].clock_faults
    patient = replace(LIVE, patience_ns=advised(fault, "--idle-timeout"))
    assert play(205, traffic, patient)[0].skipped["late"] == 0


def test_a_packed_topic_of_40_messages_a_second_is_counted_as_the_raw_one_is():
    """The packer is 3 s behind, and an exporter with a tenth of the edges is 30 s fast."""
    raw, packed = (pipeline_for(limits=LIVE, lateness_ns=None) for _ in range(2))
    for tick in range(1, 80):
        stamps_ms = int(NOW * 1000) + 250 * tick + 25 * np.arange(10)
        times_ms, now = stamps_ms + 30_000 * (np.arange(10) == 3), NOW + tick / 4 + 3
        lines = Batch.of(0, [b"1 2 %d.%03d" % divmod(time, 1000) for time in times_ms], range(10), stamps_ms)
        edges = Edges(np.full(10, 1), np.full(10, 2), times_ms * 10**6)
        table = Batch.of(0, [encode_arrow(edges, {})], [tick], [now * 1000])
        for pipeline, batch in ((raw, lines), (packed, replace(table, packed_timestamps_ms={0: stamps_ms}))):
            count(pipeline, pipeline.take(Fetch([batch], {0: Progress(drained=False)}), now), now)
            assert pipeline.intake.view().edges == 10 * tick
        assert packed.intake.view().watermark == raw.intake.view().watermark
    assert now - packed.intake.view().watermark <= 3 + 5 + 3


def test_a_watermark_that_was_carried_off_is_reset_with_totals_and_baselines_kept(caplog):
    rows = [history.HEADER, *history.ROWS]
    early = [b"b,%d,a" % (history.START + 86_400 + n // 5) for n in range(10)]
    pipeline = pipeline_for(UNSAMPLED)
    feed(pipeline, rows[:23_001])
    feed(pipeline, early)
    feed(pipeline, rows[23_001:23_201])
    assert pipeline.intake.skipped["late"] == 200
    assert "--reset-watermark" in pipeline.intake.view(NOW).clock_faults[0].advice
    before = pipeline.views(NOW)[1]

    pipeline = resumed(saved(pipeline), UNSAMPLED)
    pipeline.reset_watermark(NOW)
    feed(pipeline, rows[23_201:25_001])
    after = pipeline.views(NOW)[1]
    assert (pipeline.intake.skipped["late"], after.warmed_up) == (200, True)
    assert after.alerts["fan-out"] == before.alerts["fan-out"] + 1  # the sweep, found at once

    # The flag may stay on: a sound watermark is left alone.
    pipeline = resumed(saved(pipeline), UNSAMPLED)
    pipeline.reset_watermark(NOW)
    assert caplog.text.count("resetting the watermark") == 1
    feed(pipeline, rows[25_001:26_001])
    unharmed = pipeline_for(UNSAMPLED)
    feed(unharmed, rows[:23_001] + rows[23_201:26_001] + early)
    values = [[motif["value"] for motif in final_report(run)["motifs"]] for run in (pipeline, unharmed)]
    np.testing.assert_allclose(*values)
