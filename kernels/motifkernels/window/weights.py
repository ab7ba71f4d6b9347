"""Splits the weight of an instance into a factor for its first edge and a factor for its last.

The paper weighs an instance of duration Δ by 1 / (1 − x), where x = Δ/L and L is the length of a window. That
equals the integral of e^(−s) × e^(sx) over s ≥ 0, which Gauss–Laguerre quadrature turns into a sum of a few
terms, called lanes. Each lane is exponential in Δ, so it is a product of a factor for each of the two times.
With i as the first edge and k as the last, the weight is Σ first(i, lane) × last(k, lane). A counter can
therefore sum factors over a range of edges, and never needs the duration of an instance.

Take a>b at 0, a>b at 3 and b>a at 5, with δ = 5, L = 50 and the motif `a>b b>a`. There are three lanes:

    first(a>b at 0)             0.8709  0.5614  0.1155
    first(a>b at 3)             0.8483  0.4857  0.0776
    last(b>a at 5)              0.8785  0.5892  0.1318
    sum of the firsts × last    1.5103  0.6170  0.0255

The last row adds up to 2.153, which is 1 / (1 − 5/50) + 1 / (1 − 2/50), the weight of the two instances.

The factors are stored as fixed-point integers. Their sums and differences are exact, so a burst of edges
leaves no rounding error in later counts, and a count of zero stays zero. A plain count has one lane whose
factors are 1. An edge of the window's look-back has 0 as its last factor, so no instance that ends there is
counted.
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
    """The factors of a window's edges. Read them through `first`, `last`, `firsts` and `lasts`."""

    lanes: Lanes
    credited: int  # the first edge after the look-back
    factors: Ints  # for each edge, its first factors and then its last ones; empty for a plain count
    sums: Ints  # prefix sums of the factors along `Lists.members`; for a plain count, of the last ones only
    unit: float  # multiplying a sum of first × last products by this turns it from fixed point into a weight


@functools.cache
def lanes_for(delta_ns: int, span_ns: int) -> Lanes:
    """Choose the lanes for δ and a window length. The relative error is below 2e-9 if that is at least 2δ."""
    if not span_ns:
        return PLAIN
    # Expanding about the duration δ/2 halves the range that has to be approximated, so fewer lanes suffice.
    middle = delta_ns / span_ns / 2
    nodes, weights = np.polynomial.laguerre.laggauss(3 if span_ns >= 10 * delta_ns else 8)
    rates = nodes / (1 - middle)
    scales = np.sqrt(weights * np.exp(-rates * middle) / (1 - middle))
    return tuple(zip((rates / span_ns).tolist(), scales.tolist(), strict=True))


@step
def is_plain(weights: Weights) -> bool:
    """Whether every instance weighs 1. It is known when a kernel is compiled, so testing it costs nothing."""
    return len(weights.lanes) == 1


@step
def first(weights: Weights, edge: int, lane: int) -> int:
    """Return the edge's factor as the first edge of an instance."""
    return 1 if is_plain(weights) else signed(weights.factors[2 * len(weights.lanes) * edge + lane])


@step
def last(weights: Weights, edge: int, lane: int) -> int:
    """Return the edge's factor as the last edge of an instance. It is 0 in the look-back."""
    if is_plain(weights):
        return signed(edge >= weights.credited)
    return signed(weights.factors[len(weights.lanes) * (2 * edge + 1) + lane])


@step
def firsts(weights: Weights, position: int, lane: int) -> int:
    """Return the sum of the first factors of the edges in `members[:position]`."""
    return position if is_plain(weights) else signed(weights.sums[2 * len(weights.lanes) * position + lane])


@step
def lasts(weights: Weights, position: int, lane: int) -> int:
    """Return the sum of the last factors of the edges in `members[:position]`."""
    if is_plain(weights):
        return signed(weights.sums[position]) if weights.credited else position
    return signed(weights.sums[len(weights.lanes) * (2 * position + 1) + lane])


@step
def prefetch_sums(weights: Weights, position: int) -> None:
    """Start to load the prefix sums at a position into the CPU cache."""
    if is_plain(weights):
        prefetch(weights.sums, position)
    else:
        prefetch(weights.sums, 2 * len(weights.lanes) * position)
        prefetch(weights.sums, 2 * len(weights.lanes) * (position + 1) - 1)


@kernel
def weigh(time: Ints, credited: int, members: Indices, lanes: Lanes) -> Weights:
    """Compute the factors of a window's edges, and their prefix sums in the order of `members`."""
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
    """Choose how many fractional bits the factors get in a window of this many edges.

    It is as many as still let a prefix sum fit in 63 bits, and a tally in 127. A tally must have room for the
    weights of all triples of edges, or for what a search adds in 2^42 steps.
    """
    bits = int(np.log2(edges + 1.0)) + 1
    return min(58 - bits, (124 - max(3 * bits, bits + 42)) // 2)


@step
def _fill_lanes(time: Ints, lanes: Lanes, one: float, factors: Ints, scratch: Floats) -> None:
    """Write the first and last factors of each edge, scaled so that `one` stands for 1.

    Times are measured from the middle of the window, which keeps the exponents small.
    """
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
    """Compute e^power as (e^(power/256))^256, because the library's `exp` does not vectorise.

    The relative error is at most 2e-10 for powers within ±16.
    """
    x = power / 256
    root = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(8):
        root *= root
    return root
