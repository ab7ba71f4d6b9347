"""Guesses what backtracking would cost in each window, without building the window's index.

An edge's *crowd* is the most edges that left or entered one of its ends in the δ before it. To match a
motif of k edges, backtracking lists about C(crowd, k − 2) partial instances for each edge, and closes each
in about 2k steps. Nodes share the cells of a hash table, so the guess errs on the high side. The hash has
no salt, so that the same window always gets the same counter.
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

# A crowd below 16 has a class of its own. Larger ones have a class for each power of two.
_TYPICAL_CROWDS = (*range(16), *(3 << power for power in range(3, 31)))
_CLASSES = len(_TYPICAL_CROWDS)
_MOST_HASH_BITS = 18


def search_steps(given: TaskArrays, output: Output, motifs: tuple[Motif, ...]) -> Floats:
    """The guessed steps for each window and motif, and 0 where the value is already filled in."""
    missing = np.isnan(output.values)
    guesses = np.zeros(missing.shape)
    costs = np.array([_steps_by_class(len(motif.edges)) for motif in motifs])
    rows = np.flatnonzero(missing.any(axis=1))
    _guess(given.src, given.dst, given.time, given.windows, rows, given.delta, given.strict, costs, guesses)
    return guesses * missing


@functools.cache
def _steps_by_class(length: int) -> list[float]:
    listed = max(0, length - 2)
    return [
        2.0 * length * comb(crowd, min(listed, (crowd + 1) // 2)) * (crowd > 0) for crowd in _TYPICAL_CROWDS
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
        _classify_crowds(src, dst, time, span, delta, strict, cells, classes)
        for crowd in range(_CLASSES):
            for column in range(len(costs) if classes[crowd] else 0):
                guesses[row, column] += classes[crowd] * costs[column, crowd]
            classes[crowd] = 0


@step
def _classify_crowds(
    src: Ints,
    dst: Ints,
    time: Ints,
    span: tuple[int, int],
    delta: int,
    strict: bool,
    cells: Indices,
    classes: Ints,
) -> None:
    """Count the edges of each class. A node has one cell for its edges out, and the next for those in."""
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
        crowd = signed(max(cells[source], cells[source + 1], cells[target], cells[target + 1]))
        classes[crowd if crowd < 16 else bit_length(crowd) + 11] += 1


@step
def _cell(key: int, bits: int) -> int:
    return 2 * signed((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits))
