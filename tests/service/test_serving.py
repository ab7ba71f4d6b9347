"""The running service against real Kafka."""

import contextlib
import json
import signal
import urllib.error
import urllib.request
import uuid

import numpy as np
import pytest

from motifstream.cli.main import main
from motifstream.sources.demo.source import Player
from motifstream.state.store import Store
from tests.service.traffic import EXACT, REPEATABLE, START_MS, chatter, command_report, file_report, spread
from tests.support.data import data_path
from tests.support.kafka import refusing_broker
from tests.support.service import Service, serve, serve_to_end


@pytest.mark.parametrize("partitions", [1, 4, 16])
def test_edges_shuffled_within_the_lateness_give_the_answer_of_the_file(kafka, tmp_path, partitions):
    rows = chatter(12_000)
    delays = np.random.default_rng(partitions).integers(0, 3001, len(rows))
    shuffled = [rows[i] for i in np.argsort([row[2] for row in rows] + delays)]
    topic = kafka.create_topic(partitions)
    kafka.send(topic, spread(shuffled, partitions))
    report = serve_to_end(kafka, topic, *REPEATABLE, "--lateness", "3s")
    assert report == file_report(tmp_path, rows, REPEATABLE)


def test_a_zeek_log_in_its_own_order_gives_the_counts_of_count(kafka):
    path = data_path("traffic/rita_zeek_3days.csv.gz")
    topic = kafka.create_topic(4)
    assert main(["produce", str(path), "--brokers", kafka.address, "--topic", topic]) == 0
    served = serve_to_end(kafka, topic, *EXACT, "--lateness", "4d")
    assert served == command_report("count", path, *EXACT[:6])


@pytest.mark.parametrize("estimator", ["overlap", "shifted"])
def test_long_and_undirected_motifs_in_a_flood_are_served_as_a_file_is_estimated(kafka, tmp_path, estimator):
    rows = [(src, dst, START_MS + (time - START_MS) // 20) for src, dst, time in chatter(12_000)]
    patterns = ("bifan", "a>b a>b b>a a>b a>b", "a>b a>c a>d a>e", "a-b b-c c-a")
    question = (*(f"--motif={pattern}" for pattern in patterns), "--delta", "1s", "--seed", 7)
    question += ("--estimator", estimator, "--sample-rate", 1)
    topic = kafka.create_topic(2)
    kafka.send(topic, spread(rows, 2))
    report = serve_to_end(kafka, topic, *question)
    assert report == file_report(tmp_path, rows, question)
    counted = command_report("count", tmp_path / "edges.jsonl", *question[:6])
    values, truth = ([motif["value"] for motif in each["motifs"]] for each in (report, counted))
    assert values == (truth if estimator == "overlap" else pytest.approx(truth, rel=0.1))


def test_a_newcomer_sees_three_edges_arrive_and_what_was_skipped(kafka):
    topic = kafka.create_topic(4)
    with serve(kafka, topic, "--idle-timeout", "200ms", "--log-format", "json") as service:
        service.wait_until_ready()
        values = [b"a b 1700000000", b"b a 1700000001", b"{oops\x1b[2J", b"a a 1700000001", b"a b 1700000002"]
        kafka.send(topic, [(2, value) for value in [*values, b"a b 5000000000"]])
        service.wait_for_metric("records_total", 6)
        stream = service.status()["stream"]
        assert stream["edges"] == service.metric("edges_total") == 3
        assert {k: n for k, n in stream["skipped"].items() if n} == {
            "malformed": 1,
            "self_loop": 1,
            "future": 1,
        }
        assert 1_700_000_000 < stream["next_window_close"] <= 1_700_000_100
        assert [service.get(path)[0] for path in ("/", "/healthz", "/other")] == [200, 200, 404]
        with pytest.raises(urllib.error.HTTPError, match="405"):
            urllib.request.urlopen(f"{service.url}/api/status", data=b"{}")
        assert service.stop(signal.SIGINT) == 0
        messages = [json.loads(line)["message"] for line in service.log.splitlines()]
        assert any("partition 2, offset 2" in message for message in messages)
        assert service.output == ""


def test_windows_close_past_an_empty_partition_and_new_partitions_are_read(kafka):
    topic = kafka.create_topic(2)
    kafka.send(topic, spread(chatter(100), 1))
    options = ("--from", "latest", "--idle-timeout", "200ms", "--lateness", "0")
    with serve(kafka, topic, *EXACT, *options) as service:
        service.wait_until_ready()
        rows = chatter(3000, start_ms=START_MS + 10_000)
        kafka.send(topic, spread(rows, 1))
        service.wait_for(lambda: service.metric("watermark_timestamp_seconds") == rows[-1][2] / 1000)
        service.wait_for_metric("motif_instances_total", 1, motif="fan-out")
        assert service.metric("buffered_edges") == sum(
            t >= rows[-1][2] // 10_000 * 10_000 - 1000 for *_, t in rows
        )
        kafka.grow_topic(topic, 3)
        kafka.send(topic, [(2, value) for _, value in spread(chatter(10, start_ms=rows[-1][2]), 1)])
        service.wait_for_metric("records_total", 3010)
        assert service.metric("edges_total") == 3010
        assert service.metric("consumer_lag_messages") == 0


def test_a_missing_topic_is_named_and_awaited(kafka):
    topic = f"later-{uuid.uuid4().hex}"
    with serve(kafka, topic) as service:
        service.wait_for(lambda: f"the topic {topic} does not exist" in service.get("/readyz")[1])
        assert (service.get("/readyz")[0], service.get("/healthz")[0]) == (503, 200)
        kafka.create_topic(name=topic)
        service.wait_until_ready()
        assert service.stop() == 0


def test_a_run_to_the_end_fails_in_one_line_without_a_broker():
    with (
        refusing_broker() as address,
        Service("serve", "--brokers", address, "--topic", "edges", "--until-end") as service,
    ):
        assert service.wait() == 1
        assert service.log.splitlines()[-1].startswith(f"motifstream: cannot reach Kafka at {address}")
        assert "Traceback" not in service.log


def test_demo_refuses_the_state_directory_of_demo_print(tmp_path):
    with contextlib.closing(Store(tmp_path)) as store:
        store.save(Player(1, 0, START_MS * 10**6).position)
    with Service("demo", "--state-dir", tmp_path) as service:
        assert service.wait() == 2
        assert "holds the state of demo --print: give another --state-dir" in service.log
