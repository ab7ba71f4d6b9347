"""Real packers on real Kafka, killed, frozen and replaced."""

import asyncio
import json
import signal
import subprocess
import time
import uuid

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.errors import KafkaError

from motifstream.cli.main import main
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.source import KafkaSource, Subscription
from motifstream.units import SECOND
from tests.support.kafka_live import LiveTraffic
from tests.support.processes import program
from tests.support.service import Service, serve, serve_to_end
from tests.support.traffic import START, dealt, edge_lines

QUESTION = ("--motif", "ping-pong", "--motif", "fan-out", "--delta", "2s", "--seed", 7, "--sample-rate", 1)


def pack(kafka, topic, *options):
    where = ("--brokers", kafka.address, "--topic", topic, "--to", packed(topic))
    return Service("pack", *where, "--session-timeout", "6s", *options)


def packed(topic):
    return f"{topic}-packed"


def edges_by_partition(kafka, topic):
    batches = [Decoder(Reading()).decode([r.value for r in records]).edges for records in kafka.read(topic)]
    return [list(zip(e.src.tolist(), e.dst.tolist(), e.time.tolist(), strict=True)) for e in batches]


def wait_until_packed(kafka, topic, packer):
    group = f"motifstream-pack.{packed(topic)}"
    ends = {TopicPartition(topic, p): rs[-1].offset + 1 for p, rs in enumerate(kafka.read(topic)) if rs}

    def is_done():
        offsets = kafka.admin(lambda admin: admin.list_consumer_group_offsets(group))
        return all(
            partition in offsets and offsets[partition].offset >= end for partition, end in ends.items()
        )

    packer.wait_until_ready()
    packer.wait_for(is_done)


def wait_until_holding(packer, count):
    packer.wait_for(lambda: packer.get("/metrics")[1].count("pack_lag_messages{") == count)


def test_killing_one_packer_and_adding_another_gives_the_totals_of_the_raw_topic(kafka):
    topic = kafka.create_topic(4)
    messages = dealt(edge_lines(40_000, name="host-{}"), 4)
    parts = [messages[start : start + 8_000] for start in range(0, len(messages), 8_000)]
    with pack(kafka, topic) as victim, pack(kafka, topic) as survivor:
        wait_until_holding(victim, 2)
        kafka.send(topic, parts[0])
        victim.wait_for_metric("pack_edges_total", 1)
        kafka.send(topic, parts[1])
        victim.kill()
        with pack(kafka, topic) as newcomer:
            kafka.send(topic, parts[2])
            wait_until_holding(newcomer, 2)
            kafka.send(topic, parts[3])
            newcomer.wait_for_metric("pack_edges_total", 1)
            kafka.send(topic, parts[4])
            wait_until_packed(kafka, topic, survivor)
            assert (newcomer.stop(), survivor.stop()) == (0, 0)
    assert edges_by_partition(kafka, packed(topic)) == edges_by_partition(kafka, topic)
    report = serve_to_end(kafka, packed(topic), *QUESTION)
    assert report == serve_to_end(kafka, topic, *QUESTION)
    assert report["edges"] == 40_000 and all(motif["value"] > 0 for motif in report["motifs"])


def test_a_transaction_that_an_earlier_packer_left_open_is_never_read_or_committed(kafka):
    topic = kafka.create_topic(1)
    kafka.create_topic(1, packed(topic))
    kafka.send(topic, dealt(edge_lines(100), 1))
    group = f"motifstream-pack.{packed(topic)}"

    async def be_replaced_in_mid_transaction():
        async with AIOKafkaProducer(bootstrap_servers=kafka.address, transactional_id=f"{group}.0") as zombie:
            await zombie.begin_transaction()
            await zombie.send_and_wait(packed(topic), b"1 2 3")
            await zombie.send_offsets_to_transaction({TopicPartition(topic, 0): 50}, group)
            with pack(kafka, topic) as packer:
                wait_until_packed(kafka, topic, packer)
                assert packer.stop() == 0
            with pytest.raises(KafkaError):
                await zombie.commit_transaction()

    asyncio.run(be_replaced_in_mid_transaction())
    assert edges_by_partition(kafka, packed(topic)) == edges_by_partition(kafka, topic)


