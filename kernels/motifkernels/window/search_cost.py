"""Estimates what backtracking would cost in each window, without building the window's index.

The estimate rests on each edge's recent degree d: the largest in-degree or out-degree of its two ends, among
the edges of the δ before it. To match a motif of k edges, backtracking lists about C(d, k − 2) partial
instances for that edge, and completes each in about 2k steps.

Take c>w at 1, c>x at 2, c>y at 3 and c>z at 4, with δ = 5. The recent degrees are 0, 1, 2 and 3, so for k = 3
the estimate is 6 × (0 + 1 + 2 + 3) = 36 steps.

Degrees are counted in a hash table whose cells nodes may share, so they err on the high side. The hash has no
salt, so that the same window always gets the same counter.
"""

import functools
from math import comb

import numpy as np

from motifkernels.arrays import Floats, Indices, Ints, signed
from motifkernels.compiler.bits import bit_length
from motifkernels.jit import kernel, step
from motifkernels.motif import Motif
from motifkernels.task import END, FIRST
from motifkernels.window.index import is_too_old
from motifkernels.window.prepare import Output, TaskArrays

# Edges are grouped into classes by recent degree: one for each degree below 16, then one for each power of
# two. This is the degree that stands for each class.
_TYPICAL_DEGREES = (*range(16), *(3 << power for power in range(3, 31)))
_CLASSES = len(_TYPICAL_DEGREES)
_MOST_HASH_BITS = 18


def search_steps(given: TaskArrays, output: Output, motifs: tuple[Motif, ...]) -> Floats:
    """Estimate the steps of backtracking for each window and motif. One that is already counted gets 0."""
    missing = np.isnan(output.values)
    guesses = np.zeros(missing.shape)
    costs = np.array([_steps_by_class(len(motif.edges)) for motif in motifs])
    rows = np.flatnonzero(missing.any(axis=1))
    _guess(given.src, given.dst, given.time, given.windows, rows, given.delta, given.strict, costs, guesses)
    return guesses * missing


@functools.cache
def _steps_by_class(length: int) -> list[float]:
    """For each class of degree, estimate the steps that one edge costs for a motif of `length` edges."""
    listed = max(0, length - 2)
    return [
        2.0 * length * comb(degree, min(listed, (degree + 1) // 2)) * (degree > 0)
        for degree in _TYPICAL_DEGREES
    ]


@kernel
def _guess(
    src: Ints,
    dst: Ints,
    time: Ints,
    windows: Ints,
    rows: Ints,
    delta: int,
    strict: bool,
    costs: Floats,
    guesses: Floats,
) -> None:
    cells, classes = np.empty(2 << _MOST_HASH_BITS, np.uint32), np.zeros(_CLASSES, np.int64)
    for row in rows:
        span = windows[row, FIRST], windows[row, END]
        _classify_degrees(src, dst, time, span, delta, strict, cells, classes)
        for degree in range(_CLASSES):
            for column in range(len(costs) if classes[degree] else 0):
                guesses[row, column] += classes[degree] * costs[column, degree]
            classes[degree] = 0


@step
def _classify_degrees(
    src: Ints,
    dst: Ints,
    time: Ints,
    span: tuple[int, int],
    delta: int,
    strict: bool,
    cells: Indices,
    classes: Ints,
) -> None:
    """Add each edge of the rows in `span` to the histogram `classes`, by its recent degree.

    `cells` is the hash table. A node's out-degree is in an even cell, and its in-degree in the next.
    """
    bits = min(bit_length(span[1] - span[0]) + 2, _MOST_HASH_BITS)
    for cell in range(2 << bits):
        cells[cell] = 0
    tail = head = span[0]
    for edge in range(span[0], span[1]):
        while head < edge and not (strict and time[head] == time[edge]):
            cells[_cell(src[head], bits)] += 1
            cells[_cell(dst[head], bits) + 1] += 1
            head += 1
        while is_too_old(time[tail], time[edge], delta):
            cells[_cell(src[tail], bits)] -= 1
            cells[_cell(dst[tail], bits) + 1] -= 1
            tail += 1
        source, target = _cell(src[edge], bits), _cell(dst[edge], bits)
        degree = signed(max(cells[source], cells[source + 1], cells[target], cells[target + 1]))
        classes[degree if degree < 16 else bit_length(degree) + 11] += 1


@step
def _cell(key: int, bits: int) -> int:
    return 2 * signed((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits))
