"""The weight of an instance, split into a factor for its first edge and one for its last.

The paper weighs an instance of duration Δ by 1 / (1 − x), x = Δ/L. That is ∫ e^(−s) e^(sx) ds, so a few
Gauss–Laguerre nodes, the lanes, make it Σ first[i, lane] × last[k, lane]. A counter can then sum these
factors over a range of edges, and never needs to see an instance's duration.

The factors are fixed-point integers. Sums and differences of them are exact, so a burst leaves no
residue and a count of zero stays zero. A plain count is one lane of ones, where an edge that is only
looked back on has 0 as its last factor.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Floats, Indices, Ints
from motifkernels.jit import kernel, step

TOLERANCE = 2e-9


class Lanes(NamedTuple):
    """first = scale × e^(−rate × t) and last = scale × e^(rate × t). No lanes: plain counts."""

    rates: Floats
    scales: Floats


class Weights(NamedTuple):
    first: Ints
    last: Ints
    # Running sums of the two along `members`.
    first_sums: Ints
    last_sums: Ints
    unit: float  # what a product of 1 stands for


@functools.cache
def lanes_for(delta_ns: int, span_ns: int) -> Lanes:
    if not span_ns:
        return Lanes(np.empty(0), np.empty(0))
    # Expanding about the middle of the durations halves the reach, and with it the lanes needed.
    middle = delta_ns / span_ns / 2
    reach = middle / (1 - middle)
    count = next(
        k
        for k in range(1, 32)
        if reach ** (2 * k) / math.comb(2 * k, k) / (1 - reach) ** (2 * k + 1) < TOLERANCE
    )
    nodes, weights = np.polynomial.laguerre.laggauss(count)
    return Lanes(nodes / (1 - middle) / span_ns, np.sqrt(weights * np.exp(-nodes * reach) / (1 - middle)))


@kernel
def weigh(time: Ints, credited: int, members: Indices, lanes: Lanes) -> Weights:
    width = max(1, len(lanes.rates))
    first, last = np.empty((len(time), width), np.int64), np.empty((len(time), width), np.int64)
    one = 2.0 ** _fraction_bits(len(time)) if len(lanes.rates) else 1.0
    if len(lanes.rates):
        _fill_lanes(time, lanes, one, first, last)
    else:
        for edge in range(len(time)):
            first[edge, 0], last[edge, 0] = 1, edge >= credited
    first_sums = np.empty((len(members) + 1, width), np.int64)
    last_sums = np.empty((len(members) + 1, width), np.int64)
    for lane in range(width):
        firsts = lasts = first_sums[0, lane] = last_sums[0, lane] = 0
        for position in range(len(members)):
            firsts += first[members[position], lane]
            lasts += last[members[position], lane]
            first_sums[position + 1, lane], last_sums[position + 1, lane] = firsts, lasts
    return Weights(first, last, first_sums, last_sums, 1 / (one * one))


@step
def _fraction_bits(edges: int) -> int:
    """As many as leave room for running sums in 63 bits, and in 127 for all triples or 2^42 search steps."""
    bits = int(np.log2(edges + 1.0)) + 1
    return min(58 - bits, (124 - max(3 * bits, bits + 42)) // 2)


@step
def _fill_lanes(time: Ints, lanes: Lanes, one: float, first: Ints, last: Ints) -> None:
    middle = time[0] + (time[-1] - time[0]) // 2
    for edge in range(len(time)):
        for lane in range(len(lanes.rates)):
            growth, scale = np.exp(lanes.rates[lane] * (time[edge] - middle)), lanes.scales[lane] * one
            first[edge, lane], last[edge, lane] = int(scale / growth + 0.5), int(scale * growth + 0.5)
