"""Three Kafka clients that write alike, and two that read.

With each codec a writer makes three transactions of 300 records, and aborts the second. The first three
records of each go in batches of their own.
"""

import asyncio
import shutil
import subprocess
import uuid
from pathlib import Path

import confluent_kafka
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from motifstream.sources.kafka.fetching.fetcher import RecordFetcher
from tests.fetching.writing import BASE_MS, Record, rows_of
from tests.support.kafka_engines import JAVA, download_jars

COMPRESSIONS = ("none", "gzip", "snappy", "lz4", "zstd")
COMMITTED = len(COMPRESSIONS) * 2 * 300


def contents(number):
    return {
        "key": None if number % 2 else b"key %d" % number,
        "value": None if number % 10 == 4 else b"a b %d\n" % number * (number % 90),
        "headers": None if number % 3 else [("from", b"python"), ("none", None)],
        "partition": 0,
    }


def write_with_java(brokers, topic):
    if not shutil.which("javac"):
        pytest.skip("Kafka's Java client needs a JDK")
    program = Path(__file__).with_name("Write.java")
    command = [*JAVA, "-cp", f"{download_jars()}/*", program, brokers, topic, *COMPRESSIONS]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr[-2000:]


def transactional_producer(brokers, **settings):
    identity = {"bootstrap.servers": brokers, "transactional.id": uuid.uuid4().hex}
    producer = confluent_kafka.Producer(identity | settings)
    producer.init_transactions(60)
    return producer


def write_with_librdkafka(brokers, topic):
    for compression in COMPRESSIONS:
        producer = transactional_producer(brokers, **{"compression.type": compression})
        producer.list_topics(topic, 60)
        for end in (producer.commit_transaction, producer.abort_transaction, producer.commit_transaction):
            producer.begin_transaction()
            for number in range(300):
                producer.produce(topic, timestamp=BASE_MS + number % 7 * 1000, **contents(number))
                if number < 3:
                    producer.flush()
            producer.flush()
            end()


def write_with_aiokafka(brokers, topic):
    async def write(compression):
        options = {"compression_type": compression, "transactional_id": uuid.uuid4().hex}
        async with AIOKafkaProducer(bootstrap_servers=brokers, max_batch_size=200_000, **options) as producer:
            for end in (producer.commit_transaction, producer.abort_transaction, producer.commit_transaction):
                await producer.begin_transaction()
                for number in range(300):
                    content = contents(number)
                    content["key"] = b"key" if content["value"] is None else content["key"]
                    await producer.send(topic, timestamp_ms=BASE_MS + number % 7 * 1000, **content)
                    if number < 3:
                        await producer.flush()
                await producer.flush()
                await end()

    for compression in COMPRESSIONS:
        asyncio.run(write(None if compression == "none" else compression))


def read_with_librdkafka(brokers, topic, offset=0):
    settings = {"group.id": "twin", "enable.auto.commit": False, "enable.partition.eof": True}
    consumer = confluent_kafka.Consumer({"bootstrap.servers": brokers, "fetch.wait.max.ms": 10} | settings)
    consumer.assign([confluent_kafka.TopicPartition(topic, 0, offset)])
    records = []
    try:
        while not (message := consumer.poll(60)).error():
            headers = tuple(message.headers() or ())
            records.append(Record(message.offset(), message.value() or b"", message.timestamp()[1], headers))
    finally:
        consumer.close()
    assert message.error().code() == confluent_kafka.KafkaError._PARTITION_EOF
    return records


def with_fetcher(brokers, topic, use, **options):
    """The result of `await use(consumer, fetcher, partition)`."""

    async def run():
        options.update(bootstrap_servers=brokers, isolation_level="read_committed", fetch_max_wait_ms=10)
        async with asyncio.timeout(120), AIOKafkaConsumer(auto_offset_reset="none", **options) as consumer:
            fetcher, partition = RecordFetcher(consumer), TopicPartition(topic, 0)
            consumer.assign([partition])
            consumer.seek(partition, 0)
            return await use(consumer, fetcher, partition)

    return asyncio.run(run())


def read_with_fetcher(brokers, topic, offset=0, **options):
    async def read(consumer, fetcher, partition):
        consumer.seek(partition, offset)
        records, end = [], (await consumer.end_offsets([partition]))[partition]
        while await fetcher.position(partition) < end:
            records += [row for some in (await fetcher.fetch(100)).values() for row in rows_of(some)]
        return records

    return with_fetcher(brokers, topic, read, **options)
