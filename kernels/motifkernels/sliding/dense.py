"""Counts unweighted triangles in windows where many nodes are adjacent, as in contact networks.

For a first edge i and a last edge k, the middle edges number (those before k) − (those up to i). So the count
takes two passes. In the first, each edge acts as k and adds (first edges within δ) × (middle edges so far).
In the second, each edge acts as i and takes off (last edges within δ) × (middle edges so far). These numbers
are kept in matrices with a column for each node. The sum over all third corners is then a dot product of two
rows, which vectorises.

Take b>c at 1, a>b at 2, b>c at 3 and c>a at 4, with δ = 5 and the motif `cycle`. As the last edge, c>a finds
one a>b and two b>c in the column of b, and adds 1 × 2. As the first edge, a>b finds one c>a and one earlier
b>c in the column of c, and takes off 1 × 1. All other products are 0, so the count is 1.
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

# Numbers of edges, with a row for each list out of or into a node, and a column for their other end.
Matrix = NDArray[np.uint32]

AS_LAST, AS_FIRST = range(2)
_MOST_NODES = 2048
_FEWEST_NODES = 16
_LEAST_DENSITY = 0.25
# A dot product over this many nodes takes about as long as one step of the budget.
_NODES_PER_STEP = 32


@step
def suits_dense(window: Window, allowance: int) -> bool:
    """Whether the count is plain, and the window is dense, of a suitable size, and within the allowance."""
    nodes = window.lists.first_link // 2
    is_dense = window.pairs.keys[0] >= _LEAST_DENSITY * nodes * nodes / 2
    affordable = len(window.lists.src) * nodes // _NODES_PER_STEP <= allowance
    return bool(
        is_plain(window.weights) and is_dense and affordable and _FEWEST_NODES <= nodes <= _MOST_NODES
    )


@kernel
def tally_dense(window: Window, slots: Ints, tallies: Ints, stop: Bytes) -> None:
    """Add the window's triangles to the tallies.

    `slots[part, a, b]` is the tally for an edge that acts AS_LAST or AS_FIRST, when the edge at the other end
    in time is in the list of kind a around it, and the middle edge is in the list of kind b.
    """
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
                    middle = (~outer & 2) + way  # a list at the edge's other node
                    if slots[part, outer, middle] != UNWANTED:
                        rows = list_around(window.lists, edge, outer), list_around(window.lists, edge, middle)
                        add_product(tallies, slots[part, outer, middle], factor, _dot(outers, middles, rows))


@step
def _enter(window: Window, matrix: Matrix, reached: int, mark: int, sign: int, as_last: bool) -> int:
    """Add the edges [reached, mark) to the matrix, or remove them if `sign` is −1. Returns `mark`.

    With `as_last`, the edges of the look-back are left out, since no counted instance ends there.
    """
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
