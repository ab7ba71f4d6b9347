"""The Prometheus metrics of a packer. They count only what has been committed."""

import time
from collections import Counter
from collections.abc import Callable, Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from motifstream.formats.decoder import SKIP_REASONS, Decoded

# A healthy partition is committed every second, with edges or without.
_READY_SECONDS = 10
_PREFIX = "motifstream_pack_"


class PackTally(Collector):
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

    def count(self, messages: int, decoded: Decoded) -> None:
        self._messages += messages
        self._edges += len(decoded.edges)
        self._skipped.update(decoded.skipped)

    def why_not_ready(self) -> str | None:
        stuck = [p for p, age in self._commit_ages().items() if age > _READY_SECONDS or p not in self._lag]
        return self.problem or (f"no recent commit for the partitions {sorted(stuck)}" if stuck else None)

    def collect(self) -> Iterator[Metric]:
        for name, meaning, value in (
            ("messages", "Messages read.", self._messages),
            ("records", "Records packed or skipped.", self._edges + self._skipped.total()),
            ("edges", "Edges packed.", self._edges),
            ("restarts", "Times that a partition started again from its last commit.", self.restarts),
        ):
            yield CounterMetricFamily(_PREFIX + name, meaning, value)
        skipped = CounterMetricFamily(_PREFIX + "records_skipped", "Records skipped.", labels=["reason"])
        for reason, count in self._skipped.items():
            skipped.add_metric([reason], count)
        yield skipped
        for name, meaning, values in (
            ("lag_messages", "Offsets left to pack, at the last commit.", self._lag),
            ("commit_age_seconds", "Time since the last commit.", self._commit_ages()),
        ):
            gauge = GaugeMetricFamily(_PREFIX + name, meaning, labels=["partition"])
            for partition, level in values.items():
                gauge.add_metric([str(partition)], level)
            yield gauge

    def _commit_ages(self) -> dict[int, float]:
        return {partition: self._clock() - at for partition, at in self._committed_at.items()}
