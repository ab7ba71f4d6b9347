"""Scores a whole run of windows in two compiled calls: one for the motifs, and one for the hosts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.baseline import Scores
from motifstream.detection.findings import NameOf
from motifstream.detection.hosts import Crossing, HostScorer, table_for
from motifstream.detection.ignoring import IgnoreList
from motifstream.detection.motifs import MotifScorer
from motifstream.detection.tuning import THRESHOLD, Tuning
from motifstream.detection.windows import CountedWindows
from motifstream.edges import State
from motifstream.estimators.plan import Plan

SURGE, HOST, COLLAPSE = range(3)
JUST_BELOW = np.nextafter(THRESHOLD, 0)


@dataclass(frozen=True)
class Scored:
    """The scores of a run of windows, with a row for each window and for each silence between two windows.

    Windows that sampling skipped have rows too. Where an array has a further axis, its last is the motif.
    """

    start: Ints
    end: Ints
    is_silence: Bools
    is_counted: Bools
    values: Floats
    # By row, kind and motif.
    scores: Floats
    # The rest are as the motifs' kernel gives them, and 0 for a window that was not counted.
    usual: Floats
    warm: Bools
    steady: Bools
    crossings: dict[int, list[Crossing]]


class Scorer:
    """Combines the motifs' and the hosts' scores, and inserts a row for each silence."""

    def __init__(self, plan: Plan, tuning: Tuning, ignored: IgnoreList) -> None:
        self.motifs = MotifScorer(plan.motifs, tuning)
        self.hosts = HostScorer(plan.window_ns, tuning)
        # Each table of host counters reports under the first motif of its shape. Other tables count nothing.
        tables = [table_for(motif) for motif in plan.motifs]
        self.column_of = {table: tables.index(table) for table in tables if table is not None}
        self._window_ns = plan.window_ns
        self._ignored = ignored
        self._end_ns: int | None = None

    def score(self, windows: CountedWindows, name_of: NameOf) -> Scored:
        """Score a run of at least one window, and learn from it."""
        ends_before = np.append(windows.start[0] if self._end_ns is None else self._end_ns, windows.end[:-1])
        self._end_ns = int(windows.end[-1])
        # Each window's row comes after that of the silence before it, if there was one.
        follows_silence = windows.start > ends_before
        rows = np.arange(len(windows)) + follows_silence.cumsum()
        start, end = np.empty((2, rows[-1] + 1), np.int64)
        silences = rows[follows_silence] - 1
        start[rows], end[rows] = windows.start, windows.end
        start[silences], end[silences] = ends_before[follows_silence], windows.start[follows_silence]
        is_silence, is_counted = np.zeros((2, len(start)), np.bool_)
        is_silence[silences], is_counted[rows] = True, windows.counted
        values, variances = np.zeros((2, len(start), windows.values.shape[1]))
        values[rows], variances[rows] = windows.values, windows.variances

        empty_windows = np.maximum((end - start) // self._window_ns, 1) * is_silence
        by_motifs = self._score_motifs(values, variances, empty_windows, is_silence | is_counted)
        scores = np.stack([by_motifs.surge, np.zeros(values.shape), by_motifs.collapse], axis=1)
        by_table, crossings = self._score_hosts(windows, name_of)
        for table, column in self.column_of.items():
            # Kept below the threshold here. `Explainer.explain` raises it where there is a finding.
            scores[rows, HOST, column] = np.minimum(by_table[:, table], JUST_BELOW)
        by_row = {int(rows[window]): found for window, found in crossings.items()}
        standing = (by_motifs.usual, by_motifs.warm, by_motifs.steady)
        return Scored(start, end, is_silence, is_counted, values, scores, *standing, by_row)

    def _score_motifs(self, values: Floats, variances: Floats, empty_windows: Ints, known: Bools) -> Scores:
        """Score the rows in `known`, and give zeros to the rest, which are windows that sampling skipped."""
        if known.all():
            return self.motifs.score(values, variances, empty_windows)
        some = self.motifs.score(values[known], variances[known], empty_windows[known])
        spread: list[Any] = [np.zeros((len(known), *part.shape[1:]), part.dtype) for part in some]
        for whole, part in zip(spread, some, strict=True):
            whole[known] = part
        return Scores(*spread)

    def _score_hosts(
        self, windows: CountedWindows, name_of: NameOf
    ) -> tuple[Floats, dict[int, list[Crossing]]]:
        edges = windows.edges_between(int(windows.start[0]), int(windows.end[-1]))
        counted_by = np.zeros(len(edges), np.uint8)
        for table, column in self.column_of.items():
            counted_by |= (~self._ignored.hidden_from(column, edges, name_of)).view(np.uint8) << table
        return self.hosts.score(edges, counted_by, edges.time.searchsorted(windows.end))

    def rewind(self) -> None:
        self._end_ns = None

    def snapshot(self) -> State:
        return {"scorer": self.motifs.snapshot(), "hosts": self.hosts.snapshot(), "end_ns": self._end_ns}

    def restore(self, state: State) -> None:
        """Without saved counters for hosts, those warm up on their own."""
        self.motifs.restore(state["scorer"])
        self._end_ns = state["end_ns"]
        if state["hosts"] is not None:
            self.hosts.restore(state["hosts"])
