"""Tracks how far event time has advanced in one partition, and whether the others must wait for it.

A partition's watermark is its clock minus the allowed lateness. If the clock were simply the highest time
seen, one exporter with a wrong clock would make every healthy edge late. Three rules prevent that:

- Cap: for the clock, an edge's time is no later than its Kafka timestamp or this machine's time.
- Median: edges are taken in rounds, and after each round the clock moves up to the round's median capped
  time, so a minority cannot move it. `rounds` has the arithmetic.
- Patience: a partition that is silent, or trails far behind the others, holds the merged watermark back for a
  limited time. After that it is idle, and the others go on without it.

For example, with times in seconds from some recent moment, and a lateness of 5 s:

    edge time   Kafka timestamp   capped time   verdict   clock afterwards
       100           100              100       TIMELY    not set
       700           101              101       EARLY     not set
       101           102              101       TIMELY    101
        90           103               90       LATE      101

The third edge ends the round, because the timestamps now span 2 s. The clock moves to the median of 100, 101
and 101. The edge at 700 is kept, and is counted when the watermark reaches it, but it does not drag the clock
along. The last edge is skipped because it is before 101 − 5.

A round ends only when an edge arrives. So when a partition falls quiet, its clock "rests": it catches up with
the last edges without waiting for the round to end.
"""

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from motifkernels.arrays import Bytes, Floats, Ints
from motifstream.edges import Edges, State
from motifstream.ordering.rounds import NO_TIME, ROUND_EDGES, ROUNDS, ROUNDS_FIELDS, judge, resting_clock
from motifstream.ordering.stats import LATENESS_BOUNDS_NS
from motifstream.units import SECOND

# A fetch returns within a second. After a longer wait the service was stopped, busy or cut off.
_LONGEST_FETCH_NS = 2 * SECOND
_MOST_ARRIVALS = 4096


class Progress(Protocol):
    """What the ordering stage needs to know about a partition from its source."""

    @property
    def drained(self) -> bool:
        """Whether all that the partition held when the broker was last asked has been fetched."""

    @property
    def aged_offset(self) -> int:
        """Messages below this offset have been in Kafka for at least the source's idle time."""

    @property
    def ended(self) -> bool:
        """Whether this run will read no more of the partition."""


class MergeContext(NamedTuple):
    """The settings and times, common to all partitions, against which a batch is judged."""

    lateness_ns: int
    watermark_ns: int
    now_ns: int
    # Edges after this time are skipped as being from the future. NO_TIME turns off that check and the cap.
    horizon_ns: int


class _Arrival(NamedTuple):
    """The last offset of a batch, and the clock after that batch."""

    last_offset: int
    clock_ns: int


class PartitionClock:
    """The event time of one partition, and for how long the partition has been silent or trailing."""

    def __init__(self) -> None:
        self.rounds = np.rec.array([(NO_TIME, 0, 0, 0, 0, 0)], ROUNDS)[0]
        # The oldest time in the partition's first batch, and the time to which `rest` last moved the clock.
        self.first_ns = self.rested_ns = NO_TIME
        # For how long the partition has been silent, and trailing, while the broker confirmed no backlog.
        self.silent_ns = self.trailing_ns = 0
        # This machine's time at the last batch, and when the broker last confirmed that there is no backlog.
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
        """The clock, counting only messages that have been in Kafka for at least the source's idle time."""
        return self.time_ns if self.is_quiet else self._aged_ns

    @property
    def is_quiet(self) -> bool:
        """Whether all of the partition's traffic is older than the source's idle time."""
        return not self._arrivals

    def judge(
        self, edges: Edges, timestamps_ms: Ints, context: MergeContext, histogram: Floats
    ) -> tuple[Bytes, Ints]:
        """Advance the clock over a batch. Return each edge's verdict, and the clock just before that edge."""
        times, is_loop = np.require(edges.time, requirements=["C", "W"]), edges.src == edges.dst
        self.heard_at_ns = context.now_ns
        if self.first_ns == NO_TIME:
            self.first_ns = int(times.min())
        return judge(
            times, timestamps_ms, is_loop, self.rounds, self._recent, *context, LATENESS_BOUNDS_NS, histogram
        )

    def note_traffic(self, last_offset: int) -> None:
        """Record that a batch brought usable edges, which ends the partition's silence."""
        self.silent_ns = 0
        if len(self._arrivals) == _MOST_ARRIVALS:
            self._arrivals.pop()
        self._arrivals.append(_Arrival(last_offset, self.time_ns))

    def pass_time(self, progress: Progress, trails: bool, now_ns: int) -> None:
        """Add the wall time since the last call to the time spent silent and, if `trails`, trailing.

        Time counts only while the broker confirms that the partition has no backlog. Otherwise a slow fetch
        or an outage would look like silence.
        """
        while self._arrivals and self._arrivals[0].last_offset < progress.aged_offset:
            self._aged_ns = self._arrivals.popleft().clock_ns
        if progress.drained:
            if self._drained_at_ns == NO_TIME and self.rounds.edges:
                # At a first start, the timestamps show for how long it has been silent already.
                self.silent_ns = max(0, now_ns - int(self.rounds.timestamp_ns))
            elapsed_ns = now_ns - self._drained_at_ns
            elapsed_ns = elapsed_ns if 0 <= elapsed_ns <= _LONGEST_FETCH_NS else 0
            self.silent_ns += elapsed_ns
            self.trailing_ns = self.trailing_ns + elapsed_ns if trails else 0
            self._drained_at_ns = now_ns

    def rest(self, lateness_ns: int) -> None:
        """Move the clock up to the last edges of a quiet partition, whose round may never end."""
        if self._rested_edges < self.rounds.edges:
            resting_ns = resting_clock(self.recent_times(), int(self.rounds.clock_ns), lateness_ns)
            self.rested_ns, self._rested_edges = max(self.rested_ns, resting_ns), int(self.rounds.edges)

    def lag_ns(self, progress: Progress, now_ns: int) -> int:
        """How far the clock is behind the present or, with a backlog, behind the message being read."""
        return (now_ns if progress.drained else int(self.rounds.timestamp_ns)) - self.time_ns

    def is_idle(self, patience_ns: int) -> bool:
        """Whether the other partitions may stop waiting for this one, provided that it has no backlog."""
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
        """Return the capped times of the partition's last edges, in order of arrival."""
        edges = int(self.rounds.edges)
        return np.roll(self._recent[:edges], -edges)
