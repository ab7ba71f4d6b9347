import logging
from dataclasses import replace

import numpy as np
import pytest

from motifkernels.motif import parse_motifs
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.estimators.jobs import Windows
from motifstream.ordering.limits import Limits
from motifstream.runtime.serve.governor import Governor
from motifstream.state import codec
from motifstream.state.fit import binding_settings, fit_plan
from motifstream.units import SECOND
from tests.service.feeding import NOW, PLAN, feed, fetch_of, final_report, pipeline_for, snapshot_of
from tests.service.regenerate import MESSAGES, SAVED, UNSAMPLED, saved_pipeline


def undisturbed(plan=PLAN):
    pipeline = pipeline_for(plan)
    feed(pipeline, MESSAGES)
    return final_report(pipeline)


def resumed(data, plan=PLAN):
    pipeline = pipeline_for(plan)
    pipeline.restore(codec.decode(data))
    return pipeline


def saved(pipeline):
    return b"".join(codec.encode(snapshot_of(pipeline)))


def test_a_restart_after_every_batch_changes_neither_totals_nor_detection():
    steady, restarted = pipeline_for(), pipeline_for()
    for first in range(0, len(MESSAGES), 97):
        feed(steady, MESSAGES[first : first + 97])
        feed(restarted, MESSAGES[first : first + 97])
        restarted = resumed(saved(restarted))
    assert restarted.views(NOW)[1].detection == steady.views(NOW)[1].detection
    assert final_report(restarted) == undisturbed()


def test_a_restart_keeps_what_the_decoder_has_learned():
    pipeline = pipeline_for()
    feed(pipeline, [b"time,bytes,dst,port,src", b"1700000000,1700000900,7,1,8"])
    pipeline = resumed(saved(pipeline))
    feed(pipeline, [b"1700000001,1700000900,7,1,8"])
    edges = Edges.concat([pipeline.intake.cutter.buffer, *pipeline.intake.merger.held()])
    assert (edges.src.tolist(), edges.time.tolist()) == (
        [8, 8],
        [1_700_000_000 * SECOND, 1_700_000_001 * SECOND],
    )


def test_a_restart_keeps_the_lateness_of_the_format():
    pipeline = pipeline_for(lateness_ns=None)
    feed(
        pipeline, [b'{"src_addr":"10.0.0.1","dst_addr":"10.0.0.2","time_flow_start_ns":1700000000000000000}']
    )
    restarted = pipeline_for(lateness_ns=None)
    restarted.restore(codec.decode(saved(pipeline)))
    assert restarted.intake.view().lateness_seconds == 120


def test_a_restart_keeps_the_names_of_the_edges_that_are_held():
    pipeline = pipeline_for()
    feed(pipeline, [b"anna 2001:db8::1 1700000000"])
    intake = resumed(saved(pipeline)).intake
    (edges,) = filter(len, intake.merger.held())
    assert [intake.names.name_of(key) for key in (*edges.src, *edges.dst)] == ["anna", "2001:db8::1"]


def test_a_snapshot_is_not_changed_by_what_comes_after_it():
    pipeline = saved_pipeline()
    state, data = snapshot_of(pipeline), saved(pipeline)
    feed(pipeline, MESSAGES[SAVED:])
    assert b"".join(codec.encode(state)) == data


def test_adding_and_removing_a_motif_keeps_the_other_totals():
    plan = replace(UNSAMPLED, motifs=parse_motifs(["burst", "fan-out"]))
    pipeline = resumed(saved(saved_pipeline()), plan)
    feed(pipeline, MESSAGES[SAVED:])
    (burst, fan_out), (all_bursts, all_fan_outs) = (
        final_report(pipeline)["motifs"],
        undisturbed(plan)["motifs"],
    )
    assert fan_out == all_fan_outs
    assert fan_out["value"] > 0
    assert 0 < burst["value"] < all_bursts["value"]


@pytest.mark.parametrize(
    ("change", "topic", "complaint"),
    [
        ({}, "other", "--topic edges"),
        ({"delta_ns": 5 * SECOND}, "edges", "--delta 1s"),
        ({"ties": "arrival"}, "edges", "--ties strict"),
        ({"estimator": "overlap"}, "edges", "--estimator shifted"),
        ({"window_factor": 3}, "edges", "--window-factor 10"),
        ({"shifts": 2}, "edges", "--shifts 4"),
        ({"seed": 8}, "edges", "--seed 7"),
    ],
)
def test_settings_that_do_not_fit_the_checkpoint_are_named(change, topic, complaint):
    with pytest.raises(UsageError, match=f"made with {complaint} .*another --state-dir"):
        fit_plan(replace(PLAN, **change), topic, binding_settings(PLAN, "edges"), seed_was_given=True)


