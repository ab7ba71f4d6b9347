"""Makes, saves and restores the kernel's baselines."""

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifkernels.baseline import (
    BINS,
    BINS_PER_GROUP,
    BINS_PER_LEVEL,
    DOUBT,
    HISTORY,
    UNITS_PER_LEVEL,
    Baseline,
)
from motifstream.edges import State


def new_baseline(least_tops: Floats, least_margins: Floats) -> Baseline:
    """Return an empty baseline with one series for each element of the arguments.

    The top of a series' usual range never falls below its `least_tops`, and `least_margins` is the smallest
    margin between that top and an alert, before sensitivity is applied.
    """
    series = len(least_tops)
    return Baseline(
        levels=np.full((series, HISTORY), np.nan, np.float32),
        held=np.zeros((series, HISTORY), np.bool_),
        steps=np.zeros(1, np.int64),
        fit=np.array([np.zeros(series), np.maximum(least_tops, 0), least_margins * (1 + DOUBT)]),
        least_tops=least_tops,
        least_margins=least_margins,
        bin_counts=np.zeros((series, BINS), np.int32),
        group_counts=np.zeros((series, BINS // BINS_PER_GROUP), np.int32),
        bin_sums=np.zeros((series, BINS), np.int64),
    )


def snapshot_of(baseline: Baseline) -> State:
    arrays = {"levels": baseline.levels, "held": baseline.held, "fit": baseline.fit}
    return {"steps": int(baseline.steps[0])} | {name: array.copy() for name, array in arrays.items()}


def restore_into(baseline: Baseline, state: State, rows: Ints, saved_rows: Ints) -> None:
    """Fill a new baseline's `rows` from the snapshot's `saved_rows`. Other rows stay without a history."""
    baseline.steps[0] = state["steps"]
    baseline.levels[rows] = state["levels"][saved_rows]
    baseline.held[rows] = state["held"][saved_rows]
    baseline.fit[:, rows] = state["fit"][:, saved_rows]
    # The histograms are not saved, so they are rebuilt from the levels.
    series, columns = np.nonzero(~np.isnan(baseline.levels) & ~baseline.held)
    levels = baseline.levels[series, columns].astype(np.float64)
    places = (levels * BINS_PER_LEVEL + BINS // 2).astype(np.int64).clip(0, BINS - 1)
    np.add.at(baseline.bin_counts, (series, places), 1)
    np.add.at(baseline.group_counts, (series, places // BINS_PER_GROUP), 1)
    np.add.at(baseline.bin_sums, (series, places), (levels * UNITS_PER_LEVEL).astype(np.int64))
