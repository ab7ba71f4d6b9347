"""The Kafka source against a real broker, with the faults that have caught other consumers."""

import asyncio
import os
import time
import zlib

import numpy as np
import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.errors import CorruptRecordException, TopicAlreadyExistsError

from motifstream.sources.kafka import losses
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.fetching.fetcher import RecordFetcher
from motifstream.sources.kafka.losses import DataLoss
from motifstream.sources.kafka.packed import (
    BUSY,
    IDLE,
    LATENESS_HEADER,
    PACK_HEADER,
    decode_timestamps,
    encode_timestamps,
)
from motifstream.sources.kafka.source import KafkaSource, Subscription
from tests.support.kafka import Cluster, silent_broker
from tests.support.service import serve, serve_to_end, wait_until
from tests.support.traffic import START, dealt, edge_lines

EXACTLY = ("--motif", "ping-pong", "--delta", "2s", "--seed", 7, "--sample-rate", 1)


@pytest.fixture(autouse=True)
def short_logs_are_believed_at_once(monkeypatch):
    monkeypatch.setattr(losses, "CONFIRM_SECONDS", 0)


class Reader:
    """Calls a source from a test that is not async."""

    def __init__(self, kafka, topic, position=None, **options):
        self.source = KafkaSource(Connection(kafka.address), Subscription(topic, idle_seconds=0.1, **options))
        self.source.resume(position or {})
        self.values = []
        self._runner = asyncio.Runner()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._runner.run(self.source.close())
        self._runner.close()

    def fetch(self, paused=()):
        fetch = self._runner.run(self.source.fetch(paused))
        self.values += [value for batch in fetch.batches for value in batch.messages]
        return fetch

    def commit(self, position):
        self._runner.get_loop().call_soon(self.source.commit, position)

    def until(self, condition, paused=()):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            fetch = self.fetch(paused)
            if fetch.progress and condition(fetch):
                return fetch
        raise TimeoutError


def read_to_end(kafka, topic, position=None, **options):
    with Reader(kafka, topic, position, until_end=True, **options) as reader:
        last = reader.until(lambda fetch: fetch.is_last)
        return reader.values, last.position, reader.source.health()


def numbered(count, prefix=b"", partitions=1):
    return [(n % partitions, b"%s%d" % (prefix, n)) for n in range(count)]


def values_of(messages):
    return [value for _, value in messages]


def create_anew(kafka, topic, partitions):
    def created():
        try:
            return kafka.create_topic(partitions, name=topic)
        except TopicAlreadyExistsError:
            return None

    kafka.admin(lambda admin: admin.delete_topics([topic]))
    wait_until(created)


def test_every_compression_and_a_tombstone_are_read_and_resumed_in_mid_batch(kafka):
    topic, sent = kafka.create_topic(), []
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        messages = [*numbered(50, codec.encode() * 20), (0, None)]
        kafka.send(topic, messages, codec)
        sent += values_of(messages)
    values, position, _ = read_to_end(kafka, topic)
    assert values == [value or b"" for value in sent]
    assert read_to_end(kafka, topic, position)[0] == []
    assert read_to_end(kafka, topic, {"0": {"next_offset": 25}})[0] == values[25:]


def test_aborted_transactions_are_left_out_and_a_last_marker_is_not_waited_for(kafka):
    topic = kafka.create_topic()

    async def write():
        async with AIOKafkaProducer(bootstrap_servers=kafka.address, transactional_id=topic) as producer:
            for value in (b"kept", b"aborted", b"kept too", b"aborted last"):
                await producer.begin_transaction()
                await producer.send_and_wait(topic, value)
                await (producer.commit_transaction if b"kept" in value else producer.abort_transaction)()

    asyncio.run(write())
    with Reader(kafka, topic) as reader:
        reader.until(lambda fetch: fetch.progress[0].drained and fetch.position["0"]["next_offset"] == 8)
        assert reader.source.health().lag == {0: 0}
    values, position, _ = read_to_end(kafka, topic)
    assert reader.values == values == [b"kept", b"kept too"]
    assert read_to_end(kafka, topic, position)[:2] == ([], position)