def test_a_frozen_packer_is_not_taken_for_an_idle_partition_and_repeats_nothing_when_it_wakes(kafka):
    topic = kafka.create_topic(2)
    messages = dealt(edge_lines(6_000), 2)
    slowly_replaced = ("--session-timeout", "9s")
    with pack(kafka, topic, *slowly_replaced) as frozen, pack(kafka, topic, *slowly_replaced) as other:
        wait_until_holding(frozen, 1)
        wait_until_holding(other, 1)
        with serve(kafka, packed(topic), *QUESTION, "--idle-timeout", "5s") as service:
            kafka.send(topic, messages[:1_000])
            service.wait_for_metric("records_total", 1_000)
            service.wait_for(lambda: service.metric("partition_idle") == 2)
            frozen.process.send_signal(signal.SIGSTOP)
            kafka.send(topic, messages[1_000:])
            service.wait_for_metric("records_total", 6_000)
            assert service.metric("edges_total") == 6_000
        frozen.process.send_signal(signal.SIGCONT)
        frozen.wait_for(lambda: "another packer has taken it" in frozen.log or "starting again" in frozen.log)
        wait_until_holding(other, 1)
        wait_until_packed(kafka, topic, frozen)
    assert edges_by_partition(kafka, packed(topic)) == edges_by_partition(kafka, topic)


def test_a_packer_reports_its_skips_marks_idleness_and_follows_a_growing_topic(kafka):
    topic = kafka.create_topic(1)
    zeek = {"ts": START, "conn_state": "SF", "id.orig_h": "10.0.0.1", "id.resp_h": "fe80::1"}
    kafka.send(topic, [(0, json.dumps(zeek).encode()), (0, b"{broken")])
    with pack(kafka, topic) as packer:
        packer.wait_for_metric("pack_records_total", 2)
        assert packer.metric("pack_edges_total") == 1
        assert packer.metric("pack_records_skipped_total", reason="malformed") == 1
        assert "partition 0, offset 1 (malformed)" in packer.log
        lint = [program("promtool"), "check", "metrics"]
        subprocess.run(lint, input=packer.get("/metrics")[1], text=True, check=True)

        def last_headers():
            return dict(kafka.read(packed(topic))[0][-1].headers)

        packer.wait_for(lambda: last_headers()["motifstream-pack"] == b"idle")
        assert int(last_headers()["motifstream-lateness-ns"]) > 60 * SECOND

        kafka.grow_topic(topic, 2)
        kafka.send(topic, [(1, b"1 2 1700000001")])
        packer.wait_for_metric("pack_edges_total", 2)
    assert edges_by_partition(kafka, packed(topic)) == edges_by_partition(kafka, topic)


def test_pack_stops_rather_than_repeat_or_skip_edges(kafka):
    topic = kafka.create_topic(1)
    kafka.send(topic, dealt(edge_lines(10), 1))
    with pack(kafka, topic) as packer:
        wait_until_packed(kafka, topic, packer)
        assert packer.stop() == 0
    kafka.send(topic, dealt(edge_lines(10), 1))
    kafka.admin(lambda admin: admin.delete_records({TopicPartition(topic, 0): RecordsToDelete(15)}))
    with pack(kafka, topic) as behind, pack(kafka, topic, "--pack-group", f"{topic}-new") as stranger:
        assert behind.wait() == 1 and "offsets 10 to 14 were deleted" in behind.log
        assert stranger.wait() == 1 and "could repeat edges" in stranger.log


def test_an_output_topic_that_cannot_work_is_refused(kafka, capsys):
    topic = kafka.create_topic(1)
    assert main(["pack", "--brokers", kafka.address, "--topic", topic, "--to", topic]) == 2
    assert "another topic" in capsys.readouterr().err
    kafka.create_topic(3, packed(topic))
    with pack(kafka, topic) as packer:
        assert packer.wait() == 2 and "--to needs as many" in packer.log


