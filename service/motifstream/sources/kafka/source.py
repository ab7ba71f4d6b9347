"""All partitions of one topic, read from offsets that the service keeps for itself.

An error inside aiokafka's `getmany` can lose records whose offsets it has already passed. So no client
outlives an error: the source makes new ones, and puts them back at the cursors of what it has handed over.
"""

import asyncio
import logging
import time
from collections.abc import Collection
from dataclasses import dataclass

from aiokafka.errors import KafkaError, OffsetOutOfRangeError

from motifstream.edges import State
from motifstream.errors import MotifstreamError
from motifstream.sources.base import Batch, Fetch, Health, Progress, Source
from motifstream.sources.kafka.connection import AccessDenied, Connection
from motifstream.sources.kafka.cursor import Cursor, DataLoss, Losses
from motifstream.sources.kafka.fetching.records import Records
from motifstream.sources.kafka.group import GroupMirror
from motifstream.sources.kafka.link import Link, Offsets
from motifstream.sources.kafka.packed import PackMarks

log = logging.getLogger(__name__)

_WAIT_MS = 100
_RETRY_SECONDS = 1
_REMINDER_SECONDS = 60
# A run to the end of the topic gives up on a broker that it has lost for this long.
_PATIENCE_SECONDS = 120


@dataclass(frozen=True)
class Subscription:
    topic: str
    group: str | None = None
    from_latest: bool = False
    until_end: bool = False
    idle_seconds: float = 5.0
    accept_data_loss: bool = False


class _Outdated(Exception):
    """The topic has changed under the clients."""


