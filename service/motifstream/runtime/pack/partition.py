"""Copies one partition into the same partition of another topic as Arrow batches, exactly once.

Each transaction holds the batches together with the offset that they end at. The transactional id belongs to
the partition, not to the process. Starting a producer with it aborts the transaction that any earlier holder
left open and bars that holder from committing again, and only then is the offset read. So the promise holds
even when two processes both believe that the partition is theirs; the group only keeps them from quarrelling.
"""

import asyncio
import contextlib
import json
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from aiokafka import TopicPartition, errors

from motifstream.edges import Edges
from motifstream.errors import MotifstreamError
from motifstream.formats.decoded import Decoded
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.metrics.pack import PackMetrics
from motifstream.node_keys import Names
from motifstream.runtime.skip_log import SkipLog
from motifstream.runtime.threads import Worker
from motifstream.sinks import clients
from motifstream.sinks.messages import PackedMessage, packed_messages
from motifstream.sources.base import Batch
from motifstream.sources.kafka.clients import DEADLINE_SECONDS, reader
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.cursor import Cursor
from motifstream.sources.kafka.fetching.fetcher import FETCH_SIZES, RecordFetcher
from motifstream.sources.kafka.fetching.records import FetchedRecords
from motifstream.sources.kafka.losses import CONFIRM_SECONDS
from motifstream.sources.kafka.packed import BUSY, IDLE, LATENESS_HEADER, PACK_HEADER, TIMESTAMPS_HEADER

GATHER_SECONDS = 0.1
GATHER_MESSAGES = 32_768
GATHER_BYTES = 16 * 2**20
IDLE_MARK_SECONDS = 1.0
# The decoder's state is committed as the offset's metadata, so that the next owner knows a header too.
_STATE_PREFIX = "motifstream-decoder-1:"
_MOST_METADATA_BYTES = 4096  # Kafka's default


@dataclass(frozen=True)
class PackSettings:
    connection: Connection
    topic: str
    to: str
    group: str
    reading: Reading
    start: str | None  # "earliest" or "latest" for a group with no offset, if the user has said which
    session_seconds: float
    compression: str = "lz4"