def test_a_packer_outlives_its_broker_and_can_be_stopped_without_it(own_kafka):
    topic = own_kafka.create_topic(2)
    messages = dealt(edge_lines(4_000), 2)
    with pack(own_kafka, topic) as packer:
        own_kafka.send(topic, messages[:1_000])
        packer.wait_for_metric("pack_edges_total", 1_000)
        own_kafka.send(topic, messages[1_000:3_000])
        own_kafka.stop(gracefully=False)
        own_kafka.start()
        own_kafka.send(topic, messages[3_000:])
        packer.wait_for_metric("pack_edges_total", 1_001)
        wait_until_packed(own_kafka, topic, packer)
        assert edges_by_partition(own_kafka, packed(topic)) == edges_by_partition(own_kafka, topic)
        own_kafka.stop(gracefully=False)
        assert packer.stop() == 0


def test_a_packer_waits_for_a_topic_that_does_not_exist_yet(kafka):
    topic = f"test-{uuid.uuid4().hex}"
    with pack(kafka, topic) as packer:
        packer.wait_for(lambda: "does not exist" in packer.log)
        assert packer.get("/readyz") == (503, f"the topic {topic} does not exist at {kafka.address}\n")
        kafka.send(kafka.create_topic(1, topic), dealt(edge_lines(3), 1))
        packer.wait_for_metric("pack_edges_total", 3)
        assert packer.get("/readyz")[0] == 200


def test_what_kafka_will_never_take_ends_the_packer_with_the_cause(kafka):
    hasty_topic, topic = kafka.create_topic(1), kafka.create_topic(1)
    kafka.create_topic(1, packed(topic), cleanup_policy="compact")
    with pack(kafka, hasty_topic, "--session-timeout", "3s") as hasty, pack(kafka, topic) as packer:
        assert hasty.wait() == 2 and "does not allow --session-timeout 3s" in hasty.log
        assert packer.wait() == 1 and "the topic is compacted" in packer.log


def test_every_packed_edge_keeps_the_kafka_timestamp_of_its_raw_message(kafka):
    topic, lines = kafka.create_topic(1), edge_lines(4)
    first_ms = int(time.time() - 600) * 1000
    messages = [lines[0], b"{broken", b"\n".join(lines[1:3]), lines[3]]

    async def write():
        async with AIOKafkaProducer(bootstrap_servers=kafka.address) as producer:
            for second, message in enumerate(messages):
                await producer.send_and_wait(topic, message, timestamp_ms=first_ms + 1000 * second)

    async def read():
        source = KafkaSource(Connection(kafka.address), Subscription(packed(topic), until_end=True))
        batches = []
        while not (fetch := await source.fetch(())).is_last:
            batches += fetch.batches
        await source.close()
        return [*batches, *fetch.batches]

    asyncio.run(write())
    with pack(kafka, topic, "--compression", "none") as packer:
        packer.wait_for_metric("pack_edges_total", 4)
        assert packer.stop() == 0
    timestamps_ms = [
        timestamp_ms - first_ms
        for batch in asyncio.run(read())
        for timestamp_ms in batch.edge_timestamps_ms(Decoder(Reading()).decode(batch.messages).message)
    ]
    assert timestamps_ms == [0, 2000, 2000, 3000]


def test_a_packed_topic_at_a_steady_40_messages_a_second_is_counted_as_it_comes(kafka):
    topic = kafka.create_topic(1)
    with pack(kafka, topic) as packer, serve(kafka, packed(topic), *QUESTION, "--lateness", "1s") as service:
        packer.wait_until_ready()
        service.wait_until_ready()
        with LiveTraffic(kafka, topic, partitions=1, per_second=40) as traffic:
            service.wait_for_metric("edges_total", 1)  # by now all that has to be compiled is
            began, sent = time.time(), len(traffic.lines)
            service.wait_for(lambda: (service.metric("watermark_timestamp_seconds") or 0) > began, 60)
            assert service.metric("edges_total") >= sent
            assert service.metric("records_skipped_total") == 0


def test_the_next_packer_of_a_partition_knows_its_header(kafka):
    topic = kafka.create_topic(1)
    for messages in ([b"dst,src,time", b"1,2,1700000000"], [b"3,4,1700000001"]):
        kafka.send(topic, dealt(messages, 1))
        with pack(kafka, topic) as packer:
            packer.wait_for_metric("pack_edges_total", 1)
            assert packer.stop() == 0
    assert [edge[:2] for edge in edges_by_partition(kafka, packed(topic))[0]] == [(2, 1), (4, 3)]