class KafkaSource(Source):
    def __init__(self, connection: Connection, subscription: Subscription) -> None:
        self._connection = connection
        self._wanted = subscription
        self._cursors: dict[int, Cursor] = {}
        self._unverified: set[int] = set()
        self._stops: Offsets | None = None
        self._firsts: Offsets = {}
        self._ends: Offsets = {}
        self._link: Link | None = None
        self._problem: str | None = f"connecting to Kafka at {connection.brokers}"
        self._failing_since: float | None = None
        self._logged_at = 0.0
        self._marks = PackMarks()
        self._losses = Losses(subscription.topic, subscription.accept_data_loss)
        self._mirror = GroupMirror(connection, self.name, subscription.group) if subscription.group else None

    @property
    def name(self) -> str:
        return self._wanted.topic

    def resume(self, position: State) -> None:
        self._cursors = {int(partition): Cursor(*cursor) for partition, cursor in position.items()}

    def commit(self, position: State) -> None:
        if self._mirror:
            self._mirror.offer({int(p): Cursor(*cursor).next_offset for p, cursor in position.items()})

    def health(self) -> Health:
        """Asks the link, since no fetch may have come for long while counting is behind."""
        problem, ends = self._problem, self._ends
        if self._link and not problem:
            ends = self._link.ends
            problem = str(self._connection.explain(self._link.failure)) if self._link.failure else None
        lag = {p: max(0, end - self._cursors[p].next_offset) for p, end in ends.items() if p in self._cursors}
        return Health(problem, lag, self._losses.count)

    async def fetch(self, paused: Collection[int]) -> Fetch:
        try:
            return await (self._read(self._link, paused) if self._link else self._connect())
        except (_Outdated, OffsetOutOfRangeError):
            await self._disconnect()  # connecting again finds out what happened
            await asyncio.sleep(_WAIT_MS / 1000)
        except (KafkaError, OSError, MotifstreamError) as error:
            self._note_failure(self._connection.explain(error))
            await self._disconnect()
            await asyncio.sleep(_RETRY_SECONDS)
        return Fetch([], {}, self._position())

    async def close(self) -> None:
        await asyncio.gather(self._disconnect(), *([self._mirror.close()] if self._mirror else []))

    async def _connect(self) -> Fetch:
        """Its fetch is empty, so that the starting point can be saved before anything is read."""
        self._link = link = Link(self._connection, self.name, self._wanted.idle_seconds)
        await link.open()
        firsts = await link.first_offsets()
        self._place_cursors(firsts, link.ends)
        if self._wanted.until_end:
            stops = link.ends if self._stops is None else self._stops
            self._stops = {p: min(stops.get(p, 0), end) for p, end in link.ends.items()}
        link.reader.assign(list(link.partitions.values()))
        self._unverified = {p for p, cursor in self._cursors.items() if cursor.last_offset >= firsts[p]}
        for p, cursor in self._cursors.items():
            start = cursor.last_offset if p in self._unverified else cursor.next_offset
            link.reader.seek(link.partitions[p], start)
        count = len(link.partitions)
        log.info("reading %s, %d partition%s", self.name, count, "s" * (count != 1))
        self._problem = self._failing_since = None
        return self._fetch_of(link, [])

    def _place_cursors(self, firsts: Offsets, ends: Offsets) -> None:
        for partition in sorted(self._cursors.keys() - ends.keys()):
            self._losses.report(partition, "it is gone, so the topic was created anew")
            del self._cursors[partition]
        # A partition that is added later holds only what came after the start, so all of it is read.
        starts = ends if self._wanted.from_latest and not self._cursors else firsts
        for partition, first in firsts.items():
            cursor = self._cursors.setdefault(partition, Cursor(starts[partition]))
            if loss := cursor.loss(first, ends[partition]):
                self._losses.report(partition, loss)
                self._cursors[partition] = Cursor(first)
        self._firsts = firsts

    async def _read(self, link: Link, paused: Collection[int]) -> Fetch:
        if link.is_outdated():
            raise _Outdated
        self._ends = link.ends
        for p, partition in link.partitions.items():
            rests = p in paused or self._has_ended(p)
            (link.reader.pause if rests else link.reader.resume)(partition)
        fetched = await link.fetcher.fetch(_WAIT_MS)
        positions = {p: await link.reader.position(partition) for p, partition in link.partitions.items()}
        records = {partition.partition: some for partition, some in fetched.items() if some}
        for p in self._unverified & records.keys():
            self._verify(p, records[p])
        # Nothing below can fail or wait, so the cursors move only if the batches are handed over.
        batches = [self._advance(p, records.get(p), position) for p, position in positions.items()]
        return self._fetch_of(link, [batch for batch in batches if batch])

    def _fetch_of(self, link: Link, batches: list[Batch]) -> Fetch:
        progress = {partition: self._progress(link, partition) for partition in link.partitions}
        return Fetch(batches, progress, self._position(), self._marks.lateness_ns)

    def _verify(self, partition: int, records: Records) -> None:
        if mismatch := self._cursors[partition].mismatch(records):
            self._losses.report(partition, mismatch)
            self._cursors[partition] = Cursor(self._firsts[partition])
            raise _Outdated

    def _advance(self, partition: int, records: Records | None, position: int) -> Batch | None:
        cursor = self._cursors[partition]
        if self._stops is not None and position > self._stops[partition]:
            position = max(self._stops[partition], cursor.next_offset)
            records = records and records.between(0, position)
        if records:
            self._marks.note(partition, records)
        if partition in self._unverified and (records or position >= cursor.next_offset):
            self._unverified.remove(partition)
            records = records and records.between(cursor.next_offset, position)
        self._cursors[partition] = cursor.after(records, position)
        return Batch(partition, records.messages, records.offsets, records.timestamps_ms) if records else None

    def _progress(self, link: Link, partition: int) -> Progress:
        awaits_more = link.has_open_transaction(partition) or not self._marks.may_be_idle(partition)
        drained = self._has_reached(partition, link.ends) and not awaits_more
        return Progress(drained, link.aged_ends.get(partition, -1), self._has_ended(partition))

    def _has_ended(self, partition: int) -> bool:
        return self._stops is not None and self._has_reached(partition, self._stops)

    def _has_reached(self, partition: int, offsets: Offsets) -> bool:
        return (
            partition not in self._unverified and self._cursors[partition].next_offset >= offsets[partition]
        )

    def _position(self) -> State:
        return {str(partition): list(cursor) for partition, cursor in self._cursors.items()}

    def _note_failure(self, failure: MotifstreamError) -> None:
        now = time.monotonic()
        self._failing_since = self._failing_since or now
        lost_patience = self._stops is None or now - self._failing_since > _PATIENCE_SECONDS
        if isinstance(failure, AccessDenied | DataLoss) or (self._wanted.until_end and lost_patience):
            raise failure from None
        if str(failure) != self._problem or now - self._logged_at > _REMINDER_SECONDS:
            log.warning("%s; trying again", failure)
            self._logged_at = now
        self._problem = str(failure)

    async def _disconnect(self) -> None:
        link, self._link = self._link, None
        if link:
            await link.close()
