"""Runs the star counter over the windows of a task."""

import numpy as np

from motifkernels.arrays import Ints, signed
from motifkernels.branches.graph import credits_whole_ticks, factors_of
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel
from motifkernels.motif import Motif
from motifkernels.stars.centres import count_stars
from motifkernels.stars.terms import Star, star_of
from motifkernels.wide import record_total, total_limbs
from motifkernels.window.prepare import Output, TaskArrays, prepare


def count_star(motif: Motif, column: int, allowances: Ints, given: TaskArrays, output: Output) -> None:
    """Fill in one star's count for each window that can be counted within its allowance of steps.

    A window whose allowance is 0 is skipped. What is not filled in is left to the next counter.
    """
    _count(given, output, column, allowances, star_of(motif, len(given.lanes) > 1))


@kernel
def _count(given: TaskArrays, output: Output, column: int, allowances: Ints, star: Star) -> None:
    for row in range(len(given.windows)):
        if not allowances[row] or is_raised(given.stop):
            continue
        window = prepare(given, row)
        if not credits_whole_ticks(window):
            continue
        factors = factors_of(window)
        total = np.zeros((1, total_limbs(window, len(star.letters)) + 1), np.int64)
        steps = count_stars(window.lists, window.marks, factors, star, total, allowances[row], given.stop)
        if steps <= allowances[row]:
            output.steps[column] += steps
            record_total(output, row, column, total, signed(0), factors.unit)
