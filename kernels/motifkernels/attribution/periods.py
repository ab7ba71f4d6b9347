"""Exact counts for each period. An instance belongs to the period of its last edge.

Three-edge motifs are credited through their last edges, whatever the length of a period. For any other,
each period becomes a window that looks back δ, and the usual counters count it.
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

# From this many δ in a period on, looking back from each costs little, and the usual counters are faster.
_LONG_PERIOD = 10


@dataclass(frozen=True)
class PeriodCounts:
    """`counts` has a row for each of `starts`, and a column for each motif."""

    starts: Ints
    counts: Exact


def count_periods(task: Task, stop: Bytes | None = None, *, period_ns: int) -> PeriodCounts:
    """Counts for the periods in which an instance ends. The task has no budget, and its windows adjoin."""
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
    """The task's windows, each cut further at these rows."""
    credited = np.union1d(task.windows[:, CREDITED], rows[rows > task.windows[0, CREDITED]])
    first = first_in_reach(task.time, task.time[credited], task.question.delta_ns)
    return np.column_stack([first, credited, [*credited[1:], task.windows[-1, END]], np.zeros_like(first)])


def _count_windows(task: Task, motifs: tuple[Motif, ...], windows: Ints, stop: Bytes | None) -> Exact:
    task = replace(task, question=replace(task.question, motifs=motifs), windows=windows)
    counts = count_task(task, stop)
    # Values are floats. A window with one that a float may have rounded is counted again, for its sums.
    rounded = counts.values.max(axis=1) >= 2**53
    values = np.where(rounded[:, np.newaxis], 0, counts.values).astype(np.int64)
    values = values if max(counts.sums) < 2**63 else values.astype(object)
    for row in np.flatnonzero(rounded):
        values[row] = count_task(replace(task, windows=windows[row : row + 1]), stop).sums
    return values
