"""Exact counts for each period. An instance belongs to the period of its last edge.

If periods are short, three-edge motifs are counted by their last edge, and each edge credits its period. For
long periods and for all other motifs, each period becomes a window with a look-back of δ, and the usual
counters count it.

Take a>b at 7, 8, 9 and 11, with δ = 5, periods of 10 and the motif `burst`. The edge at 9 ends one instance
and the edge at 11 ends three. So the period from 0 counts 1, and the period from 10 counts 3.
"""

from dataclasses import dataclass, replace

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifkernels.attribution.ledger import Exact
from motifkernels.attribution.terms import LAST_EDGE, Share
from motifkernels.attribution.three_edges import credit_shares, first_in_reach
from motifkernels.counting import count_task
from motifkernels.motif import Motif, orientations
from motifkernels.task import CREDITED, END, Task
from motifkernels.window.prepare import input_of

# In a period of at least this many δ, the look-back adds little work, so the usual counters are faster.
_LONG_PERIOD = 10


@dataclass(frozen=True)
class PeriodCounts:
    """`counts` has a row for each of `starts`, and a column for each motif."""

    starts: Ints
    counts: Exact


def count_periods(task: Task, stop: Bytes | None = None, *, period_ns: int) -> PeriodCounts:
    """Count the motifs in each period, and leave out the periods in which no instance ends.

    The task must have no budget, and each window's credited rows must begin where the window before ends.
    """
    motifs, periods = task.question.motifs, task.time // period_ns
    opens_period = np.diff(periods, prepend=periods[:1] - 1) != 0
    row_of_edge, starts = np.cumsum(opens_period) - 1, periods[opens_period] * period_ns
    is_short = period_ns < _LONG_PERIOD * task.question.delta_ns
    by_edges = [column for column, motif in enumerate(motifs) if is_short and len(motif.edges) == 3]
    shares = tuple(
        Share(column, way.motif.edges, LAST_EDGE, 0)
        for column in by_edges
        for way in orientations(motifs[column])
    )
    rows = np.column_stack([row_of_edge, row_of_edge])
    counts = credit_shares(input_of(task, stop), shares, rows, (len(starts), len(motifs))).counts
    if len(task) and (others := [column for column in range(len(motifs)) if column not in by_edges]):
        windows = _cut_at(task, np.flatnonzero(opens_period))
        values = _count_windows(task, tuple(motifs[column] for column in others), windows, stop)
        counts = counts.astype(np.result_type(counts, values))
        np.add.at(counts, (row_of_edge[windows[:, CREDITED], np.newaxis], others), values)
    occupied = (counts != 0).any(axis=1)
    return PeriodCounts(starts[occupied], counts[occupied])


def _cut_at(task: Task, rows: Ints) -> Ints:
    """Split the task's windows at these rows, and give each part a look-back of δ."""
    credited = np.union1d(task.windows[:, CREDITED], rows[rows > task.windows[0, CREDITED]])
    first = first_in_reach(task.time, task.time[credited], task.question.delta_ns)
    return np.column_stack([first, credited, [*credited[1:], task.windows[-1, END]], np.zeros_like(first)])


def _count_windows(task: Task, motifs: tuple[Motif, ...], windows: Ints, stop: Bytes | None) -> Exact:
    """Return the exact integer count of each motif in each of these windows."""
    task = replace(task, question=replace(task.question, motifs=motifs), windows=windows)
    counts = count_task(task, stop)
    # Values are floats, which round from 2^53 on. Such a window is counted again alone, as `sums` is exact.
    rounded = counts.values.max(axis=1) >= 2**53
    values = np.where(rounded[:, np.newaxis], 0, counts.values).astype(np.int64)
    values = values if max(counts.sums) < 2**63 else values.astype(object)
    for row in np.flatnonzero(rounded):
        values[row] = count_task(replace(task, windows=windows[row : row + 1]), stop).sums
    return values