def test_a_partition_with_an_open_transaction_is_not_drained(kafka):
    topic = kafka.create_topic()

    async def read_around_a_commit(source):
        async with AIOKafkaProducer(bootstrap_servers=kafka.address, transactional_id=topic) as producer:
            async with producer.transaction():
                await producer.send_and_wait(topic, b"pending")
                while not (fetch := await source.fetch(())).progress or fetch.progress[0].drained:
                    assert not fetch.batches
            while not (fetch := await source.fetch(())).batches:
                pass
        await source.close()
        return list(fetch.batches[0].messages)

    source = KafkaSource(Connection(kafka.address), Subscription(topic))
    assert asyncio.run(asyncio.wait_for(read_around_a_commit(source), 60)) == [b"pending"]


def test_an_error_inside_the_client_loses_no_record(kafka, monkeypatch):
    topic, messages = kafka.create_topic(4), numbered(400, partitions=4)
    kafka.send(topic, messages)
    fetch, faults = RecordFetcher.fetch, [CorruptRecordException()]

    async def fail_after_draining(fetcher, timeout_ms):
        fetched = await fetch(fetcher, timeout_ms)
        if fetched and faults:
            raise faults.pop()
        return fetched

    monkeypatch.setattr(RecordFetcher, "fetch", fail_after_draining)
    with Reader(kafka, topic, until_end=True) as reader:
        reader.until(lambda fetch: fetch.is_last)
    assert not faults
    assert sorted(reader.values) == sorted(values_of(messages))


def test_a_run_to_the_end_leaves_what_comes_after_its_start(kafka):
    topic = kafka.create_topic()
    kafka.send(topic, numbered(10))
    with Reader(kafka, topic, until_end=True) as reader:
        reader.until(lambda fetch: True)
        kafka.send(topic, numbered(5, b"later"))
        position = reader.until(lambda fetch: fetch.is_last).position
    assert reader.values == values_of(numbered(10))
    assert read_to_end(kafka, topic, position)[0] == values_of(numbered(5, b"later"))


def test_a_paused_partition_shows_its_lag_is_not_drained_and_can_resume(kafka):
    topic = kafka.create_topic()
    with Reader(kafka, topic) as reader:
        reader.until(lambda fetch: fetch.progress[0].aged_offset == 0, paused={0})
        kafka.send(topic, numbered(10))
        fetch = reader.until(lambda fetch: fetch.progress[0].aged_offset == 10, paused={0})
        assert (fetch.progress[0].drained, reader.source.health().lag, reader.values) == (False, {0: 10}, [])
        reader.until(lambda fetch: fetch.progress[0].drained)
        assert reader.values == values_of(numbered(10))


def test_offsets_that_retention_deleted_are_reported_and_passed_only_on_request(kafka):
    topic = kafka.create_topic()
    kafka.send(topic, numbered(10))
    _, position, _ = read_to_end(kafka, topic)
    kafka.send(topic, numbered(10, b"new"))

    def delete_before(offset):
        kafka.admin(lambda admin: admin.delete_records({TopicPartition(topic, 0): RecordsToDelete(offset)}))

    delete_before(10)
    assert len(read_to_end(kafka, topic, position)[0]) == 10  # only what was read is gone
    with Reader(kafka, topic, position) as reader:
        reader.until(lambda fetch: fetch.progress[0].aged_offset > 0, paused={0})
        delete_before(15)
        with pytest.raises(DataLoss, match=r"offsets 10 to 14 were deleted.*--accept-data-loss"):
            reader.until(lambda fetch: False)
    values, _, health = read_to_end(kafka, topic, position, accept_data_loss=True)
    assert (values, health.data_losses) == (values_of(numbered(10, b"new"))[5:], 1)


@pytest.mark.parametrize("refill", [3, 10, 30])
def test_a_topic_created_anew_is_reported_however_full_it_is(kafka, refill):
    topic = kafka.create_topic()
    kafka.send(topic, numbered(10))
    _, position, _ = read_to_end(kafka, topic)
    create_anew(kafka, topic, 1)
    kafka.send(topic, numbered(refill, b"new"))
    with pytest.raises(DataLoss, match="created anew"):
        read_to_end(kafka, topic, position)
    values, _, health = read_to_end(kafka, topic, position, accept_data_loss=True)
    assert (values, health.data_losses) == (values_of(numbered(refill, b"new")), 1)


