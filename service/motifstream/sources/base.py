"""The interface between the service and a source of messages, such as Kafka or the demo."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from motifkernels.arrays import Ints
from motifstream.edges import State
from motifstream.messages import Messages


@dataclass(frozen=True)
class Batch:
    """Messages of one partition, in order and not yet decoded, each with its offset and Kafka timestamp."""

    partition: int
    messages: Messages
    offsets: Ints
    # Milliseconds since 1970, or −1 for a message that has none.
    timestamps_ms: Ints
    # By message index, the Kafka timestamps that the edges of a packed message had in the raw topic.
    packed_timestamps_ms: Mapping[int, Ints] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        partition: int,
        values: Sequence[bytes | None],
        offsets: Sequence[int],
        timestamps_ms: Sequence[int] | None = None,
    ) -> Self:
        stamps = np.full(len(values), -1) if timestamps_ms is None else np.array(timestamps_ms, np.int64)
        return cls(partition, Messages.of(values), np.array(offsets, np.int64), stamps)

    def edge_timestamps_ms(self, message: Ints) -> Ints:
        """The Kafka timestamp of each decoded edge, given the index of each edge's message."""
        stamps = self.timestamps_ms[message]
        for index, carried in self.packed_timestamps_ms.items():
            first, stop = message.searchsorted([index, index + 1])
            if stop - first == len(carried):
                stamps[first:stop] = carried
        return stamps


@dataclass(frozen=True)
class Progress:
    """What the broker has confirmed about a partition. A source that is never behind keeps the defaults."""

    # True if everything that the partition held, when the broker was last asked, has been fetched.
    drained: bool = True
    # The partition's end offset as it was at least `idle_seconds` earlier, so messages below it are that old.
    aged_offset: int = 2**63 - 1
    # True if this run will read no more from the partition.
    ended: bool = False


@dataclass(frozen=True)
class Fetch:
    """The result of one call of `Source.fetch`: new messages, and where the source now stands."""

    batches: Sequence[Batch]
    # The progress of every partition, whether or not it has a batch. Empty after a failed fetch.
    progress: Mapping[int, Progress]
    # Given to `Source.resume`, it makes the source go on right after these batches.
    position: State = field(default_factory=dict)
    # The lateness that the writer of the messages advises.
    lateness_ns: int | None = None

    @property
    def is_last(self) -> bool:
        return bool(self.progress) and all(partition.ended for partition in self.progress.values())


@dataclass(frozen=True)
class Health:
    # Why the source cannot deliver, or None if it can.
    problem: str | None = None
    # By partition, how many offsets are left to fetch.
    lag: Mapping[int, int] = field(default_factory=dict)
    # How often the source went on although messages that it had not read were gone.
    data_losses: int = 0


class Source(Protocol):
    """What the service needs from a source. A subclass has to define only `name` and `fetch`."""

    @property
    def name(self) -> str:
        """The topic's name, or its equivalent. A checkpoint fits only a source of the same name."""

    async def fetch(self, paused: Collection[int]) -> Fetch:
        """Return the next messages of the partitions that are not paused, waiting briefly for some."""

    def label(self, partition: int) -> str:
        """How logs and metrics name a partition."""
        return str(partition)

    def resume(self, position: State) -> None:
        """Continue from a position that an earlier run saved. This is called before the first fetch."""
        return None

    def commit(self, position: State) -> None:
        """Tell the source that every message before the position has been processed."""
        return None

    def health(self) -> Health:
        return Health()

    async def close(self) -> None:
        return None
