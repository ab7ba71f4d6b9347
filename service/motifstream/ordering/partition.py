"""Buffers the edges of one partition until the watermark passes them.

An edge far ahead of the clock is either the first after a real gap or has a wrong time. It is held as
"unconfirmed". If the clock comes near it within the next two rounds it is accepted, and otherwise it is
skipped as a "stray".
"""

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifstream.edges import Edges, State
from motifstream.ordering.clock import MergeContext, PartitionClock
from motifstream.ordering.rounds import DOUBTFUL, FAR_NS, FUTURE, LATE, ROUND_EDGES, SELF_LOOP
from motifstream.ordering.runs import Runs
from motifstream.ordering.stats import OrderingStats

# After a real gap the clock follows within the round that has begun and the next.
_DOUBT_EDGES = 2 * ROUND_EDGES


class Partition:
    """One partition's clock, its accepted edges (`waiting`) and its unconfirmed edges."""

    def __init__(self, stats: OrderingStats) -> None:
        self.clock = PartitionClock()
        self.waiting = Runs()
        # Edges far ahead of the clock, and for each how many more edges may come before it is a stray.
        self.unconfirmed = Edges.empty()
        self._grace: Ints = np.empty(0, np.int64)
        self._stats = stats

    def __len__(self) -> int:
        return len(self.waiting) + len(self.unconfirmed)

    def add(self, edges: Edges, timestamps_ms: Ints, context: MergeContext, is_full: bool) -> Bytes:
        """Judge the edges, keep those that may count, and return the verdicts."""
        verdicts, clocks = self.clock.judge(edges, timestamps_ms, context, self._stats.lateness)
        if verdicts.any() or len(self.unconfirmed):
            counts = np.bincount(verdicts, minlength=SELF_LOOP + 1).tolist()
            for reason, verdict in (("late", LATE), ("future", FUTURE), ("self_loop", SELF_LOOP)):
                self._stats.skipped[reason] += counts[verdict]
            if counts[DOUBTFUL] or len(self.unconfirmed):
                edges = self._resolve_doubts(edges, verdicts, clocks, max(context.lateness_ns, FAR_NS))
                edges = self._without_passed(edges, context)
            else:
                edges = edges[verdicts < DOUBTFUL]
        self._accept(edges, is_full)
        return verdicts

    def rest(self, context: MergeContext, is_full: bool) -> None:
        """Rest the clock and accept the unconfirmed edges, since no more edges will refute them."""
        self.clock.rest(context.lateness_ns)
        if len(self.unconfirmed):
            self._accept(self._without_passed(self.unconfirmed, context), is_full)
            self.unconfirmed, self._grace = Edges.empty(), np.empty(0, np.int64)

    def snapshot(self) -> State:
        return {
            "clock": self.clock.snapshot(),
            "waiting": [run.snapshot() for run in self.waiting.runs],
            "unconfirmed": self.unconfirmed.snapshot(),
            "grace": self._grace,
        }

    def restore(self, state: State) -> None:
        self.clock.restore(state["clock"])
        for run in state["waiting"]:
            self.waiting.add(Edges(**run))
        self.unconfirmed, self._grace = Edges(**state["unconfirmed"]), state["grace"]

    def _resolve_doubts(self, edges: Edges, verdicts: Bytes, clocks: Ints, far_ns: int) -> Edges:
        """Return the edges accepted now, from this batch and from the unconfirmed, in order of arrival.

        A doubtful edge is compared with the clock at its deadline, a fixed number of edges after it, or at
        the end of the batch if that comes first. One that is still far ahead at its deadline is a stray.
        """
        rows = np.flatnonzero(verdicts <= DOUBTFUL)
        pending = Edges.concat([self.unconfirmed, edges[rows]])
        deadlines = np.concatenate([self._grace, rows + _DOUBT_EDGES])
        clock_then = np.append(clocks, self.clock.rounds.clock_ns)[deadlines.clip(max=len(edges))]
        is_accepted = pending.time <= clock_then + far_ns
        is_accepted[len(self.unconfirmed) :] |= verdicts[rows] < DOUBTFUL
        stays = ~is_accepted & (deadlines > len(edges))
        self._stats.skipped["stray"] += int(np.count_nonzero(~is_accepted & ~stays))
        self.unconfirmed, self._grace = pending[stays], deadlines[stays] - len(edges)
        return pending[is_accepted]

    def _without_passed(self, edges: Edges, context: MergeContext) -> Edges:
        """Skip as late the edges that the watermark passed while they were unconfirmed."""
        timely = edges[edges.time >= context.watermark_ns]
        self._stats.skipped["late"] += len(edges) - len(timely)
        return timely

    def _accept(self, edges: Edges, is_full: bool) -> None:
        if is_full:
            self._stats.skipped["overflow"] += len(edges)
        else:
            self._stats.accepted += len(edges)
            self.waiting.add(edges)
