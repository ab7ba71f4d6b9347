"""The weight of an instance, split into a factor for its first edge and one for its last.

The paper weighs an instance of duration Δ by 1 / (1 − x), x = Δ/L. That is ∫ e^(−s) e^(sx) ds, so a few
Gauss–Laguerre nodes, the lanes, make it Σ first(i, lane) × last(k, lane). A counter can then sum these
factors over a range of edges, and never needs to see an instance's duration.

The factors are fixed-point integers. Sums and differences of them are exact, so a burst leaves no
residue and a count of zero stays zero. A plain count is one lane of ones. An edge that is only looked
back on has 0 as its last factor.
"""

import functools
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Floats, Indices, Ints, signed
from motifkernels.compiler.machine import prefetch
from motifkernels.compiler.memory import empty
from motifkernels.jit import kernel, step

# A (rate, scale) for each lane: first = scale × e^(−rate × t) and last = scale × e^(rate × t).
# It is a tuple because kernels are compiled for its length, which unrolls every loop over lanes.
Lanes = tuple[tuple[float, float], ...]
PLAIN: Lanes = ((0.0, 1.0),)


class Weights(NamedTuple):
    lanes: Lanes
    credited: int  # the first edge that is not only looked back on
    factors: Ints  # for each edge, its first factors and then its last ones; a plain count needs none
    sums: Ints  # running sums of those along `members`; a plain count needs only the last ones
    unit: float  # what a product of 1 stands for


@functools.cache
def lanes_for(delta_ns: int, span_ns: int) -> Lanes:
    """Lanes whose relative error is below 2e-9 for any span of at least 2δ."""
    if not span_ns:
        return PLAIN
    # Expanding about the middle of the durations halves the reach, and with it the lanes needed.
    middle = delta_ns / span_ns / 2
    nodes, weights = np.polynomial.laguerre.laggauss(3 if span_ns >= 10 * delta_ns else 8)
    rates = nodes / (1 - middle)
    scales = np.sqrt(weights * np.exp(-rates * middle) / (1 - middle))
    return tuple(zip((rates / span_ns).tolist(), scales.tolist(), strict=True))


@step
def is_plain(weights: Weights) -> bool:
    """Known when a kernel is compiled, so testing it costs nothing."""
    return len(weights.lanes) == 1


@step
def first(weights: Weights, edge: int, lane: int) -> int:
    return 1 if is_plain(weights) else signed(weights.factors[2 * len(weights.lanes) * edge + lane])


@step
def last(weights: Weights, edge: int, lane: int) -> int:
    if is_plain(weights):
        return signed(edge >= weights.credited)
    return signed(weights.factors[len(weights.lanes) * (2 * edge + 1) + lane])


@step
def firsts(weights: Weights, position: int, lane: int) -> int:
    """The sum of the first factors of the members before a position."""
    return position if is_plain(weights) else signed(weights.sums[2 * len(weights.lanes) * position + lane])


@step
def lasts(weights: Weights, position: int, lane: int) -> int:
    if is_plain(weights):
        return signed(weights.sums[position]) if weights.credited else position
    return signed(weights.sums[len(weights.lanes) * (2 * position + 1) + lane])


@step
def expect_sums(weights: Weights, position: int) -> None:
    """Start to bring the running sums at a position into the cache."""
    if is_plain(weights):
        prefetch(weights.sums, position)
    else:
        prefetch(weights.sums, 2 * len(weights.lanes) * position)
        prefetch(weights.sums, 2 * len(weights.lanes) * (position + 1) - 1)


@kernel
def weigh(time: Ints, credited: int, members: Indices, lanes: Lanes) -> Weights:
    if len(lanes) == 1:
        sums = empty(len(members) + 1 if credited else 1, np.int64)
        sums[0] = running = 0
        for position in range(len(sums) - 1):
            running += members[position] >= credited
            sums[position + 1] = running
        return Weights(lanes, credited, sums[:0], sums, 1.0)
    width, one = 2 * len(lanes), 2.0 ** _fraction_bits(len(time))
    factors, sums = empty(width * len(time), np.int64), empty(width * (len(members) + 1), np.int64)
    _fill_lanes(time, lanes, one, factors, np.empty((2, len(time))))
    for edge in range(credited):
        for lane in range(len(lanes)):
            factors[width * edge + len(lanes) + lane] = 0
    for column in range(width):
        sums[column] = 0
    for position in range(len(members)):
        row = width * signed(members[position])
        for column in range(width):
            sums[width * (position + 1) + column] = sums[width * position + column] + factors[row + column]
    return Weights(lanes, credited, factors, sums, 1 / (one * one))


@step
def _fraction_bits(edges: int) -> int:
    """As many as leave room for running sums in 63 bits, and in 127 for all triples or 2^42 search steps."""
    bits = int(np.log2(edges + 1.0)) + 1
    return min(58 - bits, (124 - max(3 * bits, bits + 42)) // 2)


@step
def _fill_lanes(time: Ints, lanes: Lanes, one: float, factors: Ints, scratch: Floats) -> None:
    middle = time[0] // 2 + time[-1] // 2
    for lane, (rate, scale) in enumerate(lanes):
        for edge in range(len(time)):
            growth = _exp(rate * (time[edge] - middle))
            scratch[0, edge], scratch[1, edge] = scale * one / growth + 0.5, scale * one * growth + 0.5
        for edge in range(len(time)):
            factors[2 * len(lanes) * edge + lane] = int(scratch[0, edge])
            factors[len(lanes) * (2 * edge + 1) + lane] = int(scratch[1, edge])


@step
def _exp(power: float) -> float:
    """e^power as (e^(power/256))^256. Unlike the library's it vectorises. It is good to 2e-10 within ±16."""
    x = power / 256
    root = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(8):
        root *= root
    return root
