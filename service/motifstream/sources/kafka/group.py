"""Mirrors the offsets into a consumer group, for lag tools. The service never reads them back."""

import asyncio
import logging

from aiokafka import TopicPartition

from motifstream.sources.kafka.clients import make_consumer, stop_consumer
from motifstream.sources.kafka.connection import KAFKA_FAILURES, AccessDenied, Connection
from motifstream.sources.kafka.consumers import ANSWER_SECONDS

log = logging.getLogger(__name__)

_RETRY_SECONDS = 5
_LAST_COMMIT_SECONDS = 2


class GroupMirror:
    """Commits offsets to a consumer group in the background.

    It has a client of its own, so that trouble with the group never disturbs reading.
    """

    def __init__(self, connection: Connection, group: str) -> None:
        self._connection = connection
        self._group = group
        self._offsets: dict[TopicPartition, int] = {}
        self._changed = asyncio.Event()
        self._mirrored = asyncio.Event()
        self._failing = False
        self._task: asyncio.Task[None] | None = None

    def offer(self, offsets: dict[TopicPartition, int]) -> None:
        """Set the offsets to commit next, without waiting. They replace any that are not yet committed."""
        if offsets != self._offsets:
            self._offsets = offsets
            self._mirrored.clear()
            self._changed.set()
            self._task = self._task or asyncio.create_task(self._run())

    async def close(self) -> None:
        """Wait briefly for the last offsets to be committed, unless commits are failing, and then stop."""
        if self._task:
            mirrored = asyncio.create_task(self._mirrored.wait())
            await asyncio.wait([mirrored], timeout=0 if self._failing else _LAST_COMMIT_SECONDS)
            mirrored.cancel()
            self._task.cancel()
            await asyncio.wait([self._task], timeout=_LAST_COMMIT_SECONDS)

    async def _run(self) -> None:
        while True:
            try:
                await self._mirror()
            except (*KAFKA_FAILURES, AccessDenied) as error:
                if not self._failing:
                    cause = self._connection.explain(error)
                    log.warning("lag tools will be behind: no commit to the group %s: %s", self._group, cause)
                self._failing = True
                await asyncio.sleep(_RETRY_SECONDS)

    async def _mirror(self) -> None:
        consumer = make_consumer(self._connection, group_id=self._group)
        try:
            await asyncio.wait_for(consumer.start(), ANSWER_SECONDS)
            while True:
                self._changed.clear()
                offsets = self._offsets
                if consumer.assignment() != offsets.keys():
                    consumer.assign(list(offsets))
                    consumer.pause(*offsets)
                await asyncio.wait_for(consumer.commit(offsets), 2 * ANSWER_SECONDS)
                self._failing = False
                if not self._changed.is_set():
                    self._mirrored.set()
                await self._changed.wait()
        finally:
            await stop_consumer(consumer)
