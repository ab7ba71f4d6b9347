"""Runs the sliding counters over the windows of a task, with one index for all of them."""

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.compiler.machine import add_tally, is_raised, take_tally
from motifkernels.jit import kernel, step
from motifkernels.motif import Motif
from motifkernels.records import RecordArray
from motifkernels.sliding.paths import tally_paths
from motifkernels.sliding.stars import tally_stars
from motifkernels.sliding.tables import PATHS, STARS, TRIANGLES, tables_for
from motifkernels.sliding.triangles import tally_triangles
from motifkernels.window.prepare import Output, TaskArrays, budget_of, edges_in, prepare

# Triangles and paths may take this many steps an edge on top of the budget: it is still linear work.
FREE_STEPS_PER_EDGE = 16


def count_by_sliding(motifs: tuple[Motif, ...], given: TaskArrays, output: Output) -> None:
    """Fill in the values of the three-edge motifs. Those that would pass the budget are left as NaN."""
    tables = tables_for(motifs)
    if len(tables.terms):
        _slide(given, output, *tables)


@kernel
def _slide(
    given: TaskArrays,
    output: Output,
    star_table: RecordArray | None,
    triangle_tables: tuple[Ints, Ints] | None,
    path_tables: tuple[RecordArray, Ints] | None,
    terms: RecordArray,
    needs: Ints,
) -> None:
    """Tally the patterns in each window, and combine the tallies into the values of the motifs.

    The arguments after `output` are the fields of `SlidingTables`. `finished` is the last family of patterns
    that was counted within the budget.
    """
    for row in range(len(given.windows)):
        if is_raised(given.stop):
            return
        if edges_in(given, row) < 3:
            continue
        window = prepare(given, row)
        tallies = np.zeros((len(terms), 2), np.int64)
        allowance = budget_of(given, row) + FREE_STEPS_PER_EDGE * edges_in(given, row)
        finished = PATHS
        if star_table is not None:  # always so with paths, whose merged forms include stars
            neighbour_bits = tally_stars(window, star_table, tallies)
        if triangle_tables is not None:  # noqa: SIM102  (numba prunes a branch only on a bare test for None)
            if not tally_triangles(window, triangle_tables, tallies, allowance, given.stop):
                finished = STARS
        if path_tables is not None:  # noqa: SIM102
            if finished == PATHS and not tally_paths(
                window, path_tables, neighbour_bits, tallies, allowance, given.stop
            ):
                finished = TRIANGLES
        totals = np.zeros((len(needs), 2), np.int64)
        for number in range(len(terms)):
            term = terms[number]
            add_tally(totals, term.motif, tallies, term.tally, term.coefficient)
        _record(output, row, totals, needs, finished, window.weights.unit)


@step
def _record(output: Output, row: int, totals: Ints, needs: Ints, finished: int, unit: float) -> None:
    """Store the total of each motif whose families of patterns were all finished."""
    for column in range(len(needs)):
        if needs[column] <= finished:
            add_tally(output.sums, column, totals, column, 1)
            output.values[row, column] = take_tally(totals, column) * unit
