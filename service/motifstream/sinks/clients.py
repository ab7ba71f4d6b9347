"""The life of a Kafka client that writes, and the topics that it writes to."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Any

from aiokafka import AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic

from motifstream.errors import MotifstreamError
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.fetching.fetcher import RecordFetcher
from motifstream.sources.kafka.link import make_consumer

# aiokafka retries without end while a broker is down, so every wait on it has a deadline.
ANSWER_SECONDS = 30
GOODBYE_SECONDS = 2
# Under the 1 MiB that a broker takes by default, with room for the framing.
MOST_BATCH_BYTES = 1_000_000

KAFKA_FAILURES = (errors.KafkaError, OSError)


def producer(connection: Connection, **options: Any) -> contextlib.AbstractAsyncContextManager[Any]:
    defaults = {"enable_idempotence": True, "compression_type": "lz4", "max_batch_size": MOST_BATCH_BYTES}
    client = AIOKafkaProducer(**connection.client_options(), **defaults, **options)
    return _running(client, client.stop)


def consumer(connection: Connection, **options: Any) -> contextlib.AbstractAsyncContextManager[Any]:
    client = make_consumer(connection, **options)
    return _running(client, client.stop)


@contextlib.asynccontextmanager
async def reader(connection: Connection, **options: Any) -> AsyncIterator[tuple[Any, RecordFetcher]]:
    """A consumer, and the fetcher through which its records are taken."""
    client = make_consumer(connection, **options)
    fetcher = RecordFetcher(client)
    async with _running(client, client.stop):
        yield client, fetcher


def admin(connection: Connection) -> contextlib.AbstractAsyncContextManager[Any]:
    client = AIOKafkaAdminClient(**connection.client_options())
    return _running(client, client.close)


@contextlib.asynccontextmanager
async def _running(client: Any, stop: Any) -> AsyncIterator[Any]:
    try:
        async with asyncio.timeout(ANSWER_SECONDS):
            await client.start()
        yield client
    finally:
        stopping = asyncio.ensure_future(stop())
        stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
        try:
            # Not a timeout: a producer that is cancelled while it stops goes on waiting for its broker.
            await asyncio.wait([stopping], timeout=GOODBYE_SECONDS)
        finally:
            if not stopping.done() and isinstance(client, AIOKafkaProducer):
                await client.client.close()


async def partition_count(connection: Connection, topic: str) -> int:
    """How many partitions a topic has, or 0 if there is no such topic."""
    async with admin(connection) as client:
        # Asking for it by name would make some brokers create it.
        topics = await client.describe_topics()
    return sum(len(found["partitions"]) for found in topics if found["topic"] == topic)


async def create_topic(connection: Connection, topic: str, partitions: int) -> None:
    """Create a topic with the broker's default replication, unless someone else just has."""
    request = NewTopic(topic, partitions, replication_factor=-1, replica_assignments={})
    async with admin(connection) as client:
        [(_, code, message)] = (await client.create_topics([request])).topic_errors
    if code not in (0, errors.TopicAlreadyExistsError.errno):
        raise MotifstreamError(f"there is no topic {topic!r}, and Kafka would not create it: {message}")
    await _await_partitions(connection, topic, 1)


async def grow_topic(connection: Connection, topic: str, partitions: int) -> None:
    async with admin(connection) as client:
        with contextlib.suppress(errors.InvalidPartitionsError):  # someone else just has
            await client.create_partitions({topic: NewPartitions(partitions)})
    await _await_partitions(connection, topic, partitions)


async def _await_partitions(connection: Connection, topic: str, least: int) -> None:
    async with asyncio.timeout(ANSWER_SECONDS):
        while await partition_count(connection, topic) < least:  # noqa: ASYNC110 (Kafka has no event for it)
            await asyncio.sleep(0.1)
