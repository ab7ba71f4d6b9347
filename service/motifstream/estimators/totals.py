"""Running sums of window values, each divided by its chance, and the estimates that they give."""

import copy
import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifkernels.task import Counts
from motifstream.edges import State
from motifstream.estimators import intervals
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Estimate, Report, Shift, is_exact

# Where windows are skipped, an interval needs this many counted windows in which the motif occurred.
ENOUGH_HITS = 10

# What is summed for each grid and motif. NOISE is the variance from sampled searches. HITS are the counted
# windows with an instance, SEARCHES those whose search was sampled, and UNSURE all whose chance was below 1.
_SUMS = ("value", "variance", "variance_squares", "noise", "hits", "searches", "unsure")
_VALUE, _VARIANCE, _VARIANCE_SQUARES, _NOISE, _HITS, _SEARCHES, _UNSURE = range(len(_SUMS))


class Totals:
    def __init__(self, plan: Plan) -> None:
        self.windows_counted = 0
        self.windows_skipped = 0
        self._plan = plan
        self._sums = np.zeros((plan.grids, len(_SUMS), len(plan.motifs)))
        self._whole = [0] * len(plan.motifs)

    @property
    def sampled_searches(self) -> Ints:
        return np.asarray(self._sums[:, _SEARCHES].sum(axis=0), np.int64)

    # The square of a vast count may pass the largest float. Its motif then has no interval.
    @np.errstate(over="ignore")
    def fold(self, job: Job, counts: Counts) -> None:
        windows, counts = job.windows, job.by_window(counts)
        grid, chance = windows.grid[windows.counted], windows.chance[windows.counted, np.newaxis]
        scaled, noise = counts.values / chance, counts.variances / chance
        skipping = (1 - chance) * np.where(chance < 1, scaled, 0) ** 2
        terms = (scaled, skipping + noise, skipping**2, noise, counts.values > 0, counts.sampled)
        for row, term in enumerate(terms):
            if term.any():
                self._add_in_order(row, grid, term)
        unsure = np.bincount(windows.grid[windows.chance < 1], minlength=self._plan.grids)
        self._sums[:, _UNSURE] += unsure[:, np.newaxis]
        self._whole = [total + more for total, more in zip(self._whole, counts.sums, strict=True)]
        self.windows_counted += len(grid)
        self.windows_skipped += len(windows) - len(grid)

    def _add_in_order(self, row: int, grid: Ints, term: np.ndarray) -> None:
        # Window by window, so that the rounding does not depend on how windows were grouped into jobs.
        motifs = len(self._plan.motifs)
        cells = ((grid * len(_SUMS) + row) * motifs)[:, np.newaxis] + np.arange(motifs)
        np.add.at(self._sums.reshape(-1), cells.ravel(), term.astype(np.float64).ravel())

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._sums = self._sums.copy()
        return twin

    def estimates(self) -> list[Estimate]:
        return [self._estimate(column) for column in range(len(self._plan.motifs))]

    def _estimate(self, column: int) -> Estimate:
        motif, sums = self._plan.motifs[column], self._sums[:, :, column]
        if self._plan.estimator == "overlap" and not sums[0, _UNSURE] and not sums[0, _SEARCHES]:
            count = self._whole[column]
            value = count if is_exact(count) else float(count)
            return Estimate(motif.name, motif.pattern, value, value, value, exact=is_exact(count))
        interval = self._interval(sums)
        low, high = interval if interval and math.isfinite(interval[1]) else (None, None)
        return Estimate(motif.name, motif.pattern, float(sums[:, _VALUE].mean()), low, high, exact=False)

    @np.errstate(over="ignore", invalid="ignore")
    def _interval(self, sums: Floats) -> intervals.Interval | None:
        total = sums.sum(axis=0)
        if math.isinf(total[_VARIANCE]) or (total[_UNSURE] and total[_HITS] < ENOUGH_HITS * len(sums)):
            return None
        if self._plan.estimator == "overlap":
            variance, squares = float(total[_VARIANCE]), float(total[_VARIANCE_SQUARES])
            # Satterthwaite: a variance that rests on a few windows has few degrees of freedom.
            freedom = variance / squares * variance if squares else 1000
            return intervals.from_variance(float(total[_VALUE]), variance, freedom)
        if len(sums) == 1 or (total[_SEARCHES] and not total[_HITS]):
            return None
        # Grids may share a sampled search, whose error then does not show in their spread.
        return intervals.from_spread(sums[:, _VALUE], float(sums[:, _NOISE].mean()))

    def report(self, edges: int, skipped: Mapping[str, int]) -> Report:
        offsets = self._plan.offsets_ns if self._plan.estimator == "shifted" else ()
        shifts = (Shift(at, tuple(self._sums[grid, _VALUE].tolist())) for grid, at in enumerate(offsets))
        reasons = {"self_loop": 0, "malformed": 0, "late": 0}
        reasons |= {reason: int(count) for reason, count in skipped.items() if count}
        return Report(int(edges), reasons, tuple(self.estimates()), tuple(shifts))

    def snapshot(self) -> State:
        return {
            "patterns": [motif.pattern for motif in self._plan.motifs],
            "sums": {name: self._sums[:, row].copy() for row, name in enumerate(_SUMS)},
            # As text, since a count may pass the integers of JSON libraries.
            "whole": [str(count) for count in self._whole],
            "windows_counted": self.windows_counted,
            "windows_skipped": self.windows_skipped,
        }

    def restore(self, state: State) -> None:
        """Take over the totals of the motifs that were saved; any other starts from 0."""
        self.windows_counted, self.windows_skipped = state["windows_counted"], state["windows_skipped"]
        sums = np.stack([state["sums"][name] for name in _SUMS], axis=1)
        for column, motif in enumerate(self._plan.motifs):
            if motif.pattern in state["patterns"]:
                saved = state["patterns"].index(motif.pattern)
                self._sums[:, :, column] = sums[:, :, saved]
                self._whole[column] = int(state["whole"][saved])
