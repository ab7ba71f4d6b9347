"""One connection's worth of Kafka clients. After any error the source drops it and makes another."""

import asyncio
import time
from collections import deque
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from motifstream.errors import MotifstreamError
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.fetching.fetcher import RecordFetcher

ANSWER_SECONDS = 5
_SURVEY_SECONDS = 0.5
_STOP_SECONDS = 1

Offsets = dict[int, int]


def make_consumer(connection: Connection, **options: Any) -> AIOKafkaConsumer:
    """A client that never moves an offset of its own accord, and never shows an aborted transaction."""
    safe = {"enable_auto_commit": False, "auto_offset_reset": "none", "isolation_level": "read_committed"}
    return AIOKafkaConsumer(**connection.client_options(), **(safe | options))


async def stop_consumer(consumer: AIOKafkaConsumer) -> None:
    """With the brokers down, `stop` can hang, raise, or pass on the cancellation of its own tasks."""
    stopping = asyncio.ensure_future(consumer.stop())
    stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
    await asyncio.wait([stopping], timeout=_STOP_SECONDS)
    stopping.cancel()


class Link:
    """Reads with one client and asks for offsets with another, whose answers no long fetch can delay."""

    def __init__(self, connection: Connection, topic: str, idle_seconds: float) -> None:
        # The fetcher sleeps for consumer_timeout_ms when all of a broker's partitions are paused.
        self.reader = make_consumer(connection, fetch_max_wait_ms=100, consumer_timeout_ms=50)
        self.fetcher = RecordFetcher(self.reader)
        self.partitions: dict[int, TopicPartition] = {}
        # The end offsets now, and as they were at least an idle timeout before.
        self.ends: Offsets = {}
        self.aged_ends: Offsets = {}
        self._surveyor = make_consumer(connection, metadata_max_age_ms=1000)
        self._connection = connection
        self._topic = topic
        self._has_shrunk = False
        self._idle_seconds = idle_seconds
        self._surveys: deque[tuple[float, Offsets]] = deque()
        self._surveying: asyncio.Task[None] | None = None

    async def open(self) -> None:
        await self._connection.verify()
        async with asyncio.timeout(2 * ANSWER_SECONDS):
            await self._surveyor.start()
            # Asking for the topic by name could create it.
            if self._topic not in await self._surveyor.topics():
                raise MotifstreamError(
                    f"the topic {self._topic} does not exist at {self._connection.brokers}, "
                    "or this user may not see it"
                )
            self._surveyor.assign([TopicPartition(self._topic, 0)])
            self._surveyor.pause(TopicPartition(self._topic, 0))
            while not (numbers := self._surveyor.partitions_for_topic(self._topic)):  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            self.partitions = {number: TopicPartition(self._topic, number) for number in sorted(numbers)}
            await self.reader.start()
            await self._survey()
        self._surveying = asyncio.create_task(self._keep_surveying())

    async def first_offsets(self) -> Offsets:
        return await self._ask(self._surveyor.beginning_offsets)

    @property
    def failure(self) -> BaseException | None:
        task = self._surveying
        return task.exception() if task and task.done() and not task.cancelled() else None

    def has_open_transaction(self, partition: int) -> bool:
        """Its messages lie past the end offset, and may yet be committed."""
        written = self.reader.highwater(self.partitions[partition]) or 0
        return written > (self.reader.last_stable_offset(self.partitions[partition]) or 0)

    def is_outdated(self) -> bool:
        """Whether the topic has shrunk or has other partitions. Raises if the broker stopped answering."""
        if self.failure:
            raise self.failure
        return self._has_shrunk or self._surveyor.partitions_for_topic(self._topic) != self.partitions.keys()

    async def close(self) -> None:
        if self._surveying:
            self._surveying.cancel()
            await asyncio.gather(self._surveying, return_exceptions=True)
        await asyncio.gather(stop_consumer(self.reader), stop_consumer(self._surveyor))

    async def _keep_surveying(self) -> None:
        while True:
            await asyncio.sleep(min(_SURVEY_SECONDS, max(self._idle_seconds / 2, 0.05)))
            await self._survey()

    async def _survey(self) -> None:
        """`highwater` would be free, but stands still while a partition is paused."""
        asked = time.monotonic()
        before, self.ends = self.ends, await self._ask(self._surveyor.end_offsets)
        self._has_shrunk |= any(self.ends[partition] < end for partition, end in before.items())
        self._surveys.append((time.monotonic(), self.ends))
        while self._surveys and self._surveys[0][0] <= asked - self._idle_seconds:
            self.aged_ends = self._surveys.popleft()[1]

    async def _ask(self, question: Any) -> Offsets:
        async with asyncio.timeout(ANSWER_SECONDS):
            answer = await question(list(self.partitions.values()))
        return {partition.partition: offset for partition, offset in answer.items()}
