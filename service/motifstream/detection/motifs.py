"""Turns the counts of windows into each motif's surge and collapse scores, and learns from them."""

from collections.abc import Sequence

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifkernels.baseline import Levels, Rules, Scores, score_windows
from motifkernels.motif import Motif
from motifkernels.peaks.walk import SOURCES, TARGETS
from motifstream.detection.baseline import new_baseline, restore_into, snapshot_of
from motifstream.detection.hosts import table_for
from motifstream.detection.levels import Scale
from motifstream.detection.tuning import Tuning
from motifstream.edges import State

# Counts up to these are never unusual, however empty the history. The second is for motifs on two nodes, of
# which any short conversation makes that many.
HARMLESS, HARMLESS_IN_A_PAIR = 4.0, 16.0
# In levels: a constant three-edge motif has to rise sixfold. A one-way star has to rise fiftyfold, since its
# count leaps with every crowd at a server, and the hosts' own counters see the small ones.
LEAST_MARGIN, LEAST_MARGIN_OF_A_STAR = 0.6, 1.3
# A count from a sampled search alerts only if it would still do so this many standard errors nearer to
# normal.
ERRORS = 2.0


class MotifScorer:
    """Owns each motif's two baselines, one for surges and one for collapses."""

    def __init__(self, motifs: Sequence[Motif], tuning: Tuning) -> None:
        self.scale = Scale([len(motif.edges) for motif in motifs])
        self._patterns = [motif.pattern for motif in motifs]
        self._rules = Rules(float(tuning.sensitivity), tuning.warm_up, tuning.accept_after)
        self._seen = np.zeros(len(motifs), np.int64)
        harmless = [HARMLESS_IN_A_PAIR if motif.node_count == 2 else HARMLESS for motif in motifs]
        is_star = [table_for(motif) in (SOURCES, TARGETS) for motif in motifs]
        margins = np.where(is_star, LEAST_MARGIN_OF_A_STAR, LEAST_MARGIN)
        self._surges = new_baseline(self.scale.level(np.array(harmless)), margins)
        self._collapses = new_baseline(np.full(len(motifs), -np.inf), np.full(len(motifs), LEAST_MARGIN))

    @property
    def windows_to_warm_up(self) -> int:
        return max(0, self._rules.warm_up - int(self._seen.max()))

    def score(self, values: Floats, variances: Floats, empty_windows: Ints) -> Scores:
        """Score each row against the baselines, and then learn from it.

        A row is a counted window or, where `empty_windows` is above 0, a silence with values of 0.
        """
        level = least = most = self.scale.level(values)
        if variances.any():
            doubt = ERRORS * np.sqrt(variances)
            least, most = self.scale.level(values - doubt), self.scale.level(values + doubt)
        rows, motifs = shape = values.shape
        surge, collapse = np.empty((2, *shape))
        warm, steady = np.empty((2, *shape), np.bool_)
        scores = Scores(surge, collapse, np.empty((rows, 4, motifs)), warm, steady)
        levels = Levels(level, least, most, empty_windows)
        score_windows(self._surges, self._collapses, self._seen, self._rules, levels, scores)
        return scores

    def snapshot(self) -> State:
        return {
            "patterns": list(self._patterns),
            "seen": self._seen.copy(),
            "surges": snapshot_of(self._surges),
            "collapses": snapshot_of(self._collapses),
        }

    def restore(self, state: State) -> None:
        rows, saved_rows = matching_rows(self._patterns, state["patterns"])
        self._seen[rows] = state["seen"][saved_rows]
        restore_into(self._surges, state["surges"], rows, saved_rows)
        restore_into(self._collapses, state["collapses"], rows, saved_rows)


def matching_rows(patterns: list[str], saved: list[str]) -> tuple[Ints, Ints]:
    """Return the positions in `patterns`, and in `saved`, of the motifs that are in both."""
    rows = [row for row, pattern in enumerate(patterns) if pattern in saved]
    return np.array(rows, np.int64), np.array([saved.index(patterns[row]) for row in rows], np.int64)
