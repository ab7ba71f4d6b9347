"""Three real brokers with replication 3 fail under live traffic, and no total changes.

The killed leader always runs. MOTIFSTREAM_TEST_ALL_FAULTS=1 adds the faults that take minutes.
"""

import os
import signal
import time

import pytest

from motifstream.cli.main import main
from tests.support.kafka import Cluster
from tests.support.kafka_live import LiveTraffic
from tests.support.processes import report_of
from tests.support.service import Service, serve, serve_to_end
from tests.support.traffic import edge_lines, write_lines

QUESTION = ("--motif", "ping-pong", "--motif", "fan-in", "--delta", "1s", "--seed", 7, "--sample-rate", 1)
HANG_SECONDS = 45


def kill_the_leader(cluster, topic, wait_for_progress):
    leader = cluster.leader_of(topic)
    leader.stop(gracefully=False)
    try:
        wait_for_progress()
    finally:
        leader.start()


def hang_the_leader(cluster, topic, wait_for_progress):
    leader = cluster.leader_of(topic)
    leader.send_signal(signal.SIGSTOP)
    try:
        time.sleep(HANG_SECONDS)
    finally:
        leader.send_signal(signal.SIGCONT)


def restart_each_broker(cluster, topic, wait_for_progress):
    for node in cluster.nodes.values():
        node.stop()
        node.start()
        cluster.wait_until_whole()


FAULTS = [kill_the_leader]
if os.environ.get("MOTIFSTREAM_TEST_ALL_FAULTS") == "1":
    FAULTS += [hang_the_leader, restart_each_broker]


def replicas_of(cluster, topic):
    return [len(partition["replicas"]) for partition in cluster.partitions(topic)]


@pytest.mark.parametrize("fault", FAULTS)
def test_serve_and_pack_end_with_the_totals_of_an_undisturbed_run(three_brokers, tmp_path, fault):
    cluster = three_brokers
    raw = cluster.create_topic(3, replication=3, min_insync_replicas=2)
    packed = f"{raw}-packed"
    options = {
        topic: (*QUESTION, "--state-dir", tmp_path / topic, "--group", topic) for topic in (raw, packed)
    }
    # The one broker that this service is told of is the one that fails first.
    through_the_leader = Cluster(cluster.leader_of(raw).address)
    with (
        Service("pack", "--brokers", cluster.address, "--topic", raw, "--to", packed) as packer,
        serve(through_the_leader, raw, *options[raw]) as of_raw,
        serve(cluster, packed, *options[packed]) as of_packed,
    ):
        services = of_raw, of_packed

        def wait_for_progress():
            """Until both watermarks have passed the present, which takes edges from every partition."""
            now = time.time()
            for service in services:
                service.wait_for_metric("watermark_timestamp_seconds", now)

        for process in (packer, *services):
            process.wait_until_ready()
        with LiveTraffic(cluster, raw, partitions=3, per_second=200) as traffic:
            wait_for_progress()
            fault(cluster, raw, wait_for_progress)
            cluster.wait_until_whole()
            wait_for_progress()
        for service in services:
            service.wait_for_metric("records_total", len(traffic.lines))
            assert service.metric("records_skipped_total") == 0, service.log
        assert [process.stop() for process in (packer, *services)] == [0, 0, 0]
    undisturbed = report_of("estimate", write_lines(tmp_path / "edges.txt", traffic.lines), *QUESTION)
    assert undisturbed["edges"] == len(traffic.lines) and all(m["value"] for m in undisturbed["motifs"])
    for topic in (raw, packed):
        report = serve_to_end(cluster, topic, *options[topic])
        assert (report["edges"], report["motifs"]) == (undisturbed["edges"], undisturbed["motifs"])
    assert replicas_of(cluster, packed) == [3, 3, 3]


def test_produce_replicates_its_topic_and_a_dead_broker_is_named(three_brokers, tmp_path):
    cluster, path = three_brokers, write_lines(tmp_path / "edges.txt", edge_lines(3))
    assert main(["produce", str(path), "--brokers", cluster.address, "--topic", "new", "--partitions=2"]) == 0
    assert replicas_of(cluster, "new") == [3, 3]
    topic = cluster.create_topic(1, replication=1)
    number = cluster.partitions(topic)[0]["leader"]
    cluster.nodes[number].stop()
    try:
        with serve(cluster, topic) as service:
            cause = f"partition 0 of {topic} has no leader; its replicas are on broker {number}"
            service.wait_for(lambda: cause in service.get("/readyz")[1])
    finally:
        cluster.nodes[number].start()
