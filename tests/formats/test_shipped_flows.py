"""Suricata's flows as Filebeat ships them, through a real broker to /metrics."""

import json
import random
from datetime import UTC, datetime

from tests.formats.test_independence import JUNK
from tests.support.service import serve

OPTIONS = ("--delta", "1s", "--sample-rate", "1", "--seed", "7", "--idle-timeout", "200ms")
MOTIFS = ("ping-pong", "burst", "fan-out", "fan-in")


def flows():
    """A minute of flows, and then 200 that close all their windows and are too far apart to form a motif."""
    chance = random.Random(1)
    for seconds in (*(n / 20 for n in range(1200)), *range(900, 1300, 2)):
        start = datetime.fromtimestamp(1_700_000_000 + seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S.%f%z")
        src, dst = (f"10.0.0.{n}" for n in chance.sample(range(1, 7), 2))
        yield json.dumps({"event_type": "flow", "src_ip": src, "dest_ip": dst, "flow": {"start": start}})


def shipped(record):
    return json.dumps(
        {"@timestamp": "2024-01-01T00:00:00Z", "message": record, "log": {"offset": 1}}
    ).encode()


def counts(service):
    return [service.metric("motif_instances_total", motif=motif) for motif in MOTIFS]


def test_wrapped_flows_among_junk_and_across_a_restart_count_as_the_bare_ones(kafka, tmp_path):
    records, bare, wrapped = list(flows()), kafka.create_topic(1), kafka.create_topic(1)
    kafka.send(bare, [(0, record.encode()) for record in records])
    with serve(kafka, bare, *OPTIONS) as service:
        service.wait_for_metric("edges_total", len(records))
        service.wait_for(
            lambda: service.metric("buffered_edges") <= 200 and not service.metric("queued_jobs")
        )
        expected = counts(service)
    assert all(expected)
    messages = [(0, one) for n, record in enumerate(records) for one in (JUNK[-1 - n % 9], shipped(record))]
    for part, edges in ((messages[:1400], 700), (messages[1400:], len(records))):
        kafka.send(wrapped, part)
        with serve(kafka, wrapped, *OPTIONS, "--state-dir", tmp_path) as service:
            service.wait_for_metric("edges_total", edges)
            if edges == len(records):
                service.wait_for(lambda: counts(service) == expected, 30)
                assert service.metric("records_skipped_total") == len(records)
                assert "resuming from a checkpoint" in service.log
            assert service.stop() == 0
