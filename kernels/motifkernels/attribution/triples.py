"""Counts the triples through each edge, where a triple has one edge from each of three lists.

This is the method of `sliding/triples`, with a count for each edge in place of one total. Take an edge i of
one list and a later edge k of another, within δ. They are called partners. The edges that complete them form
a range of the third list, the far list, and each end of that range depends on only i or only k:

    far first    from oldest(k) to before(i)
    far middle   from after(i)  to before(k)
    far last     from after(k)  to beyond(i)

So each edge accounts for its own end of the range, for all its partners at once. With n partners and an end
at position p, the edge gets n × p, each partner gets p, and each far edge before p gets n. The sign is plus
for the upper end of a range and minus for the lower. These are additions to ranges of positions, so they go
into a difference array, `Changes`, which is summed afterwards. No scan walks the far list.

Take a>b at 1, a>b at 2, b>c at 3 and c>a at 4, with δ = 5. Let i be b>c and k be c>a, and let the far list
hold the two a>b at positions 0 and 1. For far first, i has the upper end, p = 2, so it gives 2 to itself, 2
to k and 1 to each a>b. The lower end is k's, and p = 0 takes nothing off. So i and k are each in two
instances of `cycle`, and each a>b is in one.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints, signed
from motifkernels.attribution.ledger import CreditTable, Terms, credit
from motifkernels.compiler.memory import zeros
from motifkernels.jit import kernel, step
from motifkernels.records import RecordArray, record_of
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

UNWANTED = -1
# The cells that the three edges of a triple are counted in, or UNWANTED. A scan takes one such record for
# far first, far middle and far last.
TRIPLE_CELLS = record_of("earlier", "later", "far")
TripleCells = RecordArray


class Changes(NamedTuple):
    """A difference array over the positions of `Lists.members`, from `first_position` on.

    Row r holds how much each cell of position `first_position + r` exceeds that of the position before.
    """

    differences: Ints
    first_position: int


@kernel
def no_changes(window: Window, first_position: int, cells: int) -> Changes:
    positions = len(window.lists.members) - first_position + 1
    return Changes(zeros(positions * cells, np.int64).reshape(positions, cells), first_position)


@kernel
def credit_changes(window: Window, changes: Changes, terms: Terms, ledger: CreditTable) -> None:
    """Sum up the differences to get the cells at each position, and credit them to the edge there."""
    cells = np.zeros(changes.differences.shape[1], np.int64)
    for row in range(len(changes.differences) - 1):
        any_bits = 0
        for cell in range(len(cells)):
            cells[cell] += changes.differences[row, cell]
            any_bits |= cells[cell]
        if any_bits:
            credit(ledger, signed(window.lists.members[changes.first_position + row]), cells, terms)


@step
def scan(
    window: Window, changes: Changes, table: TripleCells, rows: tuple[int, int], sides: tuple[int, int, int]
) -> int:
    """Account for the range ends that depend on the edges of one list, and return the steps taken.

    `sides` holds that list, the list of its partners, and the far list. `rows` holds the row of `table` for
    when its edge is the later of the two partners, and the row for when it is the earlier. The counts are
    complete only after a second scan with the first two sides swapped.
    """
    (own, near, far), start, members = sides, window.lists.start, window.lists.members
    oldest, before, after, beyond = window.marks
    position, own_stop = signed(start[own]), signed(start[own + 1])
    near_stop, far_stop = signed(start[near + 1]), signed(start[far + 1])
    back_begin = back_end = ahead_end = signed(start[near])
    far_oldest = far_before = far_beyond = signed(start[far])
    steps = 0
    while position < own_stop:
        edge = signed(members[position])
        steps += 1
        back_begin = seek(members, back_begin, near_stop, signed(oldest[edge]))
        if back_begin == near_stop:
            break
        if members[back_begin] >= beyond[edge]:
            position = seek(members, position + 1, own_stop, signed(oldest[members[back_begin]]))
            continue
        back_end = seek(members, back_end, near_stop, signed(before[edge]))
        ahead_begin = seek(members, back_end, near_stop, signed(after[edge]))
        ahead_end = seek(members, ahead_end, near_stop, signed(beyond[edge]))
        far_before = seek(members, far_before, far_stop, signed(before[edge]))
        far_after = seek(members, far_before, far_stop, signed(after[edge]))
        if back_begin < back_end:
            far_oldest = seek(members, far_oldest, far_stop, signed(oldest[edge]))
            for order, end, sign in ((0, far_oldest, -1), (1, far_before, 1), (2, far_after, -1)):
                cells = table[rows[0], order]
                wanted = cells.later, cells.earlier, cells.far
                _settle(changes, wanted, position, (back_begin, back_end), end, sign)
        if ahead_begin < ahead_end:
            far_beyond = seek(members, far_beyond, far_stop, signed(beyond[edge]))
            for order, end, sign in ((0, far_before, 1), (1, far_after, -1), (2, far_beyond, 1)):
                cells = table[rows[1], order]
                wanted = cells.earlier, cells.later, cells.far
                _settle(changes, wanted, position, (ahead_begin, ahead_end), end, sign)
        position += 1
    return steps


@step
def _settle(
    changes: Changes,
    cells: tuple[int, int, int],
    own: int,
    partners: tuple[int, int],
    far_end: int,
    sign: int,
) -> None:
    """Account for one end of a far range, at position `far_end`, for an edge and all its partners.

    `own` is the edge's position, and `partners` is a range of positions. `cells` says which cell counts for
    the edge, for a partner and for a far edge. `sign` is 1 for an upper end and −1 for a lower one.
    """
    (own_cell, partner_cell, far_cell), (begin, end), (differences, first) = cells, partners, changes
    if own_cell != UNWANTED:
        differences[own - first, own_cell] += sign * (end - begin) * far_end
        differences[own - first + 1, own_cell] -= sign * (end - begin) * far_end
    if partner_cell != UNWANTED:
        differences[begin - first, partner_cell] += sign * far_end
        differences[end - first, partner_cell] -= sign * far_end
    if far_cell != UNWANTED:
        # The change at the start of the far list is left out, since the two ends of a range cancel there.
        differences[far_end - first, far_cell] -= sign * (end - begin)
