"""Plain counts of triangles where most nodes are neighbours, as in contact networks.

With i first and k last, the middle edges number (those before k) − (those up to i). So each edge in turn
takes the part of the last, adding (first edges within δ) × (middle edges so far), and then that of the
first, taking off (last edges within δ) × (middle edges so far). Summed over every third node, each of
these is a dot product of two matrix rows, which vectorises.
"""

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.compiler.machine import add_product, is_raised
from motifkernels.jit import kernel, step
from motifkernels.sliding.triples import UNWANTED
from motifkernels.window.index import list_around
from motifkernels.window.prepare import Window
from motifkernels.window.weights import is_plain, last

# Edges by list (out of or into a node) and by the node at their other end.
Matrix = NDArray[np.uint32]

AS_LAST, AS_FIRST = range(2)
_MOST_NODES = 2048
_FEWEST_NODES = 16
_LEAST_DENSITY = 0.25
# So many third nodes take about the time of one step of a scan.
_NODES_PER_STEP = 32


@step
def suits_dense(window: Window, allowance: int) -> bool:
    nodes = window.lists.first_link // 2
    is_dense = window.pairs.keys[0] >= _LEAST_DENSITY * nodes * nodes / 2
    affordable = len(window.lists.src) * nodes // _NODES_PER_STEP <= allowance
    return bool(
        is_plain(window.weights) and is_dense and affordable and _FEWEST_NODES <= nodes <= _MOST_NODES
    )


@kernel
def tally_dense(window: Window, slots: Ints, tallies: Ints, stop: Bytes) -> None:
    """slots[part, a, b] has the other outer edge in list a around the edge, and the middle one in b."""
    marks, shape = window.marks, (window.lists.first_link, window.lists.first_link // 2)
    for part in (AS_LAST, AS_FIRST):
        middles, outers = np.zeros(shape, np.uint32), np.zeros(shape, np.uint32)
        begins, ends = (marks.oldest, marks.before) if part == AS_LAST else (marks.after, marks.beyond)
        passed_marks = marks.before if part == AS_LAST else marks.after
        passed = begin = end = 0
        for edge in range(len(window.lists.src)):
            if is_raised(stop):
                return
            passed = _enter(window, middles, passed, signed(passed_marks[edge]), 1, False)
            end = _enter(window, outers, end, signed(ends[edge]), 1, part == AS_FIRST)
            begin = _enter(window, outers, begin, signed(begins[edge]), -1, part == AS_FIRST)
            factor = last(window.weights, edge, 0) if part == AS_LAST else -1
            for outer in range(4 if factor else 0):
                for way in range(2):
                    middle = (~outer & 2) + way
                    if slots[part, outer, middle] != UNWANTED:
                        rows = list_around(window.lists, edge, outer), list_around(window.lists, edge, middle)
                        add_product(tallies, slots[part, outer, middle], factor, _dot(outers, middles, rows))


@step
def _enter(window: Window, matrix: Matrix, reached: int, mark: int, sign: int, as_last: bool) -> int:
    for edge in range(reached, mark):
        src, dst = signed(window.lists.src[edge]), signed(window.lists.dst[edge])
        change = sign * last(window.weights, edge, 0) if as_last else sign
        matrix[2 * src, dst] += change
        matrix[2 * dst + 1, src] += change
    return mark


@step
def _dot(left: Matrix, right: Matrix, rows: tuple[int, int]) -> int:
    total = 0
    for node in range(left.shape[1]):
        total += signed(left[rows[0], node]) * signed(right[rows[1], node])
    return total