def test_a_packed_partition_is_drained_only_while_its_packer_says_so(kafka):
    topic = kafka.create_topic(2)

    async def write(partition, mark, second):
        headers = [(PACK_HEADER, mark), (LATENESS_HEADER, b"7000")]
        async with AIOKafkaProducer(bootstrap_servers=kafka.address) as producer:
            await producer.send_and_wait(topic, b"x", None, partition, int((start + second) * 1000), headers)

    def drained_after(*message):
        asyncio.run(write(*message))
        count = len(reader.values) + 1
        fetch = reader.until(lambda fetch: len(reader.values) == count)
        assert fetch.lateness_ns == 7000
        return [progress.drained for progress in fetch.progress.values()]

    start = time.time()
    with Reader(kafka, topic) as reader:
        assert drained_after(0, IDLE, 0) == [True, False]  # the other packer has not started
        assert drained_after(1, BUSY, 0) == [True, False]
        assert drained_after(1, IDLE, 1) == [True, True]
        assert drained_after(1, IDLE, 5) == [False, True]  # the first has stopped


def test_timestamps_survive_packing_and_a_foreign_header_is_ignored():
    timestamps_ms = np.array([5, 5, 5, -1, 1_700_000_000_000, 5])
    assert decode_timestamps(encode_timestamps(timestamps_ms)).tolist() == timestamps_ms.tolist()
    assert [decode_timestamps(header) for header in (None, b"", b"odd", b"\xff" * 20)] == [None] * 4


def test_a_position_of_checkpoint_format_1_resumes_and_is_still_verified(kafka):
    topic = kafka.create_topic()
    kafka.send(topic, numbered(10))
    last = kafka.read(topic)[0][5]
    fingerprint = zlib.crc32(last.value, zlib.crc32(str(last.timestamp).encode()))
    migrated = {"next_offset": 6, "last_offset": 5, "last_fingerprint": fingerprint}
    assert read_to_end(kafka, topic, {"0": migrated})[0] == values_of(numbered(10))[6:]
    of_another_topic = {"0": migrated | {"last_fingerprint": fingerprint + 1}}
    with pytest.raises(DataLoss, match="not the one read before"):
        read_to_end(kafka, topic, of_another_topic)
    assert read_to_end(kafka, topic, of_another_topic, accept_data_loss=True)[0] == values_of(numbered(10))


def test_a_truncated_log_goes_on_where_it_was_cut_and_is_not_counted_twice(own_kafka, tmp_path):
    lines = edge_lines(2_700)
    cut, refilled, overfilled = topics = [own_kafka.create_topic() for _ in range(3)]
    segments = {topic: own_kafka.folder / "data" / f"{topic}-0" / f"{0:020}.log" for topic in topics}
    for topic in topics:
        own_kafka.send(topic, dealt(lines[:1_900], 1))
    sizes = {topic: segment.stat().st_size for topic, segment in segments.items()}
    for topic in topics:
        own_kafka.send(topic, dealt(lines[1_900:2_000], 1))
    positions = {topic: read_to_end(own_kafka, topic)[1] for topic in topics}
    resuming = (*EXACTLY, "--state-dir", tmp_path)
    assert serve_to_end(own_kafka, cut, *resuming)["edges"] == 2_000

    own_kafka.stop(gracefully=False)
    for topic, segment in segments.items():
        os.truncate(segment, sizes[topic])
    own_kafka.start()
    for topic, news in ((refilled, lines[2_000:2_050]), (overfilled, lines[2_000:])):
        own_kafka.send(topic, dealt(news, 1))
        with pytest.raises(DataLoss, match="truncated"):
            read_to_end(own_kafka, topic, positions[topic])
        values, _, health = read_to_end(own_kafka, topic, positions[topic], accept_data_loss=True)
        assert (values, health.data_losses) == (news, 1)
    with serve(own_kafka, cut, *resuming, "--accept-data-loss") as service:
        service.wait_for(lambda: "going on at offset 1900" in service.log)
        own_kafka.send(cut, dealt(lines[2_000:], 1))
        service.wait_for_metric("records_total", 2_700)
        assert (service.metric("records_total"), service.metric("edges_total")) == (2_700, 2_700)


