"""One member of the group of packers: Kafka says which partitions are ours, and each gets a task."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Collection
from typing import Any

from aiokafka import ConsumerRebalanceListener, TopicPartition, errors

from motifstream.errors import MotifstreamError, UsageError
from motifstream.metrics.pack import PackMetrics
from motifstream.runtime.pack.partition import PackSettings, PartitionPacker
from motifstream.runtime.threads import Worker
from motifstream.sinks import clients
from motifstream.sources.kafka.clients import consumer
from motifstream.sources.kafka.connection import KAFKA_FAILURES, AccessDenied
from motifstream.sources.kafka.topics import describe, describe_existing, diagnose

RETRY_SECONDS = 2.0
REMINDER_SECONDS = 60
FINISH_SECONDS = 5.0
NEW_PARTITIONS_SECONDS = 5

log = logging.getLogger(__name__)


class _Assignment(ConsumerRebalanceListener):  # type: ignore[misc]
    """Only records the assigned partitions, since aiokafka swallows whatever a listener raises."""

    def __init__(self, member: Any) -> None:
        self.partitions: set[int] = set()
        self._member = member

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        """Packing goes on through a rebalance: the next owner's start is what fences us."""

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._member.pause(*assigned)  # each partition is read by a client of its own
        self.partitions = {partition.partition for partition in assigned}


class Packer:
    """Joins the consumer group, and keeps a `PartitionPacker` running for each partition assigned to it."""

    def __init__(self, settings: PackSettings, metrics: PackMetrics) -> None:
        self._settings = settings
        self._metrics = metrics
        self._decoding = Worker("decode")
        self._quiet_until = 0.0
        self._running: dict[int, tuple[asyncio.Task[None], asyncio.Event]] = {}

    async def run(self) -> None:
        """Pack until cancelled, retrying after any failure that may be temporary."""
        while True:
            try:
                await self._match_partitions()
                await self._follow_group()
            except errors.InvalidSessionTimeoutError:
                raise UsageError(
                    f"Kafka does not allow --session-timeout {self._settings.session_seconds:g}s: it must "
                    "lie between group.min.session.timeout.ms, 6s by default, and "
                    "group.max.session.timeout.ms"
                ) from None
            except KAFKA_FAILURES as error:
                await self._wait_out(self._settings.connection.explain(error))

    async def _wait_out(self, problem: MotifstreamError) -> None:
        if isinstance(problem, AccessDenied):
            raise problem
        if str(problem) != self._metrics.problem:
            log.warning("%s; trying again", problem)
        self._metrics.problem = str(problem)
        await asyncio.sleep(RETRY_SECONDS)

    async def _match_partitions(self) -> None:
        """Create or grow the output topic, so that it has as many partitions as the input."""
        connection, topic, to = self._settings.connection, self._settings.topic, self._settings.to
        found = len((await describe(connection, to)).partitions)
        raw = await describe_existing(connection, topic)
        wanted = len(raw.partitions)
        if not found:
            await clients.create_topic(connection, to, wanted, raw.replication)
        elif found < wanted:
            await clients.grow_topic(connection, to, wanted)
        elif found > wanted:  # a reader would wait for ever for the packers of the spare ones
            raise UsageError(f"{to} has {found} partitions and {topic} has {wanted}; --to needs as many")

    async def _follow_group(self) -> None:
        session_ms = int(self._settings.session_seconds * 1000)
        membership = consumer(
            self._settings.connection,
            group_id=self._settings.group,
            auto_offset_reset="latest",  # this client never reads
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 4),
            metadata_max_age_ms=NEW_PARTITIONS_SECONDS * 1000,
        )
        async with membership as member:
            assignment = _Assignment(member)
            member.subscribe([self._settings.topic], listener=assignment)
            self._metrics.problem = None
            try:
                while True:
                    # Polling keeps the membership, and waits for as long as a rebalance lasts.
                    await member.getmany(timeout_ms=200)
                    await self._take(assignment.partitions)
            finally:
                await self._release(set(self._running))

    async def _take(self, partitions: set[int]) -> None:
        """Start and stop tasks so that exactly these partitions are packed.

        Raises the error of a failed task.
        """
        for task, _ in self._running.values():
            if task.done():
                task.result()
        if partitions == self._running.keys():
            return
        await self._release(self._running.keys() - partitions)
        await self._match_partitions()
        for partition in partitions - self._running.keys():
            stop = asyncio.Event()
            self._metrics.take(partition)
            self._running[partition] = asyncio.create_task(self._keep_packing(partition, stop)), stop
        log.info(
            "packing partitions %s of %s into %s", sorted(partitions), self._settings.topic, self._settings.to
        )

    async def _release(self, partitions: set[int]) -> None:
        """Stop these partitions. Each may finish its transaction, since an open one blocks readers."""
        released = [self._running.pop(partition) for partition in partitions]
        for _, stop in released:
            stop.set()
        if tasks := [task for task, _ in released]:
            await asyncio.wait(tasks, timeout=FINISH_SECONDS)
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for partition in partitions:
            self._metrics.release(partition)

    async def _keep_packing(self, partition: int, stop: asyncio.Event) -> None:
        while not stop.is_set():
            try:
                await PartitionPacker(self._settings, partition, self._metrics, self._decoding).run(stop)
            except errors.ProducerFenced:
                log.info("partition %d: another packer has taken it", partition)
            except KAFKA_FAILURES as error:
                if refusal := clients.refusal_of(error, self._settings.to):
                    raise refusal from None
                topics = self._settings.topic, self._settings.to
                self._note_restart(partition, await diagnose(self._settings.connection, error, topics))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), RETRY_SECONDS)

    def _note_restart(self, partition: int, problem: MotifstreamError) -> None:
        if isinstance(problem, AccessDenied):
            raise problem from None
        self._metrics.restarts += 1
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + REMINDER_SECONDS
            log.warning("partition %d: %s; starting again from the last commit", partition, problem)
