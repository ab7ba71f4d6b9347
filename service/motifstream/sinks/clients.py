"""The Kafka clients that write, and the topics that they write to."""

import asyncio
import contextlib
from typing import Any

from aiokafka import AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic

from motifstream.errors import MotifstreamError
from motifstream.sources.kafka.clients import DEADLINE_SECONDS, REQUEST_TIMEOUT_MS, adapt, started
from motifstream.sources.kafka.connection import Connection, Unavailable
from motifstream.sources.kafka.topics import describe

# Under the 1 MiB that a broker takes by default, with room for the framing.
MOST_BATCH_BYTES = 1_000_000


class UnsupportedCompression(errors.BrokerResponseError):  # type: ignore[misc]
    errno, message = 76, "UNSUPPORTED_COMPRESSION_TYPE"


class InvalidRecord(errors.BrokerResponseError):  # type: ignore[misc]
    errno, message = 87, "INVALID_RECORD"


# aiokafka knows neither code, and would report each as "UnknownError".
errors.kafka_errors |= {error.errno: error for error in (UnsupportedCompression, InvalidRecord)}

_REFUSALS = {
    (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError): (
        "its max.message.bytes must be at least Kafka's default, 1 MiB"
    ),
    (InvalidRecord,): (
        "the topic is compacted or checks schemas; edges have no key and no schema, "
        "and need a topic with cleanup.policy=delete"
    ),
    (UnsupportedCompression, errors.UnsupportedForMessageFormatError): "try --compression none",
}


def refusal_of(error: BaseException, topic: str) -> MotifstreamError | None:
    """Return an error with advice if the topic rejected a batch for good, or None if a retry may help."""
    for kinds, advice in _REFUSALS.items():
        if isinstance(error, kinds):
            return MotifstreamError(f"{topic} refused a batch: {advice}")
    return None


def producer(
    connection: Connection, compression: str, **options: Any
) -> contextlib.AbstractAsyncContextManager[Any]:
    """Return a context manager that starts and stops an idempotent producer."""
    client = AIOKafkaProducer(
        **connection.client_options(),
        enable_idempotence=True,
        compression_type=None if compression == "none" else compression,
        max_batch_size=MOST_BATCH_BYTES,
        request_timeout_ms=REQUEST_TIMEOUT_MS,
        **options,
    )
    adapt(client.client, connection)
    return started(client, client.stop, client.client)


def admin(connection: Connection) -> contextlib.AbstractAsyncContextManager[Any]:
    client = AIOKafkaAdminClient(**connection.client_options(), request_timeout_ms=REQUEST_TIMEOUT_MS)
    adapt(client._client, connection)
    return started(client, client.close, client._client)


async def create_topic(connection: Connection, topic: str, partitions: int, replication: int) -> int:
    """Create a topic, unless someone else just has, and return its number of partitions."""
    async with admin(connection) as client:
        answer = await client.create_topics([NewTopic(topic, partitions, replication)])
    [(_, code, message)] = answer.topic_errors
    if code not in (0, errors.TopicAlreadyExistsError.errno):
        is_denied = code == errors.TopicAuthorizationFailedError.errno
        cause = "this user lacks the right Create" if is_denied else (message or f"error {code}").rstrip(".")
        raise Unavailable(
            f"there is no topic {topic}, and Kafka would not create it: {cause}; "
            f"create it with {partitions} partition{'s' * (partitions != 1)}"
        )
    return await _await_partitions(connection, topic, 1)


async def grow_topic(connection: Connection, topic: str, partitions: int) -> None:
    """Raise a topic's number of partitions to `partitions`, and wait until the brokers report them."""
    async with admin(connection) as client:
        try:
            await client.create_partitions({topic: NewPartitions(partitions)})
        except errors.InvalidPartitionsError:
            pass  # someone else just has
        except errors.TopicAuthorizationFailedError:
            raise Unavailable(
                f"{topic} needs {partitions} partitions, and this user lacks the right Alter to add them"
            ) from None
    await _await_partitions(connection, topic, partitions)


async def _await_partitions(connection: Connection, topic: str, least: int) -> int:
    async with asyncio.timeout(DEADLINE_SECONDS):
        while (found := len((await describe(connection, topic)).partitions)) < least:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
    return found
