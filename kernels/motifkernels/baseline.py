"""What is usual for a series of levels, judged by its own upper tail, and the scores that follow from it.

Motif counts are heavy-tailed and often zero, so a multiple of the deviation from the centre says little.
Here the alert limit lies past the 99th percentile, by a margin that grows with the length of the tail.
The percentiles come from a histogram that follows the ring of recent levels, so nothing is ever sorted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Bools, Floats, Ints, signed
from motifkernels.jit import kernel, rare_step, step

# At the default window of 100 s: a history of 4.7 days, so that Monday is judged by Friday, and a day.
HISTORY = 4096
ACCEPT_SPAN = 864
# The margin is TAIL_MARGIN times the distance from the 90th to the 99th percentile, plus the least margin.
TAIL_MARGIN = 0.75
# A short history has not shown its tail yet: with this many windows the margin is doubled.
DOUBT = 30
# The histogram spans the levels from −16 to 16, and sums them as whole numbers so that removal is exact.
BINS, BINS_PER_LEVEL, BINS_PER_GROUP = 4096, 128, 64
UNITS_PER_LEVEL = 2**32

# The rows of `Baseline.fit`, and of a window's `Scores.usual`.
MEDIAN, TOP, MARGIN = 0, 1, 2
USUAL, LOW, HIGH, LIMIT = 0, 1, 2, 3


class Baseline(NamedTuple):
    """Each array has a row for each series, except that `fit` has a column."""

    # A ring of recent levels. NaN stands where a series had none.
    levels: NDArray[np.float32]
    # The levels of alerting windows. They teach nothing until there are enough to be the new normal.
    held: Bools
    # The number of windows learned, as an array of one.
    steps: Ints
    fit: Floats
    least_tops: Floats
    least_margins: Floats
    # Of the levels that teach: their number by bin and by group of bins, and their sum by bin.
    bin_counts: NDArray[np.int32]
    group_counts: NDArray[np.int32]
    bin_sums: Ints


class Rules(NamedTuple):
    sensitivity: float
    warm_up: int
    accept_after: int


class Levels(NamedTuple):
    """A row for each window or silence, and a column for each motif."""

    level: Floats
    # The bounds on the level that a sampled search leaves open.
    least: Floats
    most: Floats
    # For a silence, the number of empty windows in it. For a window, 0.
    empty_windows: Ints


class Scores(NamedTuple):
    """A row for each row of the levels. What is usual is as it was before that row."""

    surge: Floats
    collapse: Floats
    usual: Floats
    warm: Bools
    # The motifs whose absence would be an alert.
    steady: Bools


@kernel
def score_windows(
    surges: Baseline, collapses: Baseline, seen: Ints, rules: Rules, levels: Levels, scores: Scores
) -> None:
    """Score each row and then learn from it. A collapse is a surge of the negated level."""
    for row in range(len(levels.empty_windows)):
        is_incident = False
        for motif in range(len(seen)):
            _score(surges, collapses, seen[motif] >= rules.warm_up, rules, levels, scores, row, motif)
            is_incident |= max(scores.surge[row, motif], scores.collapse[row, motif]) >= 1
        # Silence says nothing about how high a count may go, so it teaches only the collapses.
        empty = min(levels.empty_windows[row], rules.accept_after)
        for side in range(1 if empty else 0, 2):
            baseline, judged = (collapses, scores.collapse) if side else (surges, scores.surge)
            for motif in range(len(seen)):
                is_alert = judged[row, motif] >= 1
                level = (1 - 2 * side) * levels.level[row, motif]
                # An incident also lifts series that stay below their limits, and must not teach those.
                # The stream began part of the way through its first window, which says nothing about lows.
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
    median, high, low = surges.fit[MEDIAN, motif], surges.fit[TOP, motif], -collapses.fit[TOP, motif]
    limit = high + surges.fit[MARGIN, motif] / rules.sensitivity
    floor = low - collapses.fit[MARGIN, motif] / rules.sensitivity
    is_steady = is_warm and floor > surges.least_tops[motif]
    # From the bottom of the usual range: a long attack lifts the median, and would then score 0.
    bottom = max(min(low, median), 0.0)
    scores.surge[row, motif] = _climb(levels.least[row, motif], bottom, limit) * is_warm
    scores.collapse[row, motif] = _climb(-levels.most[row, motif], -low, -floor) * is_steady
    scores.usual[row, USUAL, motif], scores.usual[row, LIMIT, motif] = median, limit
    scores.usual[row, LOW, motif], scores.usual[row, HIGH, motif] = low, high
    scores.warm[row, motif], scores.steady[row, motif] = is_warm, is_steady


@step
def _climb(level: float, start: float, limit: float) -> float:
    """0 up to `start`, and 1 at `limit`."""
    return max(level - start, 0.0) / max(limit - start, 1e-9)


@step
def _learn(
    baseline: Baseline, series: int, level: float, is_alert: bool, windows: int, accept_after: int
) -> None:
    before = baseline.steps[0]
    for window in range(before, before + windows):
        column = window % HISTORY
        _tally(baseline, series, column, signed(-1))
        baseline.levels[series, column], baseline.held[series, column] = level, is_alert
        _tally(baseline, series, column, signed(1))
    accepted = is_alert and _accept_lasting(baseline, series, before + windows, accept_after)
    # The percentiles of a long history move slowly, so they are found every 8 windows and then every 32.
    shift = 0 if before < 60 else 3 if before < 2048 else 5
    if accepted or (before + windows) >> shift > before >> shift:
        _refit(baseline, series)


@step
def _tally(baseline: Baseline, series: int, column: int, change: int) -> None:
    level = np.float64(baseline.levels[series, column])
    if not np.isnan(level) and not baseline.held[series, column]:
        place = min(max(int(level * BINS_PER_LEVEL + BINS // 2), 0), BINS - 1)
        baseline.bin_counts[series, place] += change
        baseline.group_counts[series, place // BINS_PER_GROUP] += change
        baseline.bin_sums[series, place] += change * int(level * UNITS_PER_LEVEL)


@rare_step
def _accept_lasting(baseline: Baseline, series: int, steps: int, accept_after: int) -> bool:
    alerts = 0
    for window in range(steps - ACCEPT_SPAN, steps):
        alerts += baseline.held[series, window % HISTORY]
    if alerts < accept_after:
        return False
    for window in range(steps - ACCEPT_SPAN, steps):
        if baseline.held[series, window % HISTORY]:
            baseline.held[series, window % HISTORY] = False
            _tally(baseline, series, window % HISTORY, signed(1))
    return True


@rare_step
def _refit(baseline: Baseline, series: int) -> None:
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
    """The mean of the bin that holds the quantile."""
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
