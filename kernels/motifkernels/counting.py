"""Counts a task with the best counter for each motif."""

import time
from concurrent.futures import CancelledError

import numpy as np

from motifkernels.arrays import Bytes
from motifkernels.machine import tallies_as_ints
from motifkernels.plugin import count_by_plugin
from motifkernels.registry import COUNTERS
from motifkernels.task import END, FIRST, Counts, Task
from motifkernels.window.prepare import input_of, output_for


def count_task(task: Task, stop: Bytes | None = None) -> Counts:
    """Raises CancelledError soon after another thread sets stop[0]."""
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
        sums = tallies_as_ints(output.sums)
    return Counts(output.values, output.variances, sums, output.steps, time.thread_time() - began)
