"""Takes what a consumer has fetched, and hands it over in pieces of bounded size."""

import asyncio
import functools
import logging

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka import __version__ as aiokafka_version
from aiokafka.errors import CorruptRecordException

from motifstream.formats.limits import MIB
from motifstream.sources.kafka.fetching.records import FetchedRecords
from motifstream.sources.kafka.fetching.seam import ask_for_batches, unpacker_for
from motifstream.sources.kafka.fetching.unpacker import PIECE_BYTES, Unpacker

log = logging.getLogger(__name__)

# For the consumer. Each response has a fixed cost in Python, and Kafka's usual 1 MiB holds few flow records.
FETCH_SIZES = {"max_partition_fetch_bytes": 4 * MIB, "fetch_max_bytes": 16 * MIB}
# A fetch stops taking pieces once it has this much.
FETCH_BYTES = 4 * PIECE_BYTES
# Where aiokafka unpacks the records, it does so on the event loop, at a few microseconds each.
_OBJECTS_PER_FETCH = 16_384


class RecordFetcher:
    """Replaces a consumer's `getmany` with a fetch that gives columns. `seek` and `pause` still work."""

    def __init__(self, consumer: AIOKafkaConsumer) -> None:
        self._consumer = consumer
        self._has_seam = ask_for_batches(consumer)
        # The responses that are not yet all handed over, the one that has waited longest first.
        self._unpackers: dict[TopicPartition, Unpacker] = {}
        self._is_compiled = False

    async def fetch(self, timeout_ms: float) -> dict[TopicPartition, FetchedRecords]:
        """The next records of each partition that has some. After an error the consumer must be dropped."""
        if not self._is_compiled:  # the seam runs on the event loop, which must not wait for the compiler
            await asyncio.to_thread(unpacker_for, b"", 0, [])
            self._is_compiled = True
        await self._drop_stale_responses()
        fetched = await self._take_responses(0 if self._unpaused() else timeout_ms)
        if partitions := self._unpaused():
            fetched |= await asyncio.to_thread(self._unpack, partitions)
        elif not timeout_ms:
            await asyncio.sleep(0)  # or a caller's loop would starve aiokafka's own tasks
        return fetched

    async def position(self, partition: TopicPartition) -> int:
        """The offset after all that `fetch` has handed over. The consumer's own may be further on."""
        position: int = await self._consumer.position(partition)
        unpacker = self._unpackers.get(partition)
        return unpacker.next_offset if unpacker and unpacker.end_offset == position else position

    def _unpaused(self) -> list[TopicPartition]:
        paused = self._consumer.paused() if self._unpackers else ()
        return [partition for partition in self._unpackers if partition not in paused]

    async def _drop_stale_responses(self) -> None:
        """Discard the rest of a response if its partition has had a seek or is no longer assigned."""
        assigned = self._consumer.assignment()
        for partition, unpacker in list(self._unpackers.items()):
            if partition not in assigned or await self._consumer.position(partition) != unpacker.end_offset:
                del self._unpackers[partition]

    async def _take_responses(self, timeout_ms: float) -> dict[TopicPartition, FetchedRecords]:
        """Take a response for each partition that has none. Returns what aiokafka had to unpack itself."""
        wanted = self._consumer.assignment() - self._unpackers.keys() if self._unpackers else ()
        if self._unpackers and not wanted:
            await asyncio.sleep(timeout_ms / 1000)
            return {}
        taken = await self._consumer.getmany(*wanted, timeout_ms=timeout_ms, max_records=_OBJECTS_PER_FETCH)
        unpacked = {}
        for partition, items in taken.items():
            if isinstance(items[0], Unpacker):
                self._unpackers[partition] = items[0]
            else:
                _announce_slow_path(partition.topic, self._has_seam)
                unpacked[partition] = FetchedRecords.of(items)
        return unpacked

    def _unpack(self, partitions: list[TopicPartition]) -> dict[TopicPartition, FetchedRecords]:
        """Take one piece from each partition in turn, until FETCH_BYTES is reached.

        A partition that has been served moves to the back of the queue, so that none is starved.
        """
        fetched, size = {}, 0
        for partition in partitions:
            if size >= FETCH_BYTES:
                break
            unpacker = self._unpackers.pop(partition)
            try:
                records = unpacker.next_piece()
            except CorruptRecordException as damage:
                where = f"partition {partition.partition} of {partition.topic}"
                raise CorruptRecordException(f"{where}: {damage.args[0]}") from None
            if not unpacker.is_finished:
                self._unpackers[partition] = unpacker
            if len(records):
                fetched[partition] = records
                size += len(records.messages.buffer)
        return fetched


@functools.cache
def _announce_slow_path(topic: str, has_seam: bool) -> None:
    """Warn, once for each topic, that its messages are being unpacked by aiokafka."""
    cause = (
        "it has batches in a format from before Kafka 0.11"
        if has_seam
        else f"aiokafka {aiokafka_version} does not give access to its batches"
    )
    log.warning("reading %s a message at a time, which is several times slower: %s", topic, cause)