def test_names_leave_with_their_edges():
    pipeline = pipeline_for()
    for first in range(0, 60_000, 2000):
        feed(
            pipeline, [b"a%d b%d %.2f" % (n, n, 1_700_000_000 + n / 100) for n in range(first, first + 2000)]
        )
    assert len(pipeline.intake.names) < 15_000
    assert not any(pipeline.intake.names.name_of(key)[0] == "#" for key in pipeline.intake.cutter.buffer.src)


def test_a_window_that_outgrows_the_buffer_is_cut_visibly_and_later_ones_are_whole(caplog):
    pipeline = pipeline_for(limits=Limits(buffered_edges=5000))
    feed(pipeline, MESSAGES[:1000])
    for _ in range(20):
        feed(pipeline, [b"%d %d 1700000125" % (n, n + 1) for n in range(1000)])
        assert pipeline.intake.view().buffered_edges <= 6000
    feed(pipeline, MESSAGES[1000:1200])
    overflow = pipeline.intake.view().skipped["overflow"]
    feed(pipeline, MESSAGES[1200:])
    view = pipeline.intake.view()
    assert (view.skipped["overflow"], view.records) == (overflow, 23_000)
    assert overflow >= 15_000
    assert caplog.text.count("raise --buffer-limit") == 1


def test_the_log_is_loud_once_when_nearly_all_messages_fail_and_calm_about_a_few(caplog):
    pipeline = pipeline_for()
    for first in range(0, 500, 10):
        feed(pipeline, [*MESSAGES[first : first + 10], b"{oops"])
    assert [record.levelno for record in caplog.records] == [logging.WARNING]
    assert "partition 0, offset 10 (malformed)" in caplog.text
    for _ in range(10):
        feed(pipeline, [b'{"from_host": "a"}'] * 500)
    assert pipeline.intake.view().unreadable
    assert caplog.text.count("nearly all messages cannot be read") == 1
    feed(pipeline, MESSAGES[500:])
    assert not pipeline.intake.view().unreadable


def test_what_looks_wrong_with_the_stream_is_logged_once(caplog):
    pipeline = pipeline_for()
    for _ in range(3):
        feed(pipeline, [b"a a %d" % (1_700_000_000 + n) for n in range(2000)])
    assert caplog.text.count("nearly all edges are self-loops") == 1


def govern(loads):
    """The rate after each 10 s window, given how many workers it would take to count all of it."""
    governor, rates = Governor(10 * SECOND), []
    for index, load in enumerate(loads):
        start, counted = np.full(1000, index * 10 * SECOND), np.arange(1000) < 1000 * governor.rate
        ones = np.ones(1000, np.int64)
        windows = Windows(0 * ones, start, start + 10 * SECOND, ones, ones * governor.rate, counted, ones)
        governor.observe(windows, seconds=10 * load * counted.mean(), workers=2)
        rates.append(governor.rate)
    return rates


def test_the_rate_stays_at_1_while_workers_keep_pace_and_through_one_dear_window():
    assert govern([1.7] * 10 + [100] + [1.7] * 10) == [1] * 21


def test_the_rate_falls_until_workers_keep_pace_and_rises_again():
    rates = govern([0.1] * 3 + [40] * 10 + [0.1] * 5)
    assert all(0.5 < 40 * rate / 2 < 0.9 for rate in rates[4:13])
    assert rates[-1] == 1


def test_a_restart_keeps_the_numbers_of_messages_skips_windows_and_bytes():
    def numbers(pipeline):
        intake, results = pipeline.views(NOW)
        windows = results.windows_counted, results.windows_skipped
        return intake.messages, intake.skipped["malformed"], intake.buffered_bytes, *windows

    pipeline = pipeline_for()
    feed(pipeline, [*MESSAGES, b"{oops", b"{oops"])
    before = numbers(pipeline)
    assert before[:2] == (len(MESSAGES) + 2, 2) and all(before)
    assert numbers(resumed(saved(pipeline))) == before


def test_a_restart_keeps_the_lateness_that_the_writer_advised():
    pipeline, restarted = pipeline_for(lateness_ns=None), pipeline_for(lateness_ns=None)
    pipeline.take(replace(fetch_of(MESSAGES[:10]), lateness_ns=777 * SECOND), NOW)
    restarted.restore(codec.decode(saved(pipeline)))
    assert restarted.intake.view().lateness_seconds == 777


def test_a_restart_without_a_seed_takes_that_of_the_checkpoint():
    settings = binding_settings(PLAN, "edges")
    assert fit_plan(replace(PLAN, seed=8), "edges", settings, seed_was_given=False) == PLAN
