"""Turns a window's counts into a score for each motif, and learns from them."""

from dataclasses import dataclass

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifstream.detection.baseline import Baseline
from motifstream.detection.hosts import ROLES, HostPeaks, role_of
from motifstream.detection.levels import Scale
from motifstream.detection.tuning import THRESHOLD, Tuning
from motifstream.detection.verdict import Kind
from motifstream.edges import Edges, State
from motifstream.estimators.plan import Plan

KINDS: tuple[Kind, ...] = ("surge", "host", "collapse")
SURGE, HOST, COLLAPSE = range(3)
# So many instances are never unusual, however empty the history.
HARMLESS = 2.0
# A sampled search gets the benefit of this many standard errors.
ERRORS = 2.0
SIDES = np.array([[-1], [0], [1]])
PEAK_WINDOWS = 3
UNWATCHED = ROLES


@dataclass(frozen=True)
class Scores:
    """One window, by motif. The usual values are those from before the window, in instances."""

    by_kind: Floats
    values: Floats
    usual: Floats
    low: Floats
    high: Floats
    limit: Floats
    odd_hosts: Ints
    warm: Bools


class Scorer:
    def __init__(self, plan: Plan, tuning: Tuning) -> None:
        self._patterns = [motif.pattern for motif in plan.motifs]
        self._tuning = tuning
        self._scale = Scale([len(motif.edges) for motif in plan.motifs])
        self._roles = np.array([UNWATCHED if (r := role_of(m)) is None else r for m in plan.motifs])
        self._plays = self._roles == np.arange(ROLES)[:, None]
        self._has_role = self._roles != UNWATCHED
        self._roles[~self._has_role] = 0
        self._hosts = HostPeaks(plan.delta_ns)
        self._seen = np.zeros(len(plan.motifs), np.int64)
        harmless = self._scale.level(np.full(len(plan.motifs), HARMLESS))
        self._surges = Baseline(harmless, tuning)
        self._excesses = Baseline(Scale([3] * ROLES).level(np.full(ROLES, HARMLESS)), tuning)
        # A collapse is a surge of the negated level.
        self._collapses = Baseline(np.full(len(plan.motifs), -np.inf), tuning)
        self._harmless = harmless

    @property
    def warm(self) -> Bools:
        return self._seen >= self._tuning.warm_up

    @property
    def windows_to_warm_up(self) -> int:
        return max(0, self._tuning.warm_up - int(self._seen.max()))

    @property
    def steady(self) -> Bools:
        """The motifs whose absence would be an alert."""
        return self.warm & (-self._collapses.limit > self._harmless)

    def score(self, edges: Edges, values: Floats, errors: Floats) -> Scores:
        warm = self.warm
        least, level, most = self._scale.level(values + ERRORS * SIDES * errors)
        limits = np.where((self._plays & warm).any(axis=1), self._excesses.limit, np.inf)
        outliers = self._hosts.observe(edges, (self._plays * level).max(axis=1), limits)
        by_role = _climb(outliers.excess, self._excesses.median, limits)
        by_kind = np.empty((len(KINDS), len(values)))
        # From the bottom of the usual range: a long attack lifts the median, and would then score 0.
        bottom = np.minimum(-self._collapses.top, self._surges.median).clip(0)
        by_kind[SURGE] = _climb(least, bottom, self._surges.limit) * warm
        by_kind[HOST] = by_role[self._roles] * (self._has_role & warm & (level > self._harmless))
        by_kind[COLLAPSE] = self._score_collapse(most)
        scores = Scores(by_kind, values, *self._usual(), outliers.keys[self._roles], warm)
        self._learn(level, outliers.excess, by_kind >= THRESHOLD, by_role >= THRESHOLD)
        return scores

    def _learn(self, level: Floats, excess: Floats, alerting: Bools, alerting_roles: Bools) -> None:
        # The stream began part of the way through its first window, which says nothing about lows,
        # and every host is far above its peak until it has one.
        has_peaks = (self._plays & (self._seen >= PEAK_WINDOWS)).any(axis=1)
        lessons = (
            (self._surges, level, alerting[SURGE]),
            (self._collapses, np.where(self._seen > 0, -level, np.nan), alerting[COLLAPSE]),
            (self._excesses, np.where(has_peaks, excess, np.nan), alerting_roles),
        )
        # An incident also lifts series that stay below their limits, and must not teach those either.
        incident = alerting.any()
        for baseline, levels, held in lessons:
            baseline.learn(np.where(held, levels, np.nan) if incident else levels, held)
        self._seen += 1

    def score_silence(self, windows: int) -> Scores:
        """Score a run of empty windows. Silence says nothing about how high a count may go."""
        nothing = np.zeros(len(self._seen))
        by_kind = np.zeros((len(KINDS), len(nothing)))
        by_kind[COLLAPSE] = self._score_collapse(nothing)
        scores = Scores(by_kind, nothing, *self._usual(), nothing.astype(np.int64), self.warm)
        taught = min(windows, self._tuning.accept_after)
        self._collapses.learn(nothing, by_kind[COLLAPSE] >= THRESHOLD, taught)
        return scores

    def _score_collapse(self, level: Floats) -> Floats:
        return _climb(-level, self._collapses.top, self._collapses.limit) * self.steady

    def _usual(self) -> tuple[Floats, Floats, Floats, Floats]:
        levels = [self._surges.median, -self._collapses.top, self._surges.top, self._surges.limit]
        usual, low, high, limit = self._scale.count(np.array(levels))
        return usual, low, high, limit

    def snapshot(self) -> State:
        return {
            "patterns": list(self._patterns),
            "seen": self._seen.copy(),
            "surges": self._surges.snapshot(),
            "collapses": self._collapses.snapshot(),
            "excesses": self._excesses.snapshot(),
            "hosts": self._hosts.snapshot(),
        }

    def restore(self, state: State) -> None:
        rows, saved_rows = matching_rows(self._patterns, state["patterns"])
        self._seen[rows] = state["seen"][saved_rows]
        self._surges.restore(state["surges"], rows, saved_rows)
        self._collapses.restore(state["collapses"], rows, saved_rows)
        self._excesses.restore(state["excesses"], np.arange(ROLES), np.arange(ROLES))
        self._hosts.restore(state["hosts"])


def matching_rows(patterns: list[str], saved: list[str]) -> tuple[Ints, Ints]:
    """Where the motifs that a snapshot knows stand now, and where they stood then."""
    rows = [row for row, pattern in enumerate(patterns) if pattern in saved]
    return np.array(rows, np.int64), np.array([saved.index(patterns[row]) for row in rows], np.int64)


def _climb(level: Floats, start: Floats, limit: Floats) -> Floats:
    """0 up to `start`, and the threshold at `limit`."""
    return THRESHOLD * np.maximum(level - start, 0) / np.maximum(limit - start, 1e-9)
