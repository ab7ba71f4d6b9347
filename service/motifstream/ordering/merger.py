"""Merges the partitions by event time, up to the lowest of their watermarks."""

import statistics
from collections.abc import Iterator, Mapping

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifstream.edges import Edges, State
from motifstream.ordering.clock import MergeContext, PartitionClock, Progress
from motifstream.ordering.limits import EDGE_BYTES, PATIENCE_NS, Limits
from motifstream.ordering.partition import Partition
from motifstream.ordering.rounds import FAR_NS, LATE, NO_TIME, ROUND_EDGES
from motifstream.ordering.runs import merge_before
from motifstream.ordering.stats import OrderingStats
from motifstream.units import MAX_TIME_NS, MAX_WINDOW_NS

__all__ = ["Limits", "Merger"]

# How many edges a partition may have ready and waiting for the others before it is paused.
_LEAD_EDGES = 131_072


class Merger:
    """Buffers the edges of each partition, and releases them in time order as the watermark advances.

    For each fetch, call `attend` once, `add` for each batch, and then `release`. Afterwards `idle` holds the
    partitions that the watermark does not wait for, and `paused` those that are so far ahead of the others
    that the source should stop fetching them.
    """

    def __init__(self, limits: Limits, lateness_ns: int = 0) -> None:
        self.stats = OrderingStats()
        self.limits = limits
        self.lateness_ns = lateness_ns
        self.watermark_ns = NO_TIME
        # A partition that the source no longer has stays here until its edges are released.
        self.partitions: dict[int, Partition] = {}
        self.progress: Mapping[int, Progress] = {}
        self.idle: frozenset[int] = frozenset()
        self.paused: frozenset[int] = frozenset()
        self._now_ns = self._held_downstream = self._name_bytes = 0

    def __len__(self) -> int:
        return sum(map(len, self.partitions.values()))

    @property
    def context(self) -> MergeContext:
        ahead_ns = self.limits.max_future_ns
        horizon_ns = NO_TIME if ahead_ns is None else min(self._now_ns + ahead_ns, MAX_TIME_NS)
        return MergeContext(self._lateness, self.watermark_ns, self._now_ns, horizon_ns)

    @property
    def is_watermark_ahead(self) -> bool:
        """Whether the watermark looks wrong: it is ahead of most recent edges, or of the wall clock."""
        is_in_future = self.limits.max_future_ns is not None and self.watermark_ns > self._now_ns
        return self.stats.late_share > 0.5 or is_in_future

    def attend(
        self, progress: Mapping[int, Progress], now_ns: int, held_downstream: int, name_bytes: int = 0
    ) -> None:
        """Begin a fetch by recording each partition's progress, the wall time, and memory held elsewhere.

        `held_downstream` is the number of edges in open windows, and `name_bytes` is the size of the node
        names. Both count towards the buffer's limits.
        """
        self.progress, self._now_ns = progress, now_ns
        self._held_downstream, self._name_bytes = held_downstream, name_bytes
        for number in progress.keys() - self.partitions.keys():
            self.partitions[number] = Partition(self.stats)

    def add(self, number: int, edges: Edges, last_offset: int, timestamps_ms: Ints | None = None) -> Bytes:
        """Judge a non-empty batch, buffer the edges that may count, and return the verdicts."""
        partition, late_before = self.partitions[number], self.stats.skipped["late"]
        stamps = np.full(len(edges), -1) if timestamps_ms is None else timestamps_ms
        verdicts = partition.add(edges, stamps, self.context, self._is_full())
        late = self.stats.skipped["late"] - late_before
        self.stats.weigh_late(late, len(edges))
        # A batch counts as traffic only if it has usable or slightly late edges. Junk must not keep the
        # others waiting, but a writer that is only a little behind may catch up.
        nearly_ns = max(NO_TIME, self.watermark_ns - self.limits.patience_ns)
        if verdicts.min() < LATE or (late and edges.time[verdicts == LATE].max() >= nearly_ns):
            if len(self.idle) == len(self.progress):  # after an outage, writers come back one by one
                self.idle = frozenset()
                for other in self.partitions.values():
                    other.clock.silent_ns = 0
            partition.clock.note_traffic(last_offset)
        return verdicts

    def release(self) -> Edges:
        """Advance the watermark, and return the edges before it, ordered by (time, partition, offset)."""
        # The watermark does not wait for the partitions in `passed`. A later run may continue a partition
        # that has ended, so it is passed only when another has buffered so much that it would be paused.
        ended = {number for number, progress in self.progress.items() if progress.ended}
        passed = (ended if ended and self._leaders() else set()) | (self.partitions.keys() - self.progress)
        self._let_time_pass(passed)
        self.idle = frozenset(
            number
            for number, progress in self.progress.items()
            if progress.drained
            and not progress.ended
            and self.partitions[number].clock.is_idle(self.limits.patience_ns)
        )
        self.watermark_ns = max(self.watermark_ns, self._next_watermark(passed))
        edges = self._take_before(self.watermark_ns)
        self.partitions = {n: kept for n, kept in self.partitions.items() if n in self.progress or len(kept)}
        self.paused = self._leaders()
        return edges

    def finish(self) -> Edges:
        """Hand over everything, as the input has ended."""
        for partition in self.partitions.values():
            partition.rest(self.context, is_full=False)
        return self._take_before(MAX_TIME_NS + 1)

    def reset(self) -> None:
        """Forget the watermark and every clock. The edges that are held stay, until their time comes."""
        self.watermark_ns, self.stats.late_share = NO_TIME, 0.0
        for partition in self.partitions.values():
            partition.clock = PartitionClock()

    def watermark_of(self, number: int) -> int:
        return max(NO_TIME, self.partitions[number].clock.time_ns - self._lateness)

    def watermark_at_rest(self) -> int:
        """Return the watermark to use when no partition holds it back, which is the highest of them all.

        A partition that began far ahead of the median clock is left out, since its times are probably wrong.
        """
        clocks = {number: partition.clock for number, partition in self.partitions.items()}
        times = [clock.time_ns for clock in clocks.values() if clock.time_ns > NO_TIME]
        reach = statistics.median_high(times or [NO_TIME]) + max(self._lateness, FAR_NS)
        return max((self.watermark_of(n) for n in clocks if clocks[n].first_ns <= reach), default=NO_TIME)

    def held(self) -> Iterator[Edges]:
        for partition in self.partitions.values():
            yield partition.unconfirmed
            yield from partition.waiting.runs

    def snapshot(self) -> State:
        partitions = {str(number): partition.snapshot() for number, partition in self.partitions.items()}
        return {"watermark_ns": self.watermark_ns, "tally": self.stats.snapshot(), "partitions": partitions}

    def restore(self, state: State) -> None:
        self.watermark_ns, self.stats = state["watermark_ns"], OrderingStats.restored(state["tally"])
        for number, saved in state["partitions"].items():
            self.partitions[int(number)] = partition = Partition(self.stats)
            partition.restore(saved)

    @property
    def _lateness(self) -> int:
        return min(self.lateness_ns, MAX_WINDOW_NS)  # any more could overflow beside a time

    def _let_time_pass(self, passed: set[int]) -> None:
        """Update each partition's silent and trailing time, and rest the clocks of the quiet and the passed.

        A partition trails if its lag exceeds the median lag by more than the lateness plus the patience. That
        is tested only on live traffic, where the median lag is itself small.
        """
        patience_ns = max(self.limits.patience_ns, PATIENCE_NS)
        clocks = {number: self.partitions[number].clock for number in self.progress}
        lags = {n: c.lag_ns(self.progress[n], self._now_ns) for n, c in clocks.items() if c.time_ns > NO_TIME}
        active = [lag for number, lag in lags.items() if clocks[number].silent_ns < patience_ns]
        usual = statistics.median_low(active or [MAX_TIME_NS])
        is_live = self.limits.max_future_ns is not None and usual <= self._lateness + FAR_NS
        for number, partition in self.partitions.items():
            clock, progress = partition.clock, self.progress.get(number)
            if progress:
                trails = is_live and lags.get(number, usual) > usual + self._lateness + patience_ns
                clock.pass_time(progress, trails, self._now_ns)
            if number in passed or (progress and progress.drained and clock.is_quiet):
                partition.rest(self.context, len(partition.unconfirmed) > 0 and self._is_full())

    def _next_watermark(self, passed: set[int]) -> int:
        """Return the lowest watermark among the partitions that are neither idle nor passed."""
        holding = self.partitions.keys() - self.idle - passed
        watermark = min(map(self.watermark_of, holding)) if holding else self.watermark_at_rest()
        if self.idle:
            # A writer may be about to reach an idle partition, so only messages of some age may overtake it.
            aged_ns = max(partition.clock.aged_time_ns for partition in self.partitions.values())
            watermark = min(watermark, aged_ns - self._lateness)
        return watermark

    def _take_before(self, time_ns: int) -> Edges:
        return merge_before([partition.waiting for _, partition in sorted(self.partitions.items())], time_ns)

    def _room(self, held: int) -> int:
        """Return how many edges fit both limits, if names keep their present size for each edge."""
        edge_bytes = EDGE_BYTES + self._name_bytes // max(held, 1)
        return min(self.limits.buffered_edges, self.limits.buffered_bytes // edge_bytes) or 1

    def _is_full(self) -> bool:
        """Whether new edges must be skipped as overflow."""
        held = len(self) + self._held_downstream
        if held < (room := self._room(held)):
            return False
        # Edges that only wait for their own clock or for other partitions are left out of the sum, or a
        # backfill would lose edges. Only a byte count of 1.5 times the limit overrides that.
        spared = sum(self._lead(number) + self._ahead(number) for number in self.partitions)
        is_far_over = 2 * (held * EDGE_BYTES + self._name_bytes) >= 3 * self.limits.buffered_bytes
        return held - spared >= room or is_far_over

    def _lead(self, number: int) -> int:
        """Return how many edges are before their partition's watermark, and so wait only for others."""
        return self.partitions[number].waiting.count_before(self.watermark_of(number))

    def _ahead(self, number: int) -> int:
        """Return how many of a partition's edges are ahead of its clock.

        Confirmed edges count only up to one and a half rounds, the most by which a median can lag.
        """
        partition = self.partitions[number]
        ahead = len(partition.waiting) - partition.waiting.count_before(partition.clock.time_ns + 1)
        return len(partition.unconfirmed) + min(ahead, ROUND_EDGES * 3 // 2)

    def _leaders(self) -> frozenset[int]:
        """Return the partitions to pause, because too many of their edges are waiting for the others."""
        share = self._room(len(self) + self._held_downstream) // (2 * len(self.partitions) or 1)
        most = max(1, min(_LEAD_EDGES, share))
        return frozenset(
            n for n in self.progress if len(self.partitions[n]) >= most and self._lead(n) >= most
        )