class PartitionPacker:
    """Packs one partition until stopped. After any failure, a new one must start from the last commit."""

    def __init__(self, settings: PackSettings, partition: int, metrics: PackMetrics, worker: Worker) -> None:
        self._settings = settings
        self._input = TopicPartition(settings.topic, partition)
        self._output = TopicPartition(settings.to, partition)
        self._metrics = metrics
        self._worker = worker
        self._skip_log = SkipLog()
        self._decoder = Decoder(settings.reading)
        self._producer: Any = None
        self._consumer: Any = None
        self._fetcher: RecordFetcher
        self._next_idle_mark = 0.0

    async def run(self, stop: asyncio.Event) -> None:
        connection, partition = self._settings.connection, self._input.partition
        fence = f"{self._settings.group}.{partition}"
        async with contextlib.AsyncExitStack() as stack:
            self._producer = await stack.enter_async_context(
                clients.producer(connection, self._settings.compression, transactional_id=fence)
            )
            self._consumer, self._fetcher = await stack.enter_async_context(
                reader(connection, fetch_max_wait_ms=100, **FETCH_SIZES)
            )
            async with asyncio.timeout(DEADLINE_SECONDS):
                if partition not in await self._producer.partitions_for(self._settings.to):
                    raise errors.UnknownTopicOrPartitionError(f"{self._settings.to} lacks this partition")
                offset = await self._committed_offset()
            self._consumer.assign([self._input])
            self._consumer.seek(self._input, offset)
            while not stop.is_set():
                await self._step()

    async def _committed_offset(self) -> int:
        """Return the offset to start at, and restore the decoder's state that was committed with it."""
        async with clients.admin(self._settings.connection) as admin:
            saved = await admin.list_consumer_group_offsets(self._settings.group, partitions=[self._input])
        if self._input not in saved:  # how aiokafka passes on an error of the whole request
            raise errors.CoordinatorNotAvailableError
        first = (await self._consumer.beginning_offsets([self._input]))[self._input]
        end = await self._end_offset()
        offset: int = saved[self._input].offset
        if offset > end:
            await asyncio.sleep(CONFIRM_SECONDS)
            end = await self._end_offset()
        if offset < 0:
            await self._refuse_to_repeat()
            return int(end if self._settings.start == "latest" else first)
        if loss := Cursor(offset).loss(first, end):
            raise MotifstreamError(
                f"partition {self._input.partition} of {self._input.topic}: {loss}; "
                f"to go on with what is there, reset the offsets of the group {self._settings.group}"
            )
        if (metadata := saved[self._input].metadata or "").startswith(_STATE_PREFIX):
            await self._worker.run(self._decoder.restore, json.loads(metadata.removeprefix(_STATE_PREFIX)))
        return offset

    def _offset_metadata(self) -> str:
        metadata = _STATE_PREFIX + json.dumps(self._decoder.snapshot())
        if len(metadata) <= _MOST_METADATA_BYTES:
            return metadata
        self._skip_log.log_warnings(["the headers are too long to commit, so a restart will forget them"])
        return ""

    async def _refuse_to_repeat(self) -> None:
        """Raise if the output has messages although the group has no offset, unless the user chose a start.

        Kafka forgets the offsets of a group that has been empty for a week, and edges would then be packed
        twice.
        """
        if self._settings.start is None and await self._output_has_messages():
            raise MotifstreamError(
                f"{self._output.topic} already holds messages, but the group {self._settings.group} has no "
                f"offset in {self._input.topic}, so packing could repeat edges; "
                "give another --to, or --from earliest or latest to pack there all the same"
            )

    async def _output_has_messages(self) -> bool:
        reading = reader(self._settings.connection, auto_offset_reset="earliest")
        async with reading as (consumer, fetcher):
            consumer.assign([self._output])
            end = (await consumer.end_offsets([self._output]))[self._output]
            while await fetcher.position(self._output) < end:  # aborted transactions take offsets too
                if any((await fetcher.fetch(100)).values()):
                    return True
        return False

    async def _step(self) -> None:
        """Pack what has arrived in one transaction. If nothing has, commit an empty message once a second."""
        gathered = await self._gather()
        position = await self._fetcher.position(self._input)
        if gathered:
            batches = [Batch(self._input.partition, r.messages, r.offsets, r.timestamps_ms) for r in gathered]
            decodings, messages = await self._worker.run(self._pack, batches)
            has_caught_up = 0 < self._highwater() <= position
            await self._commit(messages, position, IDLE if has_caught_up else BUSY)
            for batch, decoded in zip(batches, decodings, strict=True):
                self._metrics.count(len(batch.messages), len(decoded.edges), decoded.skipped)
                self._skip_log.log_skips(batch, decoded, time.monotonic())
            self._skip_log.log_warnings(self._decoder.warnings())
            self._next_idle_mark = time.monotonic() + IDLE_MARK_SECONDS * has_caught_up
        elif time.monotonic() >= self._next_idle_mark:
            self._next_idle_mark = time.monotonic() + IDLE_MARK_SECONDS
            # The mark is repeated, so that a reader can tell a quiet partition from a packer that died.
            mark = IDLE if await self._is_drained(position) else BUSY
            await self._commit(packed_messages(Edges.empty(), {}, np.empty(0, np.int64)), position, mark)

    async def _gather(self) -> list[FetchedRecords]:
        gathered: list[FetchedRecords] = []
        deadline = time.monotonic() + GATHER_SECONDS
        while not _is_enough(gathered) and (seconds := deadline - time.monotonic()) > 0:
            gathered += filter(None, (await self._fetcher.fetch(seconds * 1000)).values())
        return gathered

    def _pack(self, batches: list[Batch]) -> tuple[list[Decoded], list[PackedMessage]]:
        decodings = [self._decoder.decode(batch.messages) for batch in batches]
        names: Names = {}
        timestamps_ms = []
        for batch, decoded in zip(batches, decodings, strict=True):
            names.update(decoded.names)
            timestamps_ms.append(batch.timestamps_ms[decoded.message])
        edges = Edges.concat([decoded.edges for decoded in decodings])
        return decodings, packed_messages(edges, names, np.concatenate(timestamps_ms))

    async def _end_offset(self) -> int:
        async with asyncio.timeout(DEADLINE_SECONDS):
            return int((await self._consumer.end_offsets([self._input]))[self._input])

    async def _is_drained(self, position: int) -> bool:
        # Only the high-water mark shows messages that wait in somebody's open transaction.
        return position >= max(await self._end_offset(), self._highwater())

    def _highwater(self) -> int:
        return self._consumer.highwater(self._input) or 0

    async def _commit(self, messages: list[PackedMessage], position: int, mark: bytes) -> None:
        """Write the messages and the input's offset in one transaction.

        `mark` tells readers whether the input was drained (IDLE) or may hold more (BUSY).
        """
        lateness = LATENESS_HEADER, b"%d" % self._decoder.default_lateness_ns
        # A reader may see a part of the transaction in one fetch, so only the last message can say IDLE.
        marks = [*[BUSY] * (len(messages) - 1), mark]
        topic, partition = self._output
        async with asyncio.timeout(DEADLINE_SECONDS):
            await self._producer.begin_transaction()
            deliveries = []
            for message, its_mark in zip(messages, marks, strict=True):
                headers = [(PACK_HEADER, its_mark), lateness, (TIMESTAMPS_HEADER, message.timestamps_header)]
                delivery = await self._producer.send(topic, message.value, None, partition, headers=headers)
                deliveries.append(delivery)
            # aiokafka would commit a transaction although one of its messages was refused.
            await asyncio.gather(*deliveries)
            offsets = {self._input: (position, self._offset_metadata())}
            await self._producer.send_offsets_to_transaction(offsets, self._settings.group)
            await self._producer.commit_transaction()
        self._metrics.note_commit(partition, lag=max(0, self._highwater() - position))


def _is_enough(gathered: list[FetchedRecords]) -> bool:
    held_bytes = sum(records.messages.buffer.nbytes for records in gathered)
    return held_bytes >= GATHER_BYTES or sum(map(len, gathered)) >= GATHER_MESSAGES
