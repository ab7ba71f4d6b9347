"""Counts the triangles through each edge, in O(m^1.5 log m) at worst for m edges.

The triangles of the static graph are found as in `sliding/triangles`. The two sides with fewer edges are
scanned, and the third is the far list of `triples`.

Take a>b at 1, b>c at 2, b>c at 3 and c>a at 4, with δ = 5 and the motif `cycle`. The side b>c has the most
edges, so it is the far list, and both its edges lie between a>b and c>a. Once the changes are summed, a>b is
the first edge of two instances, c>a is the last edge of two, and each b>c is the middle edge of one.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.attribution.ledger import CreditTable, Terms
from motifkernels.attribution.triples import Changes, TripleCells, credit_changes, no_changes, scan
from motifkernels.compiler.bits import trailing_zeros
from motifkernels.compiler.machine import is_raised
from motifkernels.compiler.memory import zeros
from motifkernels.jit import kernel, step
from motifkernels.sliding.triangles import active_slices, orient_pairs
from motifkernels.window.index import list_size
from motifkernels.window.prepare import Window


class TriangleTerms(NamedTuple):
    """The triangle patterns to count, for each of the eight ways to direct three sides.

    Those ways are numbered by `flips`, whose bit s is set if side s runs against the way round the triangle.
    """

    table: TripleCells  # row 2 × flips has the first side earlier than the second, and the next row later
    wanted_flips: int  # a bit for each value of `flips` that has a wanted cell
    cells: int  # how many cells an edge has: one for each wanted (pattern, place)
    terms: Terms


@kernel
def credit_triangles(
    window: Window, wanted: TriangleTerms, ledger: CreditTable, allowance: int, stop: Bytes
) -> bool:
    """Credit the triangles. Returns False, crediting nothing, if the steps ran out or `stop` was set."""
    (start, target, link), active = orient_pairs(window), active_slices(window)
    changes = no_changes(window, signed(window.lists.start[window.lists.first_link]), wanted.cells)
    link_to = zeros(len(start), np.uint32)
    for corner in range(len(start) - 1):
        pairs = range(signed(start[corner]), signed(start[corner + 1]))
        for pair in pairs:
            link_to[target[pair]] = link[pair]
        for pair in pairs:
            for onward in range(signed(start[target[pair]]), signed(start[target[pair] + 1])):
                allowance -= 1
                if link_to[target[onward]]:
                    sides = signed(link[pair]), signed(link[onward]), signed(link_to[target[onward]]) ^ 1
                    allowance -= _scan_triangle(window, changes, wanted, active, sides)
            if allowance < 0 or is_raised(stop):
                return False
        for pair in pairs:
            link_to[target[pair]] = 0
    credit_changes(window, changes, wanted.terms, ledger)
    return True


@step
def _scan_triangle(
    window: Window, changes: Changes, wanted: TriangleTerms, active: Ints, sides: tuple[int, int, int]
) -> int:
    """Scan a static triangle in each wanted direction whose links are active together. Returns steps."""
    shared_slices = -1
    for side in sides:
        shared_slices &= active[side] | active[side ^ 1]
    if not shared_slices:
        return 0
    one, two, far = _longest_last(window, sides)
    promising = steps = 0
    for flips in range(8):
        together = active[one ^ (flips & 1)] & active[two ^ (flips >> 1 & 1)] & active[far ^ (flips >> 2)]
        promising |= (together != 0) << flips
    promising &= wanted.wanted_flips
    while promising:
        flips = trailing_zeros(promising)
        promising &= promising - 1
        near = one ^ (flips & 1), two ^ (flips >> 1 & 1)
        for side in range(2):
            own, other = (near[1], near[0]) if side else near
            rows = 2 * flips + 1 - side, 2 * flips + side
            steps += scan(window, changes, wanted.table, rows, (own, other, far ^ (flips >> 2)))
    return steps


@step
def _longest_last(window: Window, sides: tuple[int, int, int]) -> tuple[int, int, int]:
    """The sides in the same order round the triangle, ending with the one that has the most edges."""
    one, two, three = sides
    sizes = _edges_on(window, one), _edges_on(window, two), _edges_on(window, three)
    if sizes[2] >= max(sizes[0], sizes[1]):
        return sides
    return (two, three, one) if sizes[0] > sizes[1] else (three, one, two)


@step
def _edges_on(window: Window, link: int) -> int:
    return list_size(window.lists, link) + list_size(window.lists, link ^ 1)
