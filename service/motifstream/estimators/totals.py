"""Running sums of window values, each divided by its chance, and the estimates that they give."""

import copy
import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.task import Counts
from motifstream.edges import State
from motifstream.estimators.intervals import GridSums, interval_for
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Estimate, Report, Shift, is_exact


class Totals:
    """Adds up the counts of jobs, which must be folded in window order, and makes estimates from the sums."""

    def __init__(self, plan: Plan) -> None:
        self.windows_counted = 0
        self.windows_skipped = 0
        self._plan = plan
        # Each sum has a row for each grid and a column for each motif.
        self._sums = GridSums(*np.zeros((len(GridSums._fields), plan.grids, len(plan.motifs))))
        # The counts as exact integers, which are reported if `overlap` has sampled nothing.
        self._whole = [0] * len(plan.motifs)

    @property
    def sampled_searches(self) -> Ints:
        return np.asarray(self._sums.searches.sum(axis=0), np.int64)

    # The square of a vast count may pass the largest float. Its motif then has no interval.
    @np.errstate(over="ignore")
    def fold(self, job: Job, counts: Counts) -> None:
        """Add a job's counts, each divided by its window's chance so that the sum stays unbiased."""
        windows, counts, sums = job.windows, job.by_window(counts), self._sums
        grid, chance = windows.grid[windows.counted], windows.chance[windows.counted, np.newaxis]
        scaled, noise = counts.values / chance, counts.variances / chance
        squares = scaled**2
        skipping = (1 - chance) * np.where(chance < 1, squares, 0)
        _add_in_order(sums.value, grid, scaled)
        _add_in_order(sums.squares, grid, squares)
        _add_in_order(sums.variance, grid, skipping + noise)
        _add_in_order(sums.variance_squares, grid, skipping**2)
        _add_in_order(sums.noise, grid, noise)
        _add_in_order(sums.hits, grid, counts.values > 0)
        _add_in_order(sums.searches, grid, counts.sampled)
        unsure = np.bincount(windows.grid[windows.chance < 1], minlength=self._plan.grids)
        sums.unsure[:] += unsure[:, np.newaxis]
        self._whole = [total + more for total, more in zip(self._whole, counts.sums, strict=True)]
        self.windows_counted += len(grid)
        self.windows_skipped += len(windows) - len(grid)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._sums = GridSums(*(sums.copy() for sums in self._sums))
        return twin

    def estimates(self) -> list[Estimate]:
        return [self._estimate(column) for column in range(len(self._plan.motifs))]

    @np.errstate(over="ignore", invalid="ignore")
    def _estimate(self, column: int) -> Estimate:
        """Return one motif's exact count if nothing was sampled, and otherwise its estimate and interval."""
        motif, own = self._plan.motifs[column], GridSums(*(sums[:, column] for sums in self._sums))
        if self._plan.estimator == "overlap" and not own.unsure[0] and not own.searches[0]:
            count = self._whole[column]
            value = count if is_exact(count) else float(count)
            return Estimate(motif.name, motif.pattern, value, value, value, exact=is_exact(count))
        interval = interval_for(self._plan, own)
        low, high = interval if interval and math.isfinite(interval[1]) else (None, None)
        return Estimate(motif.name, motif.pattern, float(own.value.mean()), low, high, exact=False)

    def report(self, edges: int, skipped: Mapping[str, int]) -> Report:
        offsets = self._plan.offsets_ns if self._plan.estimator == "shifted" else ()
        shifts = (Shift(at, tuple(self._sums.value[grid].tolist())) for grid, at in enumerate(offsets))
        reasons = {"self_loop": 0, "malformed": 0, "late": 0}
        reasons |= {reason: int(count) for reason, count in skipped.items() if count}
        return Report(int(edges), reasons, tuple(self.estimates()), tuple(shifts))

    def snapshot(self) -> State:
        return {
            "patterns": [motif.pattern for motif in self._plan.motifs],
            "sums": {name: sums.copy() for name, sums in self._sums._asdict().items()},
            # As text, since a count may pass the integers of JSON libraries.
            "whole": [str(count) for count in self._whole],
            "windows_counted": self.windows_counted,
            "windows_skipped": self.windows_skipped,
        }

    def restore(self, state: State) -> None:
        """Take over the totals of the motifs that were saved; any other starts from 0."""
        self.windows_counted, self.windows_skipped = state["windows_counted"], state["windows_skipped"]
        for column, motif in enumerate(self._plan.motifs):
            if motif.pattern in state["patterns"]:
                saved = state["patterns"].index(motif.pattern)
                for name, sums in self._sums._asdict().items():
                    sums[:, column] = state["sums"][name][:, saved]
                self._whole[column] = int(state["whole"][saved])


def _add_in_order(sums: Floats, grid: Ints, terms: Floats | Bools) -> None:
    """Add each row of `terms` to its grid's row of `sums`.

    Rows are added one at a time, so that the rounding does not depend on how windows were grouped into jobs.
    """
    if terms.any():
        cells = (grid * sums.shape[1])[:, np.newaxis] + np.arange(sums.shape[1])
        np.add.at(sums.reshape(-1), cells.ravel(), terms.astype(np.float64).ravel())
