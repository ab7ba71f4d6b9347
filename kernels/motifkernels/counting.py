"""Counts a task with the best counter for each motif.

A motif with undirected edges is the sum of its orientations, so counters see only directed motifs.
"""

import time
from concurrent.futures import CancelledError
from dataclasses import replace
from itertools import chain

import numpy as np

from motifkernels.arrays import Bytes, Floats
from motifkernels.motif import orientations
from motifkernels.plugin import count_by_plugin
from motifkernels.registry import COUNTERS
from motifkernels.task import END, FIRST, Counts, Task
from motifkernels.window.prepare import input_of, output_for, sums_of


def count_task(task: Task, stop: Bytes | None = None) -> Counts:
    """Count every motif in every window of the task.

    `stop` is an array of one byte. Soon after another thread sets it, this raises CancelledError.
    """
    motifs = task.question.motifs
    if not any(motif.undirected for motif in motifs):
        return _count_directed(task, stop)
    parts = [[way.motif for way in orientations(motif)] for motif in motifs]
    directed = {motif: column for column, motif in enumerate(dict.fromkeys(chain(*parts)))}
    counts = _count_directed(replace(task, question=replace(task.question, motifs=tuple(directed))), stop)
    return _added(counts, [[directed[motif] for motif in part] for part in parts])


def _added(counts: Counts, groups: list[list[int]]) -> Counts:
    """Add up each group of columns, which are one motif's orientations, into a single column."""

    def by_group(table: Floats) -> Floats:
        return np.column_stack([table[:, group].sum(axis=1) for group in groups])

    return replace(
        counts,
        values=by_group(counts.values),
        # Sampled searches in one window share their seed, so their errors are taken as fully correlated.
        variances=by_group(np.sqrt(counts.variances)) ** 2,
        sums=tuple(sum(counts.sums[column] for column in group) for group in groups),
        steps=np.array([counts.steps[group].sum() for group in groups]),
    )


def _count_directed(task: Task, stop: Bytes | None) -> Counts:
    """Run the counters in turn. A value that is still NaN is one that no counter has filled in yet."""
    began = time.thread_time()
    question, output = task.question, output_for(task)
    if callable(question.counter):
        sums = count_by_plugin(task, question.counter, output.values)
    else:
        given = input_of(task, stop)
        sizes = task.windows[:, END] - task.windows[:, FIRST]
        output.values[sizes[:, np.newaxis] < [len(motif.edges) for motif in question.motifs]] = 0
        for counter in COUNTERS[question.counter]:
            if np.isnan(output.values).any():
                counter(question.motifs, given, output)
            if given.stop[0]:
                raise CancelledError
        sums = sums_of(output)
    return Counts(output.values, output.variances, sums, output.steps, time.thread_time() - began)
