"""The two consumers through which the source reads. After any error it closes both and makes new ones."""

import asyncio
import time
from collections import deque
from typing import Any

from aiokafka import TopicPartition

from motifstream.sources.kafka.clients import make_consumer, stop_consumer
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.fetching.fetcher import FETCH_SIZES, RecordFetcher
from motifstream.sources.kafka.topics import Topics, describe_existing

ANSWER_SECONDS = 5
_POLL_SECONDS = 0.5

Offsets = dict[int, int]


class Consumers:
    """One consumer that fetches records, and another that polls the partitions' end offsets.

    They are separate so that a long fetch cannot delay the offsets. Partitions go by their `Topics.number`.
    """

    def __init__(self, connection: Connection, topics: Topics, idle_seconds: float) -> None:
        # The fetcher sleeps for consumer_timeout_ms when all of a broker's partitions are paused.
        self.reader = make_consumer(connection, fetch_max_wait_ms=100, consumer_timeout_ms=50, **FETCH_SIZES)
        self.fetcher = RecordFetcher(self.reader)
        self.partitions: dict[int, TopicPartition] = {}
        # The end offsets now, and as they were at least an idle timeout before.
        self.ends: Offsets = {}
        self.aged_ends: Offsets = {}
        self._poller = make_consumer(connection, metadata_max_age_ms=1000)
        self._connection = connection
        self._topics = topics
        self._numbers_by_topic: dict[str, set[int]] = {}
        self._has_shrunk = False
        self._idle_seconds = idle_seconds
        self._polls: deque[tuple[float, Offsets]] = deque()
        self._polling: asyncio.Task[None] | None = None

    async def find_partitions(self) -> None:
        for topic in self._topics.names:
            numbers = (await describe_existing(self._connection, topic)).partitions
            self._numbers_by_topic[topic] = set(numbers)
            partitions = [TopicPartition(topic, number) for number in numbers]
            self.partitions |= {self._topics.number(partition): partition for partition in partitions}

    async def open(self) -> None:
        async with asyncio.timeout(2 * ANSWER_SECONDS):
            await self._poller.start()
            self._poller.assign(list(self.partitions.values()))  # which keeps their metadata fresh
            self._poller.pause(*self.partitions.values())
            await self.reader.start()
            await self._poll_end_offsets()
        self._polling = asyncio.create_task(self._keep_polling())

    async def first_offsets(self) -> Offsets:
        return await self._ask(self._poller.beginning_offsets)

    @property
    def failure(self) -> BaseException | None:
        """The error that ended the polling of end offsets, or None if there was none."""
        task = self._polling
        return task.exception() if task and task.done() and not task.cancelled() else None

    def has_open_transaction(self, partition: int) -> bool:
        """Whether the partition has messages past its end offset that may yet be committed."""
        written = self.reader.highwater(self.partitions[partition]) or 0
        return written > (self.reader.last_stable_offset(self.partitions[partition]) or 0)

    def is_outdated(self) -> bool:
        """Whether a topic has shrunk or has other partitions. Raises if a leader stopped answering."""
        if self.failure:
            raise self.failure
        known = self._numbers_by_topic
        return self._has_shrunk or any(self._poller.partitions_for_topic(t) != known[t] for t in known)

    async def close(self) -> None:
        if self._polling:
            self._polling.cancel()
            await asyncio.gather(self._polling, return_exceptions=True)
        await asyncio.gather(stop_consumer(self.reader), stop_consumer(self._poller))

    async def _keep_polling(self) -> None:
        while True:
            await asyncio.sleep(min(_POLL_SECONDS, max(self._idle_seconds / 2, 0.05)))
            await self._poll_end_offsets()

    async def _poll_end_offsets(self) -> None:
        """Ask the brokers for the end offsets, and update `ends` and `aged_ends`.

        The reader's `highwater` would need no request, but it is not updated while a partition is paused.
        """
        asked = time.monotonic()
        before, self.ends = self.ends, await self._ask(self._poller.end_offsets)
        self._has_shrunk |= any(self.ends[partition] < end for partition, end in before.items())
        self._polls.append((time.monotonic(), self.ends))
        while self._polls and self._polls[0][0] <= asked - self._idle_seconds:
            self.aged_ends = self._polls.popleft()[1]

    async def _ask(self, question: Any) -> Offsets:
        async with asyncio.timeout(ANSWER_SECONDS):
            answer = await question(list(self.partitions.values()))
        return {self._topics.number(partition): offset for partition, offset in answer.items()}
