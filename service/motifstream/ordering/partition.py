"""The edges that one partition holds: those in doubt, and those that wait for the watermark."""

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifstream.edges import Edges, State
from motifstream.ordering.clock import Moment, PartitionClock
from motifstream.ordering.rounds import DOUBTFUL, FAR_NS, FUTURE, LATE, ROUND_EDGES, SELF_LOOP
from motifstream.ordering.runs import Runs
from motifstream.ordering.tally import Tally

# After a real gap the clock follows within the round that has begun and the next.
_DOUBT_EDGES = 2 * ROUND_EDGES


class Partition:
    def __init__(self, tally: Tally) -> None:
        self.clock = PartitionClock()
        self.waiting = Runs()
        # Edges far ahead of the clock, and for each how many more edges may come before it is a stray.
        self.unconfirmed = Edges.empty()
        self._grace: Ints = np.empty(0, np.int64)
        self._tally = tally

    def __len__(self) -> int:
        return len(self.waiting) + len(self.unconfirmed)

    def add(self, edges: Edges, timestamps_ms: Ints, moment: Moment, is_full: bool) -> Bytes:
        """Judge the edges, keep those that may count, and return the verdicts."""
        verdicts, clocks = self.clock.judge(edges, timestamps_ms, moment, self._tally.lateness)
        if verdicts.any() or len(self.unconfirmed):
            counts = np.bincount(verdicts, minlength=SELF_LOOP + 1).tolist()
            for reason, verdict in (("late", LATE), ("future", FUTURE), ("self_loop", SELF_LOOP)):
                self._tally.skipped[reason] += counts[verdict]
            if counts[DOUBTFUL] or len(self.unconfirmed):
                edges = self._resolve_doubts(edges, verdicts, clocks, max(moment.lateness_ns, FAR_NS))
                edges = self._without_passed(edges, moment)
            else:
                edges = edges[verdicts < DOUBTFUL]
        self._accept(edges, is_full)
        return verdicts

    def rest(self, moment: Moment, is_full: bool) -> None:
        """No more edges are coming for now, so none will speak against those in doubt."""
        self.clock.rest(moment.lateness_ns)
        if len(self.unconfirmed):
            self._accept(self._without_passed(self.unconfirmed, moment), is_full)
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
        """The earlier and the new edges that are accepted now, in their order of arrival."""
        rows = np.flatnonzero(verdicts <= DOUBTFUL)
        pending = Edges.concat([self.unconfirmed, edges[rows]])
        deadlines = np.concatenate([self._grace, rows + _DOUBT_EDGES])
        clock_then = np.append(clocks, self.clock.rounds.clock_ns)[deadlines.clip(max=len(edges))]
        is_accepted = pending.time <= clock_then + far_ns
        is_accepted[len(self.unconfirmed) :] |= verdicts[rows] < DOUBTFUL
        stays = ~is_accepted & (deadlines > len(edges))
        self._tally.skipped["stray"] += int(np.count_nonzero(~is_accepted & ~stays))
        self.unconfirmed, self._grace = pending[stays], deadlines[stays] - len(edges)
        return pending[is_accepted]

    def _without_passed(self, edges: Edges, moment: Moment) -> Edges:
        """The watermark may have passed an edge in doubt while its partition gave way."""
        timely = edges[edges.time >= moment.watermark_ns]
        self._tally.skipped["late"] += len(edges) - len(timely)
        return timely

    def _accept(self, edges: Edges, is_full: bool) -> None:
        if is_full:
            self._tally.skipped["overflow"] += len(edges)
        else:
            self._tally.accepted += len(edges)
            self.waiting.add(edges)
