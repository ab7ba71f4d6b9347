"""Runs the four-cycle counter over the windows of a task. One pass counts all the cycles asked for."""

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.branches.graph import credits_whole_ticks, factors_of
from motifkernels.branches.wedge_tables import WedgeTables
from motifkernels.compiler.machine import is_raised
from motifkernels.cycles.cores import count_cycles
from motifkernels.cycles.terms import tables_for
from motifkernels.jit import kernel
from motifkernels.motif import Motif
from motifkernels.task import END, FIRST
from motifkernels.wide import record_total
from motifkernels.window.prepare import Output, TaskArrays, prepare

# Three limbs hold the number of ways to choose four out of 2^31 edges, times a weight.
_LIMBS = 3


def count_four_cycles(
    cycles: tuple[Motif, ...], columns: Ints, allowances: Ints, given: TaskArrays, output: Output
) -> None:
    """Fill in the cycles' counts for each window that can be counted within its allowance of steps.

    A window whose allowance is 0 is skipped. What is not filled in is left to the next counter.
    """
    _count(given, output, columns, allowances, tables_for(cycles, len(given.lanes) > 1))


@kernel
def _count(
    given: TaskArrays, output: Output, columns: Ints, allowances: Ints, tables: tuple[WedgeTables, Ints]
) -> None:
    for row in range(len(given.windows)):
        if not allowances[row] or is_raised(given.stop):
            continue
        window = prepare(given, row)
        if not credits_whole_ticks(window):
            continue
        factors, totals = factors_of(window), np.zeros((len(columns), _LIMBS), np.int64)
        timing = given.time[given.windows[row, FIRST] : given.windows[row, END]], given.delta
        allowance = allowances[row]
        steps = count_cycles(
            window.lists, window.marks, factors, timing, tables, totals, allowance, given.stop
        )
        if steps <= allowance:
            for slot in range(len(columns)):
                output.steps[columns[slot]] += steps // len(columns)
                record_total(output, row, columns[slot], totals, slot, factors.unit)
