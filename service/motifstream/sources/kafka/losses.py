"""What the source does when a partition's log is not the one that it was reading.

It stops, unless the user has accepted the loss. Then it goes on at the first message whose Kafka timestamp is
later than that of every message read, and never past the saved offset. That one rule reads a topic that was
created anew from its start, and a truncated log from where it was cut, so nothing is counted twice.
"""

import asyncio
import logging

from aiokafka import TopicPartition

from motifstream.errors import MotifstreamError
from motifstream.sources.kafka import clients
from motifstream.sources.kafka.connection import Connection
from motifstream.sources.kafka.cursor import Cursor

log = logging.getLogger(__name__)

# A broker that wakes from a pause reports old offsets and partitions until the controller reaches it.
# So a log that seems too short is believed only if it stays so for this long.
CONFIRM_SECONDS = 3.0


class DataLoss(MotifstreamError):
    """Messages that were not read are gone."""


class Losses:
    """Handles and counts data losses. Unless they are `accepted`, the first one raises DataLoss."""

    def __init__(self, connection: Connection, accepted: bool) -> None:
        self.count = 0
        self._connection = connection
        self._accepted = accepted

    def give_up(self, partition: TopicPartition) -> None:
        """Account for a partition that no longer exists."""
        self._count(self._accept(partition, "it is gone, so the topic was created anew"), "without it")

    async def recover(self, partition: TopicPartition, cursor: Cursor, loss: str, held: range) -> Cursor:
        """Account for a loss, and return the cursor to go on with among the offsets that are `held`."""
        accepted = self._accept(partition, loss)
        offset = max(held.start, min(cursor.next_offset, held.stop))
        if cursor.newest_timestamp_ms < 0:  # with no timestamp to go by, a new topic is the likelier cause
            offset = held.start
        elif offset > held.start:
            async with asyncio.timeout(clients.DEADLINE_SECONDS):
                offset = await self._first_newer(partition, cursor.newest_timestamp_ms, offset)
        self._count(accepted, f"at offset {offset}")
        return Cursor(offset, newest_timestamp_ms=cursor.newest_timestamp_ms)

    def _accept(self, partition: TopicPartition, loss: str) -> str:
        loss = f"partition {partition.partition} of {partition.topic}: {loss}"
        if not self._accepted:
            raise DataLoss(
                f"{loss}; give --accept-data-loss to keep the totals and go on "
                "with what is there, or another --state-dir to count afresh"
            )
        return loss

    def _count(self, loss: str, how: str) -> None:
        self.count += 1
        log.error("%s; going on %s", loss, how)

    async def _first_newer(self, partition: TopicPartition, timestamp_ms: int, limit: int) -> int:
        """Return the offset of the first message later than `timestamp_ms`, but at most `limit`.

        The broker's time index also finds transaction markers, so records are read on from the offset that it
        gives.
        """
        async with clients.reader(self._connection, fetch_max_wait_ms=100) as (consumer, fetcher):
            found = (await consumer.offsets_for_times({partition: timestamp_ms + 1}))[partition]
            consumer.assign([partition])
            consumer.seek(partition, found.offset if found else limit)
            while await fetcher.position(partition) < limit:
                for records in (await fetcher.fetch(100)).values():
                    if len(newer := records.offsets[records.timestamps_ms > timestamp_ms]):
                        return min(int(newer[0]), limit)
        return limit
