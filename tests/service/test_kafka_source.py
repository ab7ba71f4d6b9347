"""The Kafka source against a real broker, with the faults that have caught other consumers."""

import asyncio
import time

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.errors import CorruptRecordException, TopicAlreadyExistsError

from motifstream.sources.kafka import losses
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.fetching.fetcher import RecordFetcher
from motifstream.sources.kafka.losses import DataLoss
from motifstream.sources.kafka.packed import BUSY, IDLE, LATENESS_HEADER, PACK_HEADER
from motifstream.sources.kafka.source import KafkaSource, Subscription
from tests.support.service import wait_until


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

    def until(self, condition, paused=()):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            fetch = self._runner.run(self.source.fetch(paused))
            self.values += [value for batch in fetch.batches for value in batch.messages]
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
    assert read_to_end(kafka, topic, {"0": [25]})[0] == values[25:]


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
