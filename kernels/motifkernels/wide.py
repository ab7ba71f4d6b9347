"""Arithmetic on wide integers, which consist of as many 64-bit *limbs* as a count needs.

Counts can be huge: C(10^6, 8) is past 2^127, and inclusion–exclusion subtracts numbers that are larger than
its answer. So a counter first finds an upper bound on its answer, and works with enough limbs for that. A
number is a run of limbs in a flat int64 array, low limb first, and is passed as the index at which it starts.
With two limbs, for example, 2^64 + 5 is stored as [5, 1] and −1 as [−1, −1].

Sums and products wrap around, so terms may come in any order and with any sign: the result is exact if it
fits. One limb is the usual case, and costs one multiplication.

A *total* is a wide integer that fills one row of a two-dimensional array.
"""

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.compiler.bits import bit_length, times_signed, times_unsigned
from motifkernels.jit import rare_step, step
from motifkernels.window.prepare import MOST_LIMBS, Output, Window


@step
def add_scaled(cells: Ints, target: int, source: int, factor: int, limbs: int) -> None:
    """Add `factor` times the number that starts at `source` to the one that starts at `target`."""
    if limbs == 1:
        cells[target] += cells[source] * factor
        return
    carry = 0
    for limb in range(limbs):
        cells[target + limb], carry = times_signed(cells[target + limb], cells[source + limb], factor, carry)


@step
def add_wide_product(cells: Ints, target: int, left: int, right: int, limbs: int) -> None:
    """Add the product of the numbers at `left` and `right` to the one at `target`."""
    if limbs == 1:
        cells[target] += cells[left] * cells[right]
        return
    for shift in range(limbs):
        factor, carry = cells[right + shift], 0
        for limb in range(limbs - shift if factor else 0):
            at = target + shift + limb
            cells[at], carry = times_unsigned(cells[at], cells[left + limb], factor, carry)


@rare_step
def add_to_total(totals: Ints, slot: int, cells: Ints, source: int, limbs: int, factor: int) -> None:
    """Add `factor` times the number at `source` to row `slot` of `totals`, extending its sign if need be."""
    sign, carry = cells[source + limbs - 1] >> 63, 0
    for limb in range(totals.shape[1]):
        value = cells[source + limb] if limb < limbs else sign
        totals[slot, limb], carry = times_signed(totals[slot, limb], value, factor, carry)


@step
def weight_bits(window: Window) -> int:
    """Return how many bits an instance's fixed-point weight adds to a count, including one for the sign."""
    return 1 if window.weights.unit == 1 else 4 - int(np.log2(window.weights.unit))


@step
def total_limbs(window: Window, length: int) -> int:
    """Return a number of limbs that holds the weighted count of any motif of `length` edges in a window."""
    return int(min((length * bit_length(len(window.lists.src)) + weight_bits(window)) // 64 + 1, MOST_LIMBS))


@rare_step
def record_total(output: Output, row: int, column: int, totals: Ints, slot: int, unit: float) -> None:
    """Write row `slot` of `totals` to the output, as the count of motif `column` in window `row`.

    The window's value is the total times `unit`, as a float. The exact integer is also added to the motif's
    sum over all windows.
    """
    value, carry = 0.0, 0
    for limb in range(totals.shape[1] - 1, -1, -1):
        value = value * 2.0**64 + float(np.uint64(totals[slot, limb])) * unit
    output.values[row, column] = value
    sums = output.wide_sums
    for limb in range(MOST_LIMBS if value else 0):
        term = totals[slot, limb] if limb < totals.shape[1] else 0
        sums[column, limb], carry = times_unsigned(sums[column, limb], term, 1, carry)
