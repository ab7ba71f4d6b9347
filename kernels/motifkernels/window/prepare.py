"""Makes one window of a task ready for any counter."""

import secrets
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Floats, Ints
from motifkernels.compiler.machine import tallies_as_ints
from motifkernels.jit import kernel, step
from motifkernels.task import CREDITED, END, FIRST, Task
from motifkernels.window.index import Lists, Marks, list_edges, mark_times
from motifkernels.window.numbering import Numbering
from motifkernels.window.weights import Lanes, Weights, lanes_for, weigh

UNLIMITED = 2**62
# Limbs of 64 bits that hold any count: 32 edges out of 2^32, and a weight.
MOST_LIMBS = 19
_SALT = secrets.randbits(63)


class TaskArrays(NamedTuple):
    """A task in the types that kernels take."""

    src: Ints
    dst: Ints
    time: Ints
    windows: Ints
    delta: int
    strict: bool
    lanes: Lanes
    budget: int
    budget_per_edge: int
    salt: int
    stop: Bytes  # another thread raises stop[0] to end the work early


class Output(NamedTuple):
    values: Floats  # NaN until a counter has filled it in
    variances: Floats
    sums: Ints  # a tally for each motif, over all windows
    steps: Ints
    wide_sums: Ints  # like `sums`, but of MOST_LIMBS limbs, for the counters that can pass 127 bits


class Window(NamedTuple):
    lists: Lists
    marks: Marks
    weights: Weights
    pairs: Numbering


def input_of(task: Task, stop: Bytes | None = None) -> TaskArrays:
    question = task.question
    limited = question.budget or question.budget_per_edge
    src, dst, time, windows = (
        np.require(column, np.int64, ["C", "W", "A"])
        for column in (task.src, task.dst, task.time, task.windows)
    )
    return TaskArrays(
        src,
        dst,
        time,
        windows,
        int(question.delta_ns),
        question.ties == "strict",
        lanes_for(question.delta_ns, question.span_ns),
        min(int(question.budget), UNLIMITED) if limited else UNLIMITED,
        int(question.budget_per_edge),
        _SALT,
        np.zeros(1, np.uint8) if stop is None else stop,
    )


def output_for(task: Task) -> Output:
    motifs = len(task.question.motifs)
    shape = (len(task.windows), motifs)
    sums, wide_sums = np.zeros((motifs, 2), np.int64), np.zeros((motifs, MOST_LIMBS), np.int64)
    return Output(np.full(shape, np.nan), np.zeros(shape), sums, np.zeros(motifs, np.int64), wide_sums)


def sums_of(output: Output) -> tuple[int, ...]:
    """For each motif, the sum of its plain counts over all windows, however large."""
    wide = (int.from_bytes(limbs.astype("<i8").tobytes(), "little") for limbs in output.wide_sums)
    return tuple(map(sum, zip(tallies_as_ints(output.sums), wide, strict=True)))


@kernel
def prepare(given: TaskArrays, row: int) -> Window:
    first, end = given.windows[row, FIRST], given.windows[row, END]
    time = given.time[first:end]
    lists, _, pairs = list_edges(given.src[first:end], given.dst[first:end], given.salt)
    weights = weigh(time, given.windows[row, CREDITED] - first, lists.members, given.lanes)
    return Window(lists, mark_times(time, given.delta, given.strict), weights, pairs)


@step
def edges_in(given: TaskArrays, row: int) -> int:
    return int(given.windows[row, END] - given.windows[row, FIRST])


@step
def budget_of(given: TaskArrays, row: int) -> int:
    return given.budget + given.budget_per_edge * edges_in(given, row)
