"""How many triangles pass through each edge, in O(m^1.5 log m) at worst.

Triangles of pairs are found as in `sliding/triangles`, and the two shorter sides of each are scanned.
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
    """Going round a triangle, bit s of `flips` says that side s is taken against the way round."""

    table: TripleCells  # row 2 × flips has the first side earlier than the second, and the next row later
    wanted_flips: int  # a bit for each value of `flips` that has a wanted cell
    cells: int
    terms: Terms


@kernel
def credit_triangles(
    window: Window, wanted: TriangleTerms, ledger: CreditTable, allowance: int, stop: Bytes
) -> bool:
    """False if the allowance of steps ran out. Nothing is credited then."""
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
