"""The Prometheus metrics of a packer. They count only what has been committed."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from motifstream.formats.decoded import SKIP_REASONS
from motifstream.metrics.families import by, one

# A healthy partition is committed every second, with edges or without.
_READY_SECONDS = 10


class PackMetrics(Collector):
    """The counters and readiness of one `pack` process, which the packers update and Prometheus collects."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.problem: str | None = "connecting to Kafka"
        self.restarts = 0
        self._clock = clock
        self._messages = self._edges = 0
        self._skipped = Counter(dict.fromkeys(SKIP_REASONS, 0))
        self._committed_at: dict[int, float] = {}
        self._lag: dict[int, int] = {}

    @property
    def partitions(self) -> list[int]:
        return sorted(self._committed_at)

    def take(self, partition: int) -> None:
        self._committed_at[partition] = self._clock()

    def release(self, partition: int) -> None:
        del self._committed_at[partition]
        self._lag.pop(partition, None)

    def note_commit(self, partition: int, lag: int) -> None:
        self._committed_at[partition] = self._clock()
        self._lag[partition] = lag

    def count(self, messages: int, edges: int, skipped: Mapping[str, int]) -> None:
        self._messages += messages
        self._edges += edges
        self._skipped.update(skipped)

    def why_not_ready(self) -> str | None:
        """Return the reason why /readyz should fail, or None if every partition has a recent commit."""
        stuck = [p for p, age in self._commit_ages().items() if age > _READY_SECONDS or p not in self._lag]
        return self.problem or (f"no recent commit for the partitions {sorted(stuck)}" if stuck else None)

    def collect(self) -> Iterator[Metric]:
        yield one("pack_messages_total", "Messages read.", self._messages)
        yield one("pack_records_total", "Records packed or skipped.", self._edges + self._skipped.total())
        yield one("pack_edges_total", "Edges packed.", self._edges)
        meaning = "Times that a partition started again from its last commit."
        yield one("pack_restarts_total", meaning, self.restarts)
        yield by("reason", "pack_records_skipped_total", "Records skipped.", self._skipped)
        yield by("partition", "pack_lag_messages", "Offsets left to pack, at the last commit.", self._lag)
        yield by("partition", "pack_commit_age_seconds", "Time since the last commit.", self._commit_ages())

    def _commit_ages(self) -> dict[int, float]:
        return {partition: self._clock() - at for partition, at in self._committed_at.items()}
