"""Sends decoded files to a topic, at once or at their own pace."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import dataclass

import numpy as np
from aiokafka.errors import KafkaError

from motifkernels.arrays import Ints
from motifstream.errors import MotifstreamError
from motifstream.formats.decoded import Decoded
from motifstream.runtime.threads import Worker
from motifstream.sinks import clients
from motifstream.sinks.messages import Encoder
from motifstream.sinks.pacing import Pacer
from motifstream.sinks.topic import TopicWriter
from motifstream.sources.kafka.connection import KAFKA_FAILURES, Connection
from motifstream.sources.kafka.topics import describe, diagnose
from motifstream.units import MAX_TIME_NS, SECOND

LONG_PAUSE_SECONDS = 30
REPLICATION = 3
_ATTEMPTS = 3


@dataclass(frozen=True)
class Production:
    """The settings of one run of `produce`. `speed` is relative to event time, and None sends at once."""

    connection: Connection
    topic: str
    new_partitions: int  # for a topic that does not exist yet
    encode: Encoder
    speed: float | None
    tell: Callable[[str], None]
    compression: str = "lz4"

    async def send(self, batches: Iterable[Decoded]) -> int:
        """Send every edge, and return their number."""
        writer = None
        try:
            partitions = await self._prepare_topic()
            async with clients.producer(self.connection, self.compression) as producer:
                writer = TopicWriter(producer, self.topic, partitions, self.encode)
                await self._write(writer, batches)
                return writer.edges_written
        except KAFKA_FAILURES as error:
            sent = f" (edges acknowledged before that: {writer.edges_written:,})" if writer else ""
            cause = clients.refusal_of(error, self.topic) or await diagnose(
                self.connection, error, [self.topic]
            )
            raise MotifstreamError(f"{cause}{sent}") from None

    async def _prepare_topic(self) -> int:
        """Return the topic's number of partitions, creating it if need be.

        It tries several times, since the request may go to a broker that has just hung.
        """
        for _ in range(_ATTEMPTS - 1):
            with contextlib.suppress(KafkaError, OSError):
                return await self._find_or_create_topic()
        return await self._find_or_create_topic()

    async def _find_or_create_topic(self) -> int:
        layout = await describe(self.connection, self.topic)
        if layout.partitions:
            return len(layout.partitions)
        replication = min(REPLICATION, len(layout.brokers))
        partitions = await clients.create_topic(self.connection, self.topic, self.new_partitions, replication)
        self.tell(f"created the topic {self.topic}, with a replication factor of {replication}")
        return partitions

    async def _write(self, writer: TopicWriter, batches: Iterable[Decoded]) -> None:
        pacer = Pacer(self.speed) if self.speed else None
        started, disorder = None, _Disorder()
        async for decoded in _in_background(batches):
            disorder.note(decoded.edges.time)
            started = started or time.monotonic()
            for due, edges in pacer.schedule(decoded.edges) if pacer else [(0.0, decoded.edges)]:
                pause = started + due - time.monotonic()
                if pause > LONG_PAUSE_SECONDS:
                    self.tell(f"at this speed, the next edge is due in {pause:,.0f} s")
                await asyncio.sleep(pause)
                await writer.write(edges, decoded.names)
        if disorder.seconds:
            self.tell(
                f"the edges are not in time order: serve keeps them all with --lateness {disorder.seconds}s"
            )


class _Disorder:
    """Tracks how many seconds an edge has been behind an earlier one at most, to advise a lateness."""

    def __init__(self) -> None:
        self.seconds = 0
        self._newest = -MAX_TIME_NS

    def note(self, time: Ints) -> None:
        if len(time):
            newest = np.maximum(np.maximum.accumulate(time), self._newest)
            behind_ns = int((newest - time).view(np.uint64).max())
            self.seconds, self._newest = max(self.seconds, -(-behind_ns // SECOND)), int(newest[-1])


async def _in_background(batches: Iterable[Decoded]) -> AsyncIterator[Decoded]:
    """Read on a thread that nobody waits for at the end, since a pipe may stay silent for ever."""
    reader = Worker("read")
    remaining = iter(batches)
    try:
        while (decoded := await reader.run(lambda: next(remaining, None))) is not None:
            yield decoded
    except OSError as error:
        raise MotifstreamError(f"cannot read the input: {error}") from None
    finally:
        reader.close()
