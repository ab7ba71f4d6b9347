"""Crashes and restarts end with the totals of a run that was never disturbed."""

import contextlib
import os
import random
import time

from aiokafka import TopicPartition

from motifstream.state.store import Store
from tests.service.feeding import PLAN, final_report, pipeline_for
from tests.service.traffic import EXACT, REPEATABLE, chatter, file_report, spread
from tests.support.service import serve, serve_to_end

KILLS = int(os.environ.get("MOTIFSTREAM_TEST_KILLS", "3"))
PORTION = 6000


def test_kills_at_random_moments_change_nothing(kafka, tmp_path):
    rows, topic = chatter(PORTION * KILLS), kafka.create_topic(4)
    messages, rng = spread(rows, 4), random.Random(1)
    state = ("--state-dir", tmp_path / "state", "--checkpoint-interval", "10ms", "--idle-timeout", "100ms")
    options = (*REPEATABLE, *state, "--lateness", "60s", "--group", topic)
    shown = 0
    for kill in range(KILLS):
        with serve(kafka, topic, *options) as service:
            assert service.metric("records_total") >= shown
            service.wait_for_metric("edges_total", kill * PORTION - 100)
            for first in range(kill * PORTION, (kill + 1) * PORTION, PORTION // 4):
                kafka.send(topic, messages[first : first + PORTION // 4])
            time.sleep(rng.random() ** 2 / 3)
            shown = service.metric("records_total")
            service.kill()
            assert kill == 0 or "resuming from a checkpoint" in service.log
    assert serve_to_end(kafka, topic, *options) == file_report(tmp_path, rows, REPEATABLE)
    committed = kafka.admin(lambda admin: admin.list_consumer_group_offsets(topic))
    assert {p: mark.offset for p, mark in committed.items()} == {
        TopicPartition(topic, p): len(rows) // 4 for p in range(4)
    }


def test_a_broker_restart_changes_nothing_and_shows_in_readyz(own_kafka, tmp_path):
    rows, topic = chatter(8000), own_kafka.create_topic(4)
    messages, options = spread(rows, 4), (*REPEATABLE, "--state-dir", tmp_path / "state")
    own_kafka.send(topic, messages[:2000])
    with serve(own_kafka, topic, *options, "--idle-timeout", "1s", "--lateness", "60s") as service:
        service.wait_for_metric("edges_total", 2000)
        own_kafka.send(topic, messages[2000:4000])
        own_kafka.stop(gracefully=False)
        service.wait_for(lambda: "cannot reach Kafka" in service.get("/readyz")[1])
        assert service.metric("source_up") == 0
        own_kafka.start()
        own_kafka.send(topic, messages[4000:])
        service.wait_for_metric("edges_total", 8000)
        assert service.get("/readyz")[0] == 200
        own_kafka.stop(gracefully=False)
        assert service.stop() == 0  # with the broker down, where aiokafka's own stop can hang
        assert "Traceback" not in service.log
    pipeline = pipeline_for(PLAN, topic)
    with contextlib.closing(Store(tmp_path / "state")) as store:
        pipeline.restore(store.load())
    assert final_report(pipeline) == file_report(tmp_path, rows, REPEATABLE)


def test_a_run_to_the_end_leaves_its_windows_open_and_its_seed_for_the_next(kafka, tmp_path):
    rows, topic = chatter(4000), kafka.create_topic(2)
    messages, state = spread(rows, 2), ("--state-dir", tmp_path / "state")
    kafka.send(topic, messages[:2001])
    assert serve_to_end(kafka, topic, *REPEATABLE, *state) == file_report(tmp_path, rows[:2001], REPEATABLE)
    kafka.send(topic, messages[2001:])
    seedless = [option for option in REPEATABLE if option not in ("--seed", "7")]
    assert serve_to_end(kafka, topic, *seedless, *state) == file_report(tmp_path, rows, REPEATABLE)
    with serve(kafka, topic, *REPEATABLE, *state, "--delta", "2s") as service:
        assert service.wait() == 2
        assert "made with --delta 1s (now 2s)" in service.log


def test_a_watermark_that_was_carried_off_is_reported_and_reset(kafka, tmp_path):
    rows, topic = chatter(3000), kafka.create_topic(1)
    early = chatter(3, start_ms=rows[0][2] + 86_400_000)
    options = (*EXACT, "--state-dir", tmp_path / "state", "--idle-timeout", "100ms")
    kafka.send(topic, spread(rows[:1000] + early, 1))
    with serve(kafka, topic, *options) as service:
        service.wait_for_metric("watermark_timestamp_seconds", early[0][2] / 1000 - 10)
        kafka.send(topic, spread(rows[1000:2000], 1))
        service.wait_for_metric("records_skipped_total", 1000, reason="late")
        assert "--reset-watermark" in service.status()["stream"]["clock_faults"][0]["advice"]
        assert service.stop() == 0
    kafka.send(topic, spread(rows[2000:], 1))
    report = serve_to_end(kafka, topic, *options, "--reset-watermark")
    expected = file_report(tmp_path, rows[:1000] + rows[2000:] + early, EXACT)
    assert (report["edges"], report["skipped"]["late"]) == (2003, 1000)
    assert report["motifs"] == expected["motifs"]
