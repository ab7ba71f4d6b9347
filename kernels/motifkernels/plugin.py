"""Counts with a user's own counter, which gives the paper's (count, duration) pairs."""

import math

from motifkernels.arrays import Floats
from motifkernels.motif import Motif
from motifkernels.task import PairCounter, Task


def count_by_plugin(task: Task, counter: PairCounter, values: Floats) -> tuple[int, ...]:
    """Write the value of each window and motif to `values`, and return each motif's unweighted total."""
    span, motifs = task.question.span_ns, task.question.motifs
    sums = [0] * len(motifs)
    for row, (first, credited, end, _) in enumerate(task.windows.tolist()):
        for column, motif in enumerate(motifs):
            pairs = _ask(task, counter, motif, slice(first, end))
            # Instances that lie wholly in the look-back belong to the window before.
            pairs += [
                (-count, lasted) for count, lasted in _ask(task, counter, motif, slice(first, credited))
            ]
            plain = sum(count for count, _ in pairs)
            sums[column] += plain
            values[row, column] = math.fsum(n / (1 - lasted / span) for n, lasted in pairs) if span else plain
    return tuple(sums)


def _ask(task: Task, counter: PairCounter, motif: Motif, rows: slice) -> list[tuple[int, int]]:
    """Call the user's counter on some rows of the task, and check that its answer is possible."""
    if rows.start == rows.stop:
        return []
    question = task.question
    # Copies, because other windows share these edges.
    src, dst, time = (column[rows].copy() for column in (task.src, task.dst, task.time))
    answer = counter(src, dst, time, motif, question.delta_ns, question.ties)
    pairs = [(int(count), int(duration)) for count, duration in answer]
    for count, duration in pairs:
        if count < 0 or not 0 <= duration <= question.delta_ns:
            raise ValueError(
                f"the counter gave {count} instances of {duration} ns; δ is {question.delta_ns} ns"
            )
    return pairs
