"""Merges the partitions by event time, up to the lowest of their watermarks."""

import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from motifstream.edges import Edges, State
from motifstream.ordering.lane import Lane, Rules
from motifstream.ordering.tally import Tally
from motifstream.ordering.verdicts import FAR_NS, NO_TIME
from motifstream.sources.base import Progress
from motifstream.units import MAX_TIME_NS, MAX_WINDOW_NS

# How many edges a partition may have ready and waiting for the others before it is paused.
_LEAD_EDGES = 131_072


@dataclass(frozen=True)
class Limits:
    buffered_edges: int = 10_000_000
    # How far ahead of the wall clock an edge may be. With None the wall clock plays no part at all.
    max_future_ns: int | None = None


class Merger:
    """Give each fetch to `attend`, `add` and `release`, in that order."""

    def __init__(self, limits: Limits, lateness_ns: int = 0) -> None:
        self.tally = Tally()
        self.lateness_ns = lateness_ns
        self.watermark_ns = NO_TIME
        self.lanes: dict[int, Lane] = {}
        self.idle: frozenset[int] = frozenset()
        self.paused: frozenset[int] = frozenset()
        self._limits = limits
        self._progress: Mapping[int, Progress] = {}
        self._now_ns: int | None = None
        self._held_downstream = 0

    def __len__(self) -> int:
        return sum(len(lane.waiting) + len(lane.unconfirmed) for lane in self.lanes.values())

    def attend(self, progress: Mapping[int, Progress], now_ns: int, held_downstream: int) -> None:
        """Take in the state of the partitions, the time, and how many edges the open windows hold."""
        self._progress = progress
        self._now_ns = None if self._limits.max_future_ns is None else now_ns
        self._held_downstream = held_downstream
        for partition in progress.keys() - self.lanes.keys():
            self.lanes[partition] = Lane(self.tally)

    def add(self, partition: int, edges: Edges, last_offset: int) -> None:
        proper = edges.without_self_loops()
        self.tally.skipped["self_loop"] += len(edges) - len(proper)
        if proper := self._without_future(proper):
            self.lanes[partition].add(proper, last_offset, self._rules())

    def release(self) -> Edges:
        """Move the watermark, and hand over the edges before it by (time, partition, offset)."""
        rules = self._rules()
        for partition, progress in self._progress.items():
            self.lanes[partition].age(progress.aged_offset)
            if progress.drained:
                self.lanes[partition].settle_aged(rules)
        # A later run may go on with a partition that has ended, so it is passed only to make room.
        ended = frozenset(p for p, progress in self._progress.items() if progress.ended)
        passed = ended if ended and self._leaders() else frozenset()
        for partition in passed:
            self.lanes[partition].settle_all(rules)
        self.idle = frozenset(filter(self._is_idle, self._progress.keys() - ended))
        self.watermark_ns = max(self.watermark_ns, self._next_watermark(passed))
        edges = self._take_before(self.watermark_ns)
        self.paused = self._leaders()
        return edges

    def finish(self) -> Edges:
        """Hand over everything, as the input has ended."""
        for lane in self.lanes.values():
            lane.finish(self._rules())
        return self._take_before(MAX_TIME_NS + 1)

    def watermark_of(self, partition: int) -> int:
        return max(NO_TIME, self.lanes[partition].clock_ns - self._lateness)

    def held(self) -> Iterator[Edges]:
        for lane in self.lanes.values():
            yield lane.unconfirmed
            yield from lane.waiting.runs

    def snapshot(self) -> State:
        return {
            "watermark_ns": self.watermark_ns,
            "accepted": self.tally.accepted,
            "skipped": dict(self.tally.skipped),
            "lateness": self.tally.lateness.copy(),
            "lanes": {str(partition): lane.snapshot() for partition, lane in self.lanes.items()},
        }

    def restore(self, state: State) -> None:
        self.watermark_ns = state["watermark_ns"]
        self.tally = Tally(state["accepted"], dict(state["skipped"]), state["lateness"].copy())
        for partition, saved in state["lanes"].items():
            self.lanes[int(partition)] = lane = Lane(self.tally)
            lane.restore(saved)

    @property
    def _lateness(self) -> int:
        return min(self.lateness_ns, MAX_WINDOW_NS)  # any more could overflow beside a time

    def _rules(self) -> Rules:
        held, limit = len(self) + self._held_downstream, self._limits.buffered_edges
        if held >= limit:  # pausing bounds the leads, and a backfill must not lose edges for them
            held -= sum(self._lead(p) + len(lane.unconfirmed) for p, lane in self.lanes.items())
        now_ns = MAX_TIME_NS if self._now_ns is None else self._now_ns
        return Rules(self._lateness, self.watermark_ns, now_ns, is_full=held >= limit)

    def _without_future(self, edges: Edges) -> Edges:
        if self._now_ns is None or not len(edges):
            return edges
        horizon = self._now_ns + (self._limits.max_future_ns or 0)
        if int(edges.time.max()) <= horizon:
            return edges
        present = edges[edges.time <= horizon]
        self.tally.skipped["future"] += len(edges) - len(present)
        return present

    def _lead(self, partition: int) -> int:
        """How many of its edges wait for nothing but the other partitions."""
        return self.lanes[partition].waiting.count_before(self.watermark_of(partition))

    def _leaders(self) -> frozenset[int]:
        share = self._limits.buffered_edges // (2 * len(self.lanes) or 1)
        most = max(1, min(_LEAD_EDGES, share))
        return frozenset(
            p for p, lane in self.lanes.items() if len(lane.waiting) >= most and self._lead(p) >= most
        )

    def _is_idle(self, partition: int) -> bool:
        lane = self.lanes[partition]
        return self._progress[partition].drained and (lane.is_quiet or self._runs_slow(lane))

    def _runs_slow(self, lane: Lane) -> bool:
        """Its newest edges are far behind live traffic elsewhere: waiting would delay every alert as much."""
        if self._now_ns is None or not NO_TIME < lane.clock_ns < self._now_ns - self._lateness - 2 * FAR_NS:
            return False
        return any(other.clock_ns >= self._now_ns - FAR_NS for other in self.lanes.values())

    def _next_watermark(self, passed: frozenset[int]) -> int:
        holding = self.lanes.keys() - self.idle - passed
        watermark = min(map(self.watermark_of, holding)) if holding else self.watermark_at_rest()
        if self.idle:
            # A writer may yet reach the idle ones. They give way only to messages as old as their silence.
            aged = max(lane.aged_clock_ns for lane in self.lanes.values())
            present = aged if self._now_ns is None else min(aged, self._now_ns)
            watermark = min(watermark, present - self._lateness)
        return watermark

    def watermark_at_rest(self) -> int:
        """The highest, leaving out any partition that began far ahead of where most others have got to."""
        clocks = [lane.clock_ns for lane in self.lanes.values() if lane.clock_ns > NO_TIME]
        reach = statistics.median_high(clocks or [NO_TIME]) + max(self._lateness, FAR_NS)
        in_step = [p for p, lane in self.lanes.items() if lane.first_ns <= reach]
        return max(map(self.watermark_of, in_step), default=NO_TIME)

    def _take_before(self, time_ns: int) -> Edges:
        runs = [run for _, lane in sorted(self.lanes.items()) for run in lane.waiting.take_before(time_ns)]
        return Edges.concat(runs).in_time_order()
