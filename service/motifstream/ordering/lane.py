"""One partition's way through the ordering stage: verdicts first, then the wait for the watermark."""

from collections import deque
from typing import NamedTuple

import numpy as np

from motifstream.edges import Edges, State
from motifstream.ordering.runs import Runs
from motifstream.ordering.tally import LATENESS_BOUNDS_NS, Tally
from motifstream.ordering.verdicts import ACCEPTED, CLOCK, LATE, NO_TIME, STRAY, blank_memory, judge

_MOST_ARRIVALS = 4096


class Rules(NamedTuple):
    lateness_ns: int
    watermark_ns: int
    now_ns: int
    is_full: bool


class _Arrival(NamedTuple):
    """A batch that brought something of use."""

    last_offset: int
    clock_ns: int
    edges_so_far: int


class Lane:
    def __init__(self, tally: Tally) -> None:
        self.unconfirmed = Edges.empty()
        self.waiting = Runs()
        self.first_ns = NO_TIME
        self._tally = tally
        self._memory = blank_memory()
        self._arrivals: deque[_Arrival] = deque()
        self._judged = 0
        self._aged_edges = 0
        self._aged_clock_ns = NO_TIME

    @property
    def clock_ns(self) -> int:
        return int(self._memory[CLOCK])

    @property
    def is_quiet(self) -> bool:
        """Nothing of use came for an idle timeout. Junk must not let a partition hold the others back."""
        return not self._arrivals

    @property
    def aged_clock_ns(self) -> int:
        """The clock as far as it rests on messages that are at least an idle timeout old."""
        return self.clock_ns if self.is_quiet else self._aged_clock_ns

    def add(self, edges: Edges, last_offset: int, rules: Rules) -> None:
        unconfirmed_before = len(self.unconfirmed)
        self.unconfirmed = Edges.concat([self.unconfirmed, edges]) if unconfirmed_before else edges
        if self._judge(rules, settle=0) or len(self.unconfirmed) > unconfirmed_before:
            self._note_arrival(last_offset)

    def age(self, aged_offset: int) -> None:
        while self._arrivals and self._arrivals[0].last_offset < aged_offset:
            _, self._aged_clock_ns, self._aged_edges = self._arrivals.popleft()

    def settle_aged(self, rules: Rules) -> None:
        if self._aged_edges > self._judged:
            self._judge(rules, settle=self._aged_edges - self._judged)

    def settle_all(self, rules: Rules) -> None:
        if len(self.unconfirmed):
            self._judge(rules, settle=len(self.unconfirmed))

    def finish(self, rules: Rules) -> None:
        self.settle_all(rules)
        # All that can still wait for a verdict is more from a clock that was found wrong.
        self._tally.skipped["stray"] += len(self.unconfirmed)
        self.unconfirmed = Edges.empty()

    def snapshot(self) -> State:
        return {
            "memory": self._memory.copy(),
            "first_ns": self.first_ns,
            "unconfirmed": self.unconfirmed.snapshot(),
            "waiting": [run.snapshot() for run in self.waiting.runs],
        }

    def restore(self, state: State) -> None:
        # A checkpoint may lack the last places, which stay blank: the kernel checks no bounds.
        self._memory[: len(state["memory"])] = state["memory"]
        self.first_ns = state["first_ns"]
        self.unconfirmed = Edges(**state["unconfirmed"])
        for run in state["waiting"]:
            self.waiting.add(Edges(**run))
        # The time for which the service was down is no evidence that the partition is idle.
        self._note_arrival(-1)

    def _note_arrival(self, last_offset: int) -> None:
        if len(self._arrivals) == _MOST_ARRIVALS:
            self._arrivals.pop()
        self._arrivals.append(_Arrival(last_offset, self.clock_ns, self._judged + len(self.unconfirmed)))

    def _judge(self, rules: Rules, settle: int) -> int:
        """Judge what can be judged, and return how many edges were in time."""
        if rules.watermark_ns > NO_TIME:  # it may have passed this partition while that was idle
            self._memory[CLOCK] = max(self.clock_ns, rules.watermark_ns + rules.lateness_ns)
        edges, tally = self.unconfirmed, self._tally
        times = np.require(edges.time, requirements=["C", "W"])
        verdicts = judge(
            times, self._memory, rules.lateness_ns, settle, rules.now_ns, LATENESS_BOUNDS_NS, tally.lateness
        )
        self._judged += len(verdicts)
        self.unconfirmed = edges[len(verdicts) :] if len(verdicts) < len(edges) else Edges.empty()
        accepted = edges[: len(verdicts)]
        if verdicts.any():
            tally.skipped["late"] += int(np.count_nonzero(verdicts == LATE))
            tally.skipped["stray"] += int(np.count_nonzero(verdicts == STRAY))
            accepted = accepted[verdicts == ACCEPTED]
        if rules.is_full:
            tally.skipped["overflow"] += len(accepted)
        elif len(accepted):
            tally.accepted += len(accepted)
            self.waiting.add(accepted)
        if self.first_ns == NO_TIME and len(accepted):
            self.first_ns = min(int(accepted.time[0]), self.clock_ns)
        return len(accepted)