def test_a_transaction_marker_is_not_taken_for_an_unread_message(kafka):
    topic = kafka.create_topic()

    async def write_with_old_timestamps():
        async with AIOKafkaProducer(bootstrap_servers=kafka.address, transactional_id=topic) as producer:
            for _ in range(3):
                async with producer.transaction():
                    await producer.send_and_wait(topic, b"read", timestamp_ms=int(time.time() - 60) * 1000)

    asyncio.run(write_with_old_timestamps())
    with Reader(kafka, topic) as reader:
        position = reader.until(lambda fetch: len(reader.values) == 3).position
    position["0"] |= {"next_offset": 20, "last_offset": 18}  # as if the log had once been longer
    assert read_to_end(kafka, topic, position, accept_data_loss=True)[0] == []


def test_a_log_that_seems_short_only_for_a_moment_is_no_loss(kafka, monkeypatch):
    monkeypatch.setattr(losses, "CONFIRM_SECONDS", 60)
    topic = kafka.create_topic()
    with Reader(kafka, topic, {"0": {"next_offset": 2}}) as reader:
        assert not reader.fetch().progress
        kafka.send(topic, numbered(3))
        reader.until(lambda fetch: fetch.batches)
        assert (reader.values, reader.source.health().data_losses) == ([b"2"], 0)


def test_a_partition_that_is_gone_no_longer_holds_the_watermark(kafka, tmp_path):
    topic, lines = kafka.create_topic(2), edge_lines(6_000)
    kafka.send(topic, dealt(lines[:1_000], 2))
    resuming = (*EXACTLY, "--state-dir", tmp_path)
    serve_to_end(kafka, topic, *resuming)
    create_anew(kafka, topic, 1)
    kafka.send(topic, dealt(lines[1_000:], 1))
    with serve(kafka, topic, *resuming, "--accept-data-loss") as service:
        service.wait_for_metric("edges_total", 6_000)
        service.wait_for(lambda: (service.metric("watermark_timestamp_seconds") or 0) > START + 60, 30)
        assert "partition 1 of" in service.log and 'partition="1"' not in service.get("/metrics")[1]


def test_a_deleted_topic_is_not_created_again(kafka):
    topic = kafka.create_topic(2)
    with Reader(kafka, topic, group=f"{topic}-lag") as reader:
        reader.commit(reader.until(lambda fetch: True).position)
        kafka.admin(lambda admin: admin.delete_topics([topic]))
        for _ in range(200):
            reader.fetch()
            if "does not exist" in (reader.source.health().problem or ""):
                break
        reader.fetch()
        assert kafka.partitions(topic) == []
        assert reader.source.health().problem == f"the topic {topic} does not exist at {kafka.address}"


def test_brokers_that_accept_and_never_answer_are_passed_over(kafka):
    topic = kafka.create_topic()
    kafka.send(topic, numbered(3))
    with silent_broker() as first, silent_broker() as second:
        brokers = Cluster(f"{first},{second},{kafka.address}")
        assert read_to_end(brokers, topic)[0] == values_of(numbered(3))


def test_several_topics_are_one_graph_in_whatever_order_they_are_named(kafka, tmp_path):
    lines = edge_lines(3_000)
    whole, one, other = kafka.create_topic(), *sorted(kafka.create_topic(2) for _ in range(2))
    kafka.send(whole, dealt(lines, 1))
    resuming = (*EXACTLY, "--state-dir", tmp_path, "--group", one)
    kafka.send(one, dealt(lines[0:1_000:2], 2))
    kafka.send(other, dealt(lines[1:1_000:2], 2))
    with serve(kafka, f"{one},{other}", *resuming) as service:
        service.wait_for_metric("edges_total", 1_000)
        assert service.metric("consumer_lag_messages", partition=f"{other}:1") == 0
        assert service.stop() == 0
    committed = kafka.admin(lambda admin: admin.list_consumer_group_offsets(one))
    assert {partition: saved.offset for partition, saved in committed.items()} == {
        TopicPartition(topic, number): 250 for topic in (one, other) for number in (0, 1)
    }
    kafka.send(one, dealt(lines[1_000::2], 2))
    kafka.send(other, dealt(lines[1_001::2], 2))
    report = serve_to_end(kafka, other, "--topic", one, *resuming)
    assert report == serve_to_end(kafka, whole, *EXACTLY) and report["motifs"][0]["value"] > 0
