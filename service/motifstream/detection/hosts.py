"""Scores each host and pair by how far its activity exceeds its own peak, within minutes or within hours.

The scores come from decaying counters of edges, so they do not depend on δ, the tie rule, sampling or the
windows. There are three tables of counters: the peers of each source, the peers of each target, and the edges
of each pair. A signal is one table at one span, minutes or hours.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from motifkernels.arrays import Bytes, Floats, Ints
from motifkernels.motif import Motif
from motifkernels.peaks.counter import RULE
from motifkernels.peaks.table import ENTRY, new_tables
from motifkernels.peaks.walk import (
    CLOCK,
    CROSSING,
    PAIRS,
    SOURCES,
    TABLES,
    TARGETS,
    Crossings,
    HostScan,
    walk_edges,
)
from motifstream.detection.findings import Span
from motifstream.detection.tuning import THRESHOLD, Tuning
from motifstream.edges import Edges, State
from motifstream.units import MINUTE, SECOND

# However short the windows are, a counter needs so long to come near the level of steady traffic.
SETTLING_NS = {"minutes": 45 * SECOND, "hours": 240 * MINUTE}
# An alert that ends multiplies peak + prior by at most GROWTH. A pair must also reach ROOM times the heaviest
# pair that its source has had.
GROWTH, ROOM = 2.0, 3.0
CROSSINGS_AT_ONCE = 4096


@dataclass(frozen=True)
class Signal:
    """A counter alerts when (value + prior) / (peak + prior) reaches its limit."""

    table: int
    span: Span
    unit: str
    prior: float
    limit: float


# In the kernel's order. A host with no history alerts at prior × (limit − 1).
SIGNALS = (
    Signal(SOURCES, "minutes", "peers", prior=4, limit=6),
    Signal(SOURCES, "hours", "new peers", prior=5, limit=6),
    Signal(TARGETS, "minutes", "peers", prior=4, limit=6),
    Signal(TARGETS, "hours", "new peers", prior=5, limit=6),
    Signal(PAIRS, "minutes", "edges", prior=17, limit=5),
    Signal(PAIRS, "hours", "edges", prior=25, limit=7),
)
# The remaining fields of the kernel's RULE, by span. The counters fall by a factor of e in 128 s and 68 min.
# Only the slow counter allows for the target's heaviest pair, so a busy server never hides fast password
# guessing.
SPAN_RULES = {
    "minutes": {"shift": 1, "crest": 0.9, "hold_minutes": 15, "heeds_target": False, "most_raised": 6},
    "hours": {"shift": 6, "crest": 1.0, "hold_minutes": 240, "heeds_target": True, "most_raised": 4},
}


@dataclass(frozen=True)
class Crossing:
    """A signal that was over its limit in a window, with the ends of the edge that took it there."""

    signal: int
    src: int
    dst: int
    first_ns: int
    last_ns: int
    score: float
    value: float
    peak: float


def table_for(motif: Motif) -> int | None:
    """Return the table of counters that matches a motif's shape, or None if there is none.

    Stars whose edges all leave the centre match SOURCES, those whose edges all enter it match TARGETS, and
    repeats of one edge match PAIRS. The motif must be directed and have at least three edges.
    """
    if len(motif.edges) < 3 or motif.undirected:
        return None
    sources, targets = ({edge[end] for edge in motif.edges} for end in (0, 1))
    shapes = {(1, len(motif.edges)): SOURCES, (len(motif.edges), 1): TARGETS, (1, 1): PAIRS}
    return shapes.get((len(sources), len(targets)))


class HostScorer:
    """Owns the tables of counters, and runs the kernel that updates them edge by edge."""

    def __init__(self, window_ns: int, tuning: Tuning) -> None:
        self._tables = new_tables(TABLES)
        self._rules = np.rec.array([_rule_for(signal, window_ns, tuning) for signal in SIGNALS], RULE)
        self._clock = np.rec.array([(0, 0, window_ns, 0)], CLOCK)
        found = np.zeros(CROSSINGS_AT_ONCE, CROSSING).view(np.recarray)
        self._log_limits: list[float] = np.log(self._rules.limit).tolist()
        self._found = Crossings(found, np.zeros(CROSSINGS_AT_ONCE, np.int64), np.zeros(1, np.int64))

    @property
    def warmed_up(self) -> dict[Span, bool]:
        warm = (self._rules.warm_up_ns <= self._clock.traffic_ns[0]).tolist()
        return {signal.span: is_warm for signal, is_warm in zip(SIGNALS, warm, strict=True)}

    def score(
        self, edges: Edges, counted_by: Bytes, window_ends: Ints
    ) -> tuple[Floats, dict[int, list[Crossing]]]:
        """Update the counters. Return the highest score by window and table, and the crossings by window.

        `counted_by` has a bit for each table that should count the edge. `window_ends` holds the row of
        `edges` at which each window ends.
        """
        src, dst, time = (np.require(a, np.int64, ["C", "W"]) for a in (edges.src, edges.dst, edges.time))
        walk = HostScan(src, dst, time, counted_by, window_ends, np.ones((len(window_ends), len(SIGNALS))))
        crossings: dict[int, list[Crossing]] = {}
        row = 0
        # The kernel returns early when its buffer of crossings is full.
        while row < len(edges):
            self._found.used[0] = 0
            row = walk_edges(self._tables, self._rules, self._clock, walk, self._found, row)
            for window, signal, _, first, last, ratio, value, peak in self._taken():
                ends, times = (int(src[first]), int(dst[first])), (int(time[first]), int(time[last]))
                score = max(math.log(ratio) / self._log_limits[signal], THRESHOLD)
                crossings.setdefault(window, []).append(Crossing(signal, *ends, *times, score, value, peak))
        scores = np.log(walk.highest) / self._log_limits
        return np.maximum(scores[:, ::2], scores[:, 1::2]), crossings

    def _taken(self) -> list[Any]:
        return self._found.found[: self._found.used[0]].tolist()  # type: ignore[no-any-return]

    def snapshot(self) -> State:
        """Save only the entries in use, so that a small network has a small checkpoint."""
        tables = self._tables.view(ENTRY, np.ndarray)
        used = np.flatnonzero(tables["tag"])
        counters = {
            span: {name: tables[span][name][used] for name in ENTRY[span].names or ()} for span in SPAN_RULES
        }
        clock = {name: int(self._clock[name][0]) for name in CLOCK.names or ()}
        places = {"index": used.astype(np.uint32), "tag": tables["tag"][used], "seen": tables["seen"][used]}
        return {"clock": clock, **places, **counters}

    def restore(self, state: State) -> None:
        tables, used = self._tables.view(ENTRY, np.ndarray), state["index"]
        tables["tag"][used], tables["seen"][used] = state["tag"], state["seen"]
        for span in SPAN_RULES:
            for name, column in state[span].items():
                tables[span][name][used] = column
        for name, value in state["clock"].items():
            self._clock[name] = value


def _rule_for(signal: Signal, window_ns: int, tuning: Tuning) -> tuple[float, ...]:
    """Return the kernel's RULE record for a signal, with the operator's tuning applied."""
    least_ns = SETTLING_NS[signal.span]
    rule = SPAN_RULES[signal.span] | {
        "prior": signal.prior,
        "limit": signal.limit ** min(max(1 / tuning.sensitivity, 0.01), 40),
        "growth": GROWTH,
        "room": ROOM,
        "accept_minutes": min(-(-max(tuning.accept_after * window_ns, least_ns) // MINUTE), 2**16 - 1),
        "warm_up_ns": min(max(tuning.warm_up * window_ns, least_ns), 2**62),
    }
    return tuple(rule[name] for name in RULE.names or ())
