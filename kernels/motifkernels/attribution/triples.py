"""How many triples, one edge from each of three lists, pass through each edge. One list is never walked.

Take an edge i of one list and a later edge k of another, within δ. The edges of the third, far list that
complete them are a range of it, and each end of that range depends on only i or only k:

    far first    from oldest(k) to before(i)
    far middle   from after(i)  to before(k)
    far last     from after(k)  to beyond(i)

So each edge settles its own end for all its partners at once. With n partners and an end at position p, it
is credited ±n × p, each partner ±p, and each far edge before p is credited ±n. Those are additions to
ranges, which are noted as changes at their two ends and summed along the lists afterwards.

With i = 1>2, k = 2>0 and a far list that holds two 0>1 before i, the range runs from 0 to 2. Then i and k
are each in two triples, and each 0>1 is in one.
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
    """For each position in the lists from `first_position` on, how its cells differ from those before."""

    steps: Ints
    first_position: int


@kernel
def no_changes(window: Window, first_position: int, cells: int) -> Changes:
    positions = len(window.lists.members) - first_position + 1
    return Changes(zeros(positions * cells, np.int64).reshape(positions, cells), first_position)


@kernel
def credit_changes(window: Window, changes: Changes, terms: Terms, ledger: CreditTable) -> None:
    cells = np.zeros(changes.steps.shape[1], np.int64)
    for row in range(len(changes.steps) - 1):
        any_bits = 0
        for cell in range(len(cells)):
            cells[cell] += changes.steps[row, cell]
            any_bits |= cells[cell]
        if any_bits:
            credit(ledger, signed(window.lists.members[changes.first_position + row]), cells, terms)


@step
def scan(
    window: Window, changes: Changes, table: TripleCells, rows: tuple[int, int], sides: tuple[int, int, int]
) -> int:
    """Settle the ends that belong to the edges of the first side, whose partners are on the second.

    `rows` of the table are for when the first side has the later edge, and the earlier. Returns the steps.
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
    (own_cell, partner_cell, far_cell), (begin, end), (steps, first) = cells, partners, changes
    if own_cell != UNWANTED:
        steps[own - first, own_cell] += sign * (end - begin) * far_end
        steps[own - first + 1, own_cell] -= sign * (end - begin) * far_end
    if partner_cell != UNWANTED:
        steps[begin - first, partner_cell] += sign * far_end
        steps[end - first, partner_cell] -= sign * far_end
    if far_cell != UNWANTED:
        # The change at the start of the far list is left out, since the two ends of a range cancel there.
        steps[far_end - first, far_cell] -= sign * (end - begin)
