"""The arrays that every counter reads and writes, and `prepare`, which indexes one window of a task."""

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

# A budget of steps that is never used up.
UNLIMITED = 2**62
# This many 64-bit limbs hold any count: the ways to choose 32 edges out of 2^32, times a weight.
MOST_LIMBS = 19
_SALT = secrets.randbits(63)


class TaskArrays(NamedTuple):
    """A `Task` and its `Question`, in types that compiled code accepts. Counters call it `given`."""

    src: Ints
    dst: Ints
    time: Ints
    windows: Ints
    delta: int
    strict: bool  # whether the times of an instance must rise
    lanes: Lanes  # how instances are weighted; see `weights`
    budget: int
    budget_per_edge: int
    salt: int  # for the hash tables of node keys; no count depends on it
    stop: Bytes  # another thread raises stop[0] to end the work early


class Output(NamedTuple):
    """Where the counters of one task write their results.

    `values` and `variances` have a row for each window and a column for each motif. The other fields have a
    row for each motif, and hold totals over all windows.
    """

    values: Floats  # the count, weighted if the question says so; NaN until a counter has filled it in
    variances: Floats  # 0 unless the value was estimated by sampling
    sums: Ints  # the exact total as a 128-bit tally, since a float rounds large counts
    steps: Ints  # the steps that searches took
    wide_sums: Ints  # used instead of `sums` by counters that can pass 127 bits; it has MOST_LIMBS limbs


class Window(NamedTuple):
    """The index of one window. Its edges are numbered from 0, starting at the task's row FIRST."""

    lists: Lists  # the edges of each node and link
    marks: Marks  # which edges lie within δ of each edge
    weights: Weights  # each edge's factors as the first and as the last edge of an instance
    pairs: Numbering  # numbers the pairs of nodes that have edges, for `find_link`


def input_of(task: Task, stop: Bytes | None = None) -> TaskArrays:
    """Convert a task for compiled code. An array is copied only if its type or layout does not suit."""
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
    """Build the index of the window in row `row` of `given.windows`."""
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
