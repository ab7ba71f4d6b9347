"""Learns what is usual for each motif's count, and scores new windows against that.

Counts arrive as *levels*, which are on a logarithmic scale (see `motifstream.detection.levels`). A *series*
is the history of one motif's levels. A *surge* is an unusually high level, and a *collapse* is an unusually
low one. Collapses are found by the same code, in a second baseline that holds the negated levels.

Motif counts are heavy-tailed and often zero, so a multiple of the standard deviation would make a poor limit.
Here the limit lies above the 99th percentile, by a margin that grows with the length of the tail. The
percentiles come from a histogram that is kept in step with a ring buffer of recent levels, so nothing is ever
sorted.

For example, take a history of 54 windows at level 1 and 6 at level 2, a least margin of 0.6 and a sensitivity
of 1. The 90th percentile is 1 and the 99th is 2, so the margin is (0.6 + 0.75 × (2 − 1)) × (1 + 30/60) =
2.025 and the limit is 4.025. The score runs from 0 at the bottom of the usual range, level 1, to 1 at the
limit. So level 3 scores 0.66, and level 5 scores 1.32, which is an alert.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Bools, Floats, Ints, signed
from motifkernels.jit import kernel, rare_step, step

# The number of windows in the ring. At the default window of 100 s that is 4.7 days, so that a Monday is
# still compared with a Friday.
HISTORY = 4096
# Alerts within this many windows, a day by default, count towards `Rules.accept_after`.
ACCEPT_SPAN = 864
# The margin is TAIL_MARGIN times the distance from the 90th to the 99th percentile, plus the least margin.
TAIL_MARGIN = 0.75
# A short history has not shown its tail yet, so the margin is multiplied by 1 + DOUBT / its length.
DOUBT = 30
# The histogram spans the levels from −16 to 16, and sums them as whole numbers so that removal is exact.
BINS, BINS_PER_LEVEL, BINS_PER_GROUP = 4096, 128, 64
UNITS_PER_LEVEL = 2**32

# The rows of `Baseline.fit`. TOP is the 99th percentile, but at least the series' entry in `least_tops`.
MEDIAN, TOP, MARGIN = 0, 1, 2
# The rows of a window's `Scores.usual`: the median, the two ends of the usual range, and the surge limit.
USUAL, LOW, HIGH, LIMIT = 0, 1, 2, 3


class Baseline(NamedTuple):
    """The histories of all series. Each array has a row for each series, except that `fit` has a column.

    Checkpoints store `levels`, `held`, `steps` and `fit` under these names. The histogram is rebuilt from
    them.
    """

    # A ring buffer of recent levels. NaN marks a window from which the series learned nothing.
    levels: NDArray[np.float32]
    # True for the levels of alerting windows. They stay out of the histogram until there are enough of them
    # to be accepted as the new normal.
    held: Bools
    # The number of windows written to the ring so far, as an array of one.
    steps: Ints
    # The statistics that scores are computed from, in the rows MEDIAN, TOP and MARGIN.
    fit: Floats
    # Lower bounds on TOP and on MARGIN, which keep a quiet or constant series from alerting on a small rise.
    least_tops: Floats
    least_margins: Floats
    # The histogram of the levels that are not held: their number in each bin, their number in each group of
    # bins (to find a quantile quickly), and their sum in each bin.
    bin_counts: NDArray[np.int32]
    group_counts: NDArray[np.int32]
    bin_sums: Ints


class Rules(NamedTuple):
    # Margins are divided by this.
    sensitivity: float
    # A motif scores 0 until it has seen this many windows.
    warm_up: int
    # This many alerts within ACCEPT_SPAN windows are accepted as the new normal.
    accept_after: int


class Levels(NamedTuple):
    """The input, with a column for each motif. A row is a window, or a *silence*: a run of empty windows."""

    level: Floats
    # Bounds on the level, which differ from it only if the count was estimated by a sampled search.
    least: Floats
    most: Floats
    # For a silence, the number of empty windows in it. For a window, 0.
    empty_windows: Ints


class Scores(NamedTuple):
    """The output, with a row for each row of `Levels`. A score of 1 or more is an alert."""

    surge: Floats
    collapse: Floats
    # The rows USUAL to LIMIT, as they were before the baseline learned from this window.
    usual: Floats
    # Whether the motif had finished its warm-up.
    warm: Bools
    # Whether the motif is usually so frequent that its absence would be an alert.
    steady: Bools


@kernel
def score_windows(
    surges: Baseline, collapses: Baseline, seen: Ints, rules: Rules, levels: Levels, scores: Scores
) -> None:
    """Score each row of `levels` into `scores`, and then add the row to both baselines.

    `seen` counts the windows, other than silences, that each motif has had. It is updated too.
    """
    for row in range(len(levels.empty_windows)):
        is_incident = False
        for motif in range(len(seen)):
            _score(surges, collapses, seen[motif] >= rules.warm_up, rules, levels, scores, row, motif)
            is_incident |= max(scores.surge[row, motif], scores.collapse[row, motif]) >= 1
        # A silence says nothing about how high a count may go, so only the collapse baseline learns it.
        empty = min(levels.empty_windows[row], rules.accept_after)
        for side in range(1 if empty else 0, 2):
            baseline, judged = (collapses, scores.collapse) if side else (surges, scores.surge)
            for motif in range(len(seen)):
                is_alert = judged[row, motif] >= 1
                level = (1 - 2 * side) * levels.level[row, motif]
                # While one motif alerts, the others are disturbed too, so they do not learn this window. The
                # collapse baseline also skips the first window, of which the stream covers only a part.
                if not empty and ((is_incident and not is_alert) or (side and seen[motif] == 0)):
                    level = np.nan
                _learn(baseline, motif, level, is_alert, max(empty, 1), rules.accept_after)
            baseline.steps[0] += max(empty, 1)
        for motif in range(len(seen)):
            seen[motif] += not empty


@step
def _score(
    surges: Baseline,
    collapses: Baseline,
    is_warm: bool,
    rules: Rules,
    levels: Levels,
    scores: Scores,
    row: int,
    motif: int,
) -> None:
    """Fill in one motif's scores and usual range for one row, without changing the baselines."""
    median, high, low = surges.fit[MEDIAN, motif], surges.fit[TOP, motif], -collapses.fit[TOP, motif]
    limit = high + surges.fit[MARGIN, motif] / rules.sensitivity
    floor = low - collapses.fit[MARGIN, motif] / rules.sensitivity
    is_steady = is_warm and floor > surges.least_tops[motif]
    # Scores start at the bottom of the usual range, since a long attack lifts the median and would score 0.
    bottom = max(min(low, median), 0.0)
    scores.surge[row, motif] = _fraction_of_limit(levels.least[row, motif], bottom, limit) * is_warm
    scores.collapse[row, motif] = _fraction_of_limit(-levels.most[row, motif], -low, -floor) * is_steady
    scores.usual[row, USUAL, motif], scores.usual[row, LIMIT, motif] = median, limit
    scores.usual[row, LOW, motif], scores.usual[row, HIGH, motif] = low, high
    scores.warm[row, motif], scores.steady[row, motif] = is_warm, is_steady


