"""Writes edges to a topic, spreading them over its partitions in round-robin order.

That keeps all partitions level in event time, whichever hosts are busy. A reader can then close its windows
early, and never takes a partition for idle because the writer has not come round to it.
"""

import asyncio
from collections.abc import Iterator, Sequence
from typing import Any

from motifstream.edges import Edges
from motifstream.node_keys import Names
from motifstream.sinks.messages import Encoder
from motifstream.sources.kafka.clients import DEADLINE_SECONDS

EDGES_PER_TURN = 8192


class TopicWriter:
    def __init__(self, producer: Any, topic: str, partitions: int, encode: Encoder) -> None:
        self._producer = producer
        self._topic = topic
        self._partitions = partitions
        self._encode = encode
        self.edges_written = 0

    async def write(self, edges: Edges, names: Names) -> None:
        """Return once the brokers have acknowledged every edge."""
        step = EDGES_PER_TURN * self._partitions
        for start in range(0, len(edges), step):
            async with asyncio.timeout(DEADLINE_SECONDS):
                await self._write_round_robin(edges[start : start + step], names)

    async def _write_round_robin(self, edges: Edges, names: Names) -> None:
        deliveries = []
        for turn in range(min(self._partitions, len(edges))):
            partition = (self.edges_written + turn) % self._partitions
            for batch in self._batches(self._encode(edges[turn :: self._partitions], names)):
                deliveries.append(await self._producer.send_batch(batch, self._topic, partition=partition))
        await asyncio.gather(*deliveries)
        self.edges_written += len(edges)

    def _batches(self, messages: Sequence[bytes]) -> Iterator[Any]:
        """Put the messages into producer batches, starting a new batch whenever one is full."""
        batch = self._producer.create_batch()
        for message in messages:
            if batch.append(key=None, value=message, timestamp=None) is None:
                yield batch
                batch = self._producer.create_batch()
                batch.append(key=None, value=message, timestamp=None)  # an empty batch takes any size
        if batch.record_count():
            yield batch
