"""95% intervals around an estimate, and the rules for when there is too little to go on to give one."""

import functools
import math
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Floats
from motifstream.estimators.plan import Plan

CONFIDENCE = 0.95
# Where windows are skipped, each grid needs this many counted windows in which the motif occurred.
ENOUGH_HITS = 10
# An estimate made of n equal samples has a variance of value² / n. A sampled search needs at least this n.
# With fewer, the instances that it never met probably matter more than its variance shows.
ENOUGH_FINDS = 36
# The relative error that counters may have in `shifted`'s weights.
_WEIGHT_ERROR = 1e-6
_MOST_FREEDOM = 1000

Interval = tuple[float, float]


class GridSums(NamedTuple):
    """One motif's sums over the windows of each grid. A window's value is divided by its chance."""

    value: Floats
    squares: Floats  # of the values
    variance: Floats  # from skipping windows and from sampled searches
    variance_squares: Floats  # of each window's variance from skipping
    noise: Floats  # the variance from sampled searches alone
    hits: Floats  # counted windows with an instance
    searches: Floats  # windows whose search was sampled
    unsure: Floats  # windows whose chance was below 1


def interval_for(plan: Plan, sums: GridSums) -> Interval | None:
    """Return the 95% interval around the mean of the grids' values, or None if it could not be trusted.

    `overlap` has one grid, and uses the variance summed over its windows. `shifted` uses the spread between
    its grids.
    """
    value, noise = float(sums.value.mean()), float(sums.noise.mean())
    if sums.unsure.any() and sums.hits.mean() < ENOUGH_HITS:
        return None
    if not math.sqrt(ENOUGH_FINDS * noise / plan.grids) <= value:
        return None
    if plan.estimator == "overlap":
        variance, squares = float(sums.variance[0]), float(sums.variance_squares[0])
        # Satterthwaite: a variance that rests on a few windows has few degrees of freedom.
        freedom = variance / squares * variance if 0 < squares < math.inf else _MOST_FREEDOM
        return from_variance(value, variance, freedom) if math.isfinite(variance) else None
    if plan.grids == 1:
        return None
    # Grids may share a sampled search, whose error then does not show in their spread.
    low, high = from_spread(sums.value, noise)
    below = math.hypot(value - low, _uncut_excess(value, float(sums.squares.mean()), plan.window_factor))
    return max(0.0, value - below) * (1 - _WEIGHT_ERROR), high * (1 + _WEIGHT_ERROR)


def _uncut_excess(value: float, squares: float, window_factor: int) -> float:
    """How far `shifted` may be too high without its grids disagreeing.

    The weights make up for instances that a grid cuts. If a few floods hold the count, it is likely that no
    grid cuts any, and then all agree on a value of which up to 1 / window_factor is too much. Past about
    six equal floods, some grid does cut one, so the allowance falls with the root of their number.
    """
    return min(value, math.sqrt(6 * squares)) / window_factor


def from_spread(totals: Floats, shared_variance: float) -> Interval:
    """Return Student's interval for the mean of the totals, widened by the variance that they share."""
    reach = student_t(len(totals) - 1) * float(np.std(totals, ddof=1)) / math.sqrt(len(totals))
    mean, reach = (
        float(np.mean(totals)),
        math.hypot(reach, student_t(_MOST_FREEDOM) * math.sqrt(shared_variance)),
    )
    return max(0.0, mean - reach), mean + reach


def from_variance(value: float, variance: float, freedom: float) -> Interval:
    """Return an interval that is symmetric around `value` on a log scale.

    That suits a sum of rare large terms, which falls short of the truth more often than it overshoots.
    """
    reach = student_t(max(1, min(int(freedom), _MOST_FREEDOM))) * math.sqrt(variance)
    if value <= 0:
        return 0.0, reach
    factor = math.exp(math.asinh(reach / value))
    return value / factor, value * factor


@functools.cache
def student_t(freedom: int) -> float:
    """The t that |T| stays below with the probability CONFIDENCE, found by bisection."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _within(angle, freedom) < CONFIDENCE else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def _within(angle: float, freedom: int) -> float:
    """P(|T| < √freedom · tan(angle)): Abramowitz and Stegun, 26.7.3 and 26.7.4."""
    odd = freedom % 2
    term, series = math.cos(angle) ** odd, 0.0
    for power in range(odd, freedom - 1, 2):
        series += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * series) * 2 / math.pi if odd else math.sin(angle) * series
