"""The fetcher on a real broker, held to what librdkafka reads."""

import struct
import time

import pytest
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.consumer import fetcher as aiokafka_fetcher
from aiokafka.record.legacy_records import LegacyRecordBatchBuilder

from motifstream.sources.kafka.fetching import seam, unpacker
from motifstream.sources.kafka.fetching.records import FetchedRecords
from tests.fetching import clients
from tests.fetching.clients import read_with_fetcher, read_with_librdkafka
from tests.fetching.writing import BASE_MS, CONTROL, Record, batch, rows_of
from tests.support.kafka import Broker
from tests.support.kafka_engines import KafkaUnavailable


@pytest.fixture(scope="module")
def broker():
    """Its log cleaner does not wait its usual 15 seconds."""
    try:
        with Broker(settings={"log.cleaner.backoff.ms": 100}) as broker:
            yield broker
    except KafkaUnavailable as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="module")
def topic(broker):
    topic = broker.create_topic()
    clients.write_with_librdkafka(broker.address, topic)
    return topic


@pytest.mark.parametrize(
    "write", [clients.write_with_aiokafka, clients.write_with_librdkafka, clients.write_with_java]
)
def test_it_reads_just_what_librdkafka_reads(broker, write, caplog):
    topic = broker.create_topic()
    write(broker.address, topic)
    expected = read_with_librdkafka(broker.address, topic)
    assert len(expected) == clients.COMMITTED
    assert read_with_fetcher(broker.address, topic) == expected
    # Small responses end in the middle of a batch, and start in the middle of a transaction.
    assert read_with_fetcher(broker.address, topic, max_partition_fetch_bytes=150) == expected
    for offset in (100, 400, 1000, 2000, 2800, 3700):
        assert read_with_fetcher(broker.address, topic, offset) == [r for r in expected if r.offset >= offset]
    assert "a message at a time" not in caplog.text


def test_log_append_time(broker):
    topic = broker.create_topic(message_timestamp_type="LogAppendTime")
    clients.write_with_librdkafka(broker.address, topic)
    records = read_with_fetcher(broker.address, topic)
    assert records == read_with_librdkafka(broker.address, topic)
    assert min(record.timestamp_ms for record in records) > BASE_MS + 10**9


def has_empty_control_batch(folder):
    for segment in folder.glob("*.log"):
        try:
            data = segment.read_bytes()
        except FileNotFoundError:  # the cleaner is at work
            continue
        while len(data) >= 61:
            length, attributes, count = struct.unpack(">8xi9xh34xi", data[:61])
            if attributes & CONTROL and not count:
                return True
            data = data[12 + length :]
    return False


def test_compaction_leaves_gaps_and_an_empty_control_batch(broker):
    eager = {"segment_ms": 1, "delete_retention_ms": 0, "min_cleanable_dirty_ratio": 0}
    topic = broker.create_topic(cleanup_policy="compact", **eager)
    settings = {"compression.type": "lz4", "transactional.id": topic}
    fenced = clients.transactional_producer(broker.address, **settings)
    fenced.begin_transaction()
    fenced.produce(topic, b"a b 1", b"a", partition=0)
    fenced.flush()
    # Its marker is the last word of a producer, so the cleaner empties that batch but keeps it.
    clients.transactional_producer(broker.address, **settings)
    kept = clients.transactional_producer(broker.address, **{"compression.type": "lz4"})

    def commit(keys):
        kept.begin_transaction()
        for key in keys:
            kept.produce(topic, b"a b 1" * 20, key.encode(), partition=0)
        kept.commit_transaction()

    commit("bbacd")
    deadline = time.monotonic() + 60
    while not has_empty_control_batch(broker.folder / "data" / f"{topic}-0"):
        assert time.monotonic() < deadline, "the cleaner left no empty control batch"
        commit("e")
    # The cleaner may still be at work on the later records, but the first that stay are settled.
    records = read_with_fetcher(broker.address, topic)[:3]
    assert [record.offset for record in records] == [3, 4, 5]
    assert records == read_with_librdkafka(broker.address, topic)[:3]


def test_a_response_in_pieces_obeys_pause_and_seek(broker, topic, monkeypatch):
    monkeypatch.setattr(unpacker, "PIECE_RECORDS", 10)

    async def use(consumer, fetcher, partition):
        async def next_offsets():
            while not (fetched := await fetcher.fetch(100)):
                pass
            return fetched[partition].offsets.tolist()

        assert await next_offsets() == list(range(10))
        assert await fetcher.position(partition) == 10
        consumer.pause(partition)
        assert await fetcher.fetch(1) == {}
        consumer.resume(partition)
        assert await next_offsets() == list(range(10, 20))
        consumer.seek(partition, 5)
        assert await fetcher.position(partition) == 5
        assert await next_offsets() == list(range(5, 15))

    clients.with_fetcher(broker.address, topic, use)


def test_without_the_seam_it_reads_the_same_and_says_so(broker, topic, monkeypatch, caplog):
    monkeypatch.setattr(seam, "_install", seam._install.__wrapped__)
    monkeypatch.setattr(seam, "_EXPECTED_PARAMETERS", ["those", "of", "another", "version"])
    assert read_with_fetcher(broker.address, topic) == read_with_librdkafka(broker.address, topic)
    assert "a message at a time" in caplog.text and "does not give access" in caplog.text


def test_batches_of_an_older_format_are_left_to_aiokafka():
    """Kafka 4 still serves such batches from old logs, but nothing can write one to it."""
    builder = LegacyRecordBatchBuilder(magic=1, compression_type=0, batch_size=1000)
    builder.append(1, BASE_MS, None, b"old")
    newer, older = batch([Record(0)]), bytes(builder.build())
    assert seam._install()

    def items(response, offset):
        records = aiokafka_fetcher.MemoryRecords(response)
        arguments = TopicPartition("t", 0), records, None, offset, None, seam._wants_batches, True, 1
        return list(aiokafka_fetcher.PartitionRecords(*arguments))

    assert [item.end_offset for item in items(newer + older, 0)] == [1]
    fallen_back = items(older + batch([Record(2)]), 1)
    assert all(isinstance(item, ConsumerRecord) for item in fallen_back)
    assert rows_of(FetchedRecords.of(fallen_back)) == [Record(1, b"old")]
