"""A partition's clock, and whether the other partitions have to wait for it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Floats, Ints
from motifstream.edges import Edges, State
from motifstream.ordering.rounds import NO_TIME, ROUND_EDGES, ROUNDS, ROUNDS_FIELDS, judge, resting_clock
from motifstream.ordering.tally import LATENESS_BOUNDS_NS
from motifstream.sources.base import Progress
from motifstream.units import SECOND

# A fetch returns within a second. After a longer wait the service was stopped, busy or cut off.
_LONGEST_TICK_NS = 2 * SECOND
_MOST_ARRIVALS = 4096


class Moment(NamedTuple):
    """What all partitions have in common when a batch is judged."""

    lateness_ns: int
    watermark_ns: int
    now_ns: int
    # Later edges are from the future. With NO_TIME none is, and no edge is capped.
    horizon_ns: int


class _Arrival(NamedTuple):
    last_offset: int
    clock_ns: int


class PartitionClock:
    """Three rules keep a wrong clock or a slow writer from costing a healthy edge.

    Cap: an edge counts as no later than its Kafka timestamp, or this machine's time.
    Rank: the clock is the median of the recent edges, so a minority cannot move it.
    Patience: a partition that is silent, or trails far behind, is waited for before it gives way.
    """

    def __init__(self) -> None:
        self.rounds = np.rec.array([(NO_TIME, 0, 0, 0, 0, 0)], ROUNDS)[0]
        # The oldest time of its first batch, and the clock that it took when it last fell quiet.
        self.first_ns = self.rested_ns = NO_TIME
        # For how long the broker has confirmed that it has no backlog, while it was silent or trailing.
        self.silent_ns = self.trailing_ns = 0
        # This machine's time at its last batch, and at the last confirmation.
        self.heard_at_ns = self._drained_at_ns = NO_TIME
        self._recent = np.zeros(ROUND_EDGES, np.int64)
        self._rested_edges = 0
        # The batches that are younger than the source's idle time, and the clock before them.
        self._arrivals: deque[_Arrival] = deque()
        self._aged_ns = NO_TIME

    @property
    def time_ns(self) -> int:
        return max(int(self.rounds.clock_ns), self.rested_ns)

    @property
    def aged_time_ns(self) -> int:
        """The clock as far as it rests on messages that have been in Kafka for the source's idle time."""
        return self.time_ns if self.is_quiet else self._aged_ns

    @property
    def is_quiet(self) -> bool:
        return not self._arrivals

    def judge(
        self, edges: Edges, timestamps_ms: Ints, moment: Moment, histogram: Floats
    ) -> tuple[Bytes, Ints]:
        """Move the clock past these edges. Return the verdict on each, and the clock that it met."""
        times, is_loop = np.require(edges.time, requirements=["C", "W"]), edges.src == edges.dst
        self.heard_at_ns = moment.now_ns
        if self.first_ns == NO_TIME:
            self.first_ns = int(times.min())
        return judge(
            times, timestamps_ms, is_loop, self.rounds, self._recent, *moment, LATENESS_BOUNDS_NS, histogram
        )

    def note_traffic(self, last_offset: int) -> None:
        self.silent_ns = 0
        if len(self._arrivals) == _MOST_ARRIVALS:
            self._arrivals.pop()
        self._arrivals.append(_Arrival(last_offset, self.time_ns))

    def tick(self, progress: Progress, trails: bool, now_ns: int) -> None:
        """Let time pass. Only time for which the broker vouches counts against a partition."""
        while self._arrivals and self._arrivals[0].last_offset < progress.aged_offset:
            self._aged_ns = self._arrivals.popleft().clock_ns
        if progress.drained:
            if self._drained_at_ns == NO_TIME and self.rounds.edges:
                # At a first start, the timestamps show for how long it has been silent already.
                self.silent_ns = max(0, now_ns - int(self.rounds.timestamp_ns))
            elapsed_ns = now_ns - self._drained_at_ns
            elapsed_ns = elapsed_ns if 0 <= elapsed_ns <= _LONGEST_TICK_NS else 0
            self.silent_ns += elapsed_ns
            self.trailing_ns = self.trailing_ns + elapsed_ns if trails else 0
            self._drained_at_ns = now_ns

    def rest(self, lateness_ns: int) -> None:
        """No round will end for now, so catch up with the last edges."""
        if self._rested_edges < self.rounds.edges:
            resting_ns = resting_clock(self.recent_times(), int(self.rounds.clock_ns), lateness_ns)
            self.rested_ns, self._rested_edges = max(self.rested_ns, resting_ns), int(self.rounds.edges)

    def lag_ns(self, progress: Progress, now_ns: int) -> int:
        """How far the clock is behind the present or, with a backlog, behind the message being read."""
        return (now_ns if progress.drained else int(self.rounds.timestamp_ns)) - self.time_ns

    def gives_way(self, patience_ns: int) -> bool:
        """Whether the others need not wait for it, given that it has no backlog."""
        has_had_traffic = self.rounds.edges > 0 or self.time_ns > NO_TIME
        is_silent = self.is_quiet and (self.silent_ns >= patience_ns or not has_had_traffic)
        return is_silent or self.trailing_ns > patience_ns

    def snapshot(self) -> State:
        return {name: int(self.rounds[name]) for name in ROUNDS_FIELDS} | {
            "recent": self.recent_times(),
            "first_ns": self.first_ns,
            "rested_ns": self.rested_ns,
            "silent_ns": self.silent_ns,
            "trailing_ns": self.trailing_ns,
        }

    def restore(self, state: State) -> None:
        for name in ROUNDS_FIELDS:
            self.rounds[name] = state[name]
        self._recent[: len(state["recent"])] = np.roll(state["recent"], state["edges"])
        self.first_ns, self.rested_ns = state["first_ns"], state["rested_ns"]
        self.silent_ns, self.trailing_ns = state["silent_ns"], state["trailing_ns"]
        # The time for which the service was down is no evidence that the partition is quiet.
        self._arrivals.append(_Arrival(-1, self.time_ns))
        self._drained_at_ns = 0

    def recent_times(self) -> Ints:
        """The capped times of its last edges, oldest first."""
        edges = int(self.rounds.edges)
        return np.roll(self._recent[:edges], -edges)