@step
def _fraction_of_limit(level: float, start: float, limit: float) -> float:
    """Return how far `level` has come from `start` (0) to `limit` (1). The result may exceed 1."""
    return max(level - start, 0.0) / max(limit - start, 1e-9)


@step
def _learn(
    baseline: Baseline, series: int, level: float, is_alert: bool, windows: int, accept_after: int
) -> None:
    """Write a level to the next `windows` places of a series' ring, and refit the series if that is due."""
    before = baseline.steps[0]
    for window in range(before, before + windows):
        column = window % HISTORY
        _update_histogram(baseline, series, column, signed(-1))
        baseline.levels[series, column], baseline.held[series, column] = level, is_alert
        _update_histogram(baseline, series, column, signed(1))
    accepted = is_alert and _accept_lasting(baseline, series, before + windows, accept_after)
    # The percentiles of a long history move slowly, so they are refitted every 8 windows, and later every 32.
    shift = 0 if before < 60 else 3 if before < 2048 else 5
    if accepted or (before + windows) >> shift > before >> shift:
        _refit(baseline, series)


@step
def _update_histogram(baseline: Baseline, series: int, column: int, change: int) -> None:
    """Add a level of the ring to the histogram (`change` is 1) or remove it (−1), unless NaN or held."""
    level = np.float64(baseline.levels[series, column])
    if not np.isnan(level) and not baseline.held[series, column]:
        place = min(max(int(level * BINS_PER_LEVEL + BINS // 2), 0), BINS - 1)
        baseline.bin_counts[series, place] += change
        baseline.group_counts[series, place // BINS_PER_GROUP] += change
        baseline.bin_sums[series, place] += change * int(level * UNITS_PER_LEVEL)


@rare_step
def _accept_lasting(baseline: Baseline, series: int, steps: int, accept_after: int) -> bool:
    """Release the recent held levels into the histogram if there are at least `accept_after` of them.

    Return whether they were released, which makes a lasting change the new normal.
    """
    alerts = 0
    for window in range(steps - ACCEPT_SPAN, steps):
        alerts += baseline.held[series, window % HISTORY]
    if alerts < accept_after:
        return False
    for window in range(steps - ACCEPT_SPAN, steps):
        if baseline.held[series, window % HISTORY]:
            baseline.held[series, window % HISTORY] = False
            _update_histogram(baseline, series, window % HISTORY, signed(1))
    return True


@rare_step
def _refit(baseline: Baseline, series: int) -> None:
    """Recompute a series' column of `fit` from its histogram."""
    known = 0
    for group in range(BINS // BINS_PER_GROUP):
        known += baseline.group_counts[series, group]
    high, top = _quantile(baseline, series, known, 0.9), _quantile(baseline, series, known, 0.99)
    baseline.fit[MEDIAN, series] = _quantile(baseline, series, known, 0.5)
    baseline.fit[TOP, series] = max(top, baseline.least_tops[series])
    margin = baseline.least_margins[series] + TAIL_MARGIN * (top - high)
    baseline.fit[MARGIN, series] = margin * (1 + DOUBT / max(known, 1))


@rare_step
def _quantile(baseline: Baseline, series: int, known: int, share: float) -> float:
    """Return the mean of the bin that holds the quantile `share`, among the `known` levels."""
    if not known:
        return 0.0
    rank, group = int(share * (known - 1) + 0.5), 0
    while rank >= baseline.group_counts[series, group]:
        rank -= baseline.group_counts[series, group]
        group += 1
    place = group * BINS_PER_GROUP
    while rank >= baseline.bin_counts[series, place]:
        rank -= baseline.bin_counts[series, place]
        place += 1
    return float(baseline.bin_sums[series, place] / baseline.bin_counts[series, place] / UNITS_PER_LEVEL)
