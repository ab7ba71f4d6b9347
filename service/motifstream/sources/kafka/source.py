"""All partitions of one or more topics, read from offsets that the service keeps for itself.

An error inside a fetch can lose records whose offsets the client has already passed. So no client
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
from motifstream.sources.kafka import losses
from motifstream.sources.kafka.connection import AccessDenied, Connection
from motifstream.sources.kafka.consumers import Consumers, Offsets
from motifstream.sources.kafka.cursor import Cursor
from motifstream.sources.kafka.fetching.records import FetchedRecords
from motifstream.sources.kafka.group import GroupMirror
from motifstream.sources.kafka.packed import PackMarks
from motifstream.sources.kafka.topics import Topics, diagnose

log = logging.getLogger(__name__)

_WAIT_MS = 100
_RETRY_SECONDS = 1
_REMINDER_SECONDS = 60
# A run to the end of the topic gives up on a broker that it has lost for this long.
_GIVE_UP_SECONDS = 120


@dataclass(frozen=True)
class Subscription:
    """Which topics to read, where to start and stop, and what to do about lost data."""

    topic: str  # or several, with commas between
    group: str | None = None
    from_latest: bool = False
    until_end: bool = False
    idle_seconds: float = 5.0
    accept_data_loss: bool = False


class _Outdated(Exception):
    """A topic has changed under the clients."""


class KafkaSource(Source):
    """Reads Kafka topics, keeping a cursor for each partition and reconnecting after failures."""

    def __init__(self, connection: Connection, subscription: Subscription) -> None:
        self._connection = connection
        self._subscription = subscription
        self._topics = Topics(subscription.topic)
        self._cursors: dict[int, Cursor] = {}
        # The partitions whose last message has yet to be read again and compared.
        self._unverified: set[int] = set()
        self._stops: Offsets | None = None
        self._firsts: Offsets = {}
        self._ends: Offsets = {}
        self._consumers: Consumers | None = None
        self._problem: str | None = f"connecting to Kafka at {connection.brokers}"
        self._failing_since: float | None = None
        self._short_since: float | None = None
        self._has_found_topics = False
        self._logged_at = 0.0
        self._marks = PackMarks()
        self._losses = losses.Losses(connection, subscription.accept_data_loss)
        self._mirror = GroupMirror(connection, subscription.group) if subscription.group else None

    @property
    def name(self) -> str:
        return str(self._topics)

    def label(self, partition: int) -> str:
        return self._topics.label(partition)

    def resume(self, position: State) -> None:
        self._cursors = _cursors_of(position)

    def commit(self, position: State) -> None:
        if self._mirror:
            cursors = _cursors_of(position).items()
            self._mirror.offer({self._topics.partition(p): cursor.next_offset for p, cursor in cursors})

    def health(self) -> Health:
        """Report the current problem and each partition's lag.

        These come from the background polling, since `fetch` may not be called for long while counting is
        behind.
        """
        problem, ends = self._problem, self._ends
        if self._consumers and not problem:
            ends = self._consumers.ends
            problem = (
                str(self._connection.explain(self._consumers.failure)) if self._consumers.failure else None
            )
        lag = {p: max(0, end - self._cursors[p].next_offset) for p, end in ends.items() if p in self._cursors}
        return Health(problem, lag, self._losses.count)

    async def fetch(self, paused: Collection[int]) -> Fetch:
        try:
            return await (self._read(self._consumers, paused) if self._consumers else self._connect())
        except (_Outdated, OffsetOutOfRangeError):
            await self._disconnect()  # connecting again finds out what happened
            await asyncio.sleep(_WAIT_MS / 1000)
        except (KafkaError, OSError, MotifstreamError) as error:
            self._note_failure(await diagnose(self._connection, error, self._topics.names))
            await self._disconnect()
            await asyncio.sleep(_RETRY_SECONDS)
        return Fetch([], {}, self._position())

    async def close(self) -> None:
        await asyncio.gather(self._disconnect(), *([self._mirror.close()] if self._mirror else []))

    async def _connect(self) -> Fetch:
        """Make new consumers, check the cursors against the partitions, and seek to them.

        The Fetch that it returns has no batches, so that the starting point can be saved before anything is
        read.
        """
        self._consumers = consumers = Consumers(
            self._connection, self._topics, self._subscription.idle_seconds
        )
        await consumers.find_partitions()
        self._has_found_topics = True
        await consumers.open()
        self._firsts = firsts = await consumers.first_offsets()
        ends = consumers.ends
        await self._confirm_short_logs(ends)
        await self._place_cursors(firsts, ends)
        if self._subscription.until_end:
            stops = ends if self._stops is None else self._stops
            self._stops = {p: min(stops.get(p, 0), end) for p, end in ends.items()}
        consumers.reader.assign(list(consumers.partitions.values()))
        self._unverified = {p for p, cursor in self._cursors.items() if cursor.last_offset >= firsts[p]}
        for p, cursor in self._cursors.items():
            start = cursor.last_offset if p in self._unverified else cursor.next_offset
            consumers.reader.seek(consumers.partitions[p], start)
        count = len(consumers.partitions)
        log.info("reading %s, %d partition%s", self.name, count, "s" * (count != 1))
        self._problem = self._failing_since = self._short_since = None
        return self._fetch_of(consumers, [])

    async def _confirm_short_logs(self, ends: Offsets) -> None:
        """If a log ends before its cursor, force reconnections until that has lasted CONFIRM_SECONDS."""
        if any(cursor.next_offset > ends.get(p, -1) for p, cursor in self._cursors.items()):
            self._short_since = self._short_since or time.monotonic()
            if (remaining := self._short_since + losses.CONFIRM_SECONDS - time.monotonic()) > 0:
                await asyncio.sleep(min(remaining, _RETRY_SECONDS))
                raise _Outdated

    async def _place_cursors(self, firsts: Offsets, ends: Offsets) -> None:
        """Give each new partition a cursor, and handle saved cursors whose data is gone."""
        if self._subscription.from_latest and not self._cursors:
            self._cursors = {p: Cursor(end, newest_timestamp_ms=_now_ms()) for p, end in ends.items()}
        for partition in sorted(self._cursors.keys() - ends.keys()):
            self._losses.give_up(self._topics.partition(partition))
            del self._cursors[partition]
        for partition, first in firsts.items():
            # A partition that is added later holds only what came after the start, so all of it is read.
            cursor = self._cursors.setdefault(partition, Cursor(first))
            if loss := cursor.loss(first, ends[partition]):
                await self._recover_from_loss(partition, loss, ends[partition])

    async def _recover_from_loss(self, partition: int, loss: str, end: int) -> None:
        cursor, held = self._cursors[partition], range(self._firsts[partition], end)
        cursor = await self._losses.recover(self._topics.partition(partition), cursor, loss, held)
        self._cursors[partition] = cursor

    async def _read(self, consumers: Consumers, paused: Collection[int]) -> Fetch:
        """Fetch from the partitions that are not paused, verify reread messages, and advance the cursors."""
        if consumers.is_outdated():
            raise _Outdated
        self._ends = consumers.ends
        for p, partition in consumers.partitions.items():
            is_paused = p in paused or self._has_ended(p)
            (consumers.reader.pause if is_paused else consumers.reader.resume)(partition)
        fetched = await consumers.fetcher.fetch(_WAIT_MS)
        positions = {
            p: await consumers.fetcher.position(partition) for p, partition in consumers.partitions.items()
        }
        records = {self._topics.number(partition): some for partition, some in fetched.items() if some}
        for p in self._unverified & records.keys():
            if mismatch := self._cursors[p].mismatch(records[p]):
                await self._recover_from_loss(p, mismatch, consumers.ends[p])
                raise _Outdated
        # Nothing below can fail or wait, so the cursors move only if the batches are handed over.
        batches = [self._advance(p, records.get(p), position) for p, position in positions.items()]
        return self._fetch_of(consumers, [batch for batch in batches if batch])

    def _fetch_of(self, consumers: Consumers, batches: list[Batch]) -> Fetch:
        progress = {partition: self._progress(consumers, partition) for partition in consumers.partitions}
        return Fetch(batches, progress, self._position(), self._marks.lateness_ns)

    def _advance(self, number: int, records: FetchedRecords | None, position: int) -> Batch | None:
        """Move a partition's cursor past the fetched records, and return the new ones as a batch.

        Records past the end of a finite run are left out, and so is a message that was reread only to verify
        it.
        """
        cursor, partition = self._cursors[number], self._topics.partition(number)
        if self._stops is not None and position > self._stops[number]:
            position = max(self._stops[number], cursor.next_offset)
            records = records and records.between(0, position)
        self._cursors[number] = cursor.after(records, position)
        if records:
            self._marks.note(partition, records, _now_ms())
        if number in self._unverified and (records or position >= cursor.next_offset):
            self._unverified.remove(number)
            records = records and records.between(cursor.next_offset, position)
        if not records:
            return None
        raw_timestamps = self._marks.raw_timestamps(partition, records)
        return Batch(number, records.messages, records.offsets, records.timestamps_ms, raw_timestamps)

    def _progress(self, consumers: Consumers, number: int) -> Progress:
        awaits_more = consumers.has_open_transaction(number) or not self._marks.may_be_idle(
            consumers.partitions[number]
        )
        drained = self._has_reached(number, consumers.ends) and not awaits_more
        return Progress(drained, consumers.aged_ends.get(number, -1), self._has_ended(number))

    def _has_ended(self, partition: int) -> bool:
        return self._stops is not None and self._has_reached(partition, self._stops)

    def _has_reached(self, partition: int, offsets: Offsets) -> bool:
        return (
            partition not in self._unverified and self._cursors[partition].next_offset >= offsets[partition]
        )

    def _position(self) -> State:
        return {str(partition): cursor._asdict() for partition, cursor in self._cursors.items()}

    def _note_failure(self, failure: MotifstreamError) -> None:
        """Raise a failure that retrying will not cure. Log any other, without repeating it often."""
        now = time.monotonic()
        self._failing_since = self._failing_since or now
        self._short_since = None
        gives_up = not self._has_found_topics or now - self._failing_since > _GIVE_UP_SECONDS
        if isinstance(failure, AccessDenied | losses.DataLoss) or (self._subscription.until_end and gives_up):
            raise failure from None
        if str(failure) != self._problem or now - self._logged_at > _REMINDER_SECONDS:
            log.warning("%s; trying again", failure)
            self._logged_at = now
        self._problem = str(failure)

    async def _disconnect(self) -> None:
        consumers, self._consumers = self._consumers, None
        if consumers:
            await consumers.close()


def _cursors_of(position: State) -> dict[int, Cursor]:
    return {int(partition): Cursor(**saved) for partition, saved in position.items()}


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
