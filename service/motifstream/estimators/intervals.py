"""95% intervals around an estimate."""

import functools
import math

import numpy as np

from motifkernels.arrays import Floats

CONFIDENCE = 0.95
Interval = tuple[float, float]


def from_spread(totals: Floats, shared_variance: float) -> Interval:
    """Student's t on estimates of one count, which are independent but for a part of their variance."""
    reach = student_t(len(totals) - 1) * float(np.std(totals, ddof=1)) / math.sqrt(len(totals))
    mean, reach = float(np.mean(totals)), math.hypot(reach, student_t(1000) * math.sqrt(shared_variance))
    return max(0.0, mean - reach), mean + reach


def from_variance(value: float, variance: float, freedom: float) -> Interval:
    """For a sum of rare large terms, which more often falls short than overshoots: even on a log scale."""
    reach = student_t(max(1, min(int(freedom), 1000))) * math.sqrt(variance)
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
