"""Counts a word in which some positions, the *block*, must all lie on the same branch, whichever it is.

Each other position takes an event of any branch, or of a branch that the caller has fixed. Read `words.scan`
first: running its counter once for each branch would give the answer, but at a cost of events × branches.

That counter is a product of triangular matrices, one for each tick. Their rows and columns are the k
*states*, where state p means that p positions are filled. A tick's matrix is I + W + B, where B holds the
tick's edge counts for the block's positions and W those for the other positions. Only B depends on the
branch. Let P be the running product of the I + W alone. Then a branch's product over the last δ is

    P(δ ago)⁻¹ · Q · P(now),   where Q is the product of I + P(before the tick) · B · P(after it)⁻¹.

A branch's Q changes only at its own events, and the sum of all Q gives the count for all branches at once. So
an event costs O(k²). The block's positions cut the states into *segments*, and P has entries only within a
segment.

For example, take the word `a*a`, in which `a` marks the block, and δ = 10. Here P[1][2] is the number of
events so far. An event on x completes Q[0][1] × P[1][2] + Q[0][2] matches, by the values in the row above it:

    time   edge   completes   P[1][2]   Q[0][1] of x   Q[0][2] of x
    1      c→x    0           1         1              −1
    2      c→y    0           2         1              −1
    3      c→x    1           3         2              −4
    4      c→x    2           4         3              −8

The count is 3: the matches are at the times (1, 2, 3), (1, 2, 4) and (1, 3, 4).
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints, signed
from motifkernels.branches.timeline import Extent, Timeline
from motifkernels.compiler.bits import bit_length
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel, rare_step, step
from motifkernels.wide import add_scaled, add_to_total, add_wide_product

# A position's role says which branch its event may be on. A role r ≥ 1 means the branch `Scan.fixed[r]`.
ANY_BRANCH, BLOCK = -1, 0
# The numbers of the matrices in `Scan.cells`. _NOW is P(now), _PAST is P(δ ago), and the branches' Q start at
# _FIRST_Q. The space of matrix 0 holds the count and two temporary numbers.
_NOW, _NOW_INVERSE, _PAST, _PAST_INVERSE, _SUM_OF_Q, _FIRST_Q = range(1, 7)


class Scan(NamedTuple):
    """Scratch arrays for a scan. The caller describes the word in `letters`, `roles` and `fixed`."""

    letters: Ints  # for each position, the letter that its event must have
    roles: Ints  # for each position, ANY_BRANCH, BLOCK or an index into `fixed`
    fixed: Ints  # for each role from 1 on, its branch
    segment_start: Ints  # for each state, the first state of its segment
    segment_end: Ints  # for each state, the state after the last of its segment
    amounts: Ints  # for each position outside the block, how many edges of the current slot fit it
    cells: Ints  # the matrices, whose entries are wide integers (see `_at`)


@step
def scan_limbs(timeline: Timeline, length: int, edges: int) -> int:
    """Return how many limbs hold the weighted count of a word of `length` positions among `edges` edges."""
    return signed((length * bit_length(edges) + timeline.factors.bits) // 64 + 1)


@step
def scan_cells(length: int, limbs: int, branches: int) -> int:
    """Return how many cells a scan needs if `branches` branches each have a matrix Q."""
    return (_FIRST_Q + branches) * length * length * limbs


@step
def scan_fits(timeline: Timeline, extent: Extent, scan: Scan, branches: int) -> bool:
    length = len(scan.roles)
    return scan_cells(length, scan_limbs(timeline, length, extent.edges), branches) <= len(scan.cells)


@step
def scan_steps(length: int, extent: Extent) -> int:
    """Return the cost of one scan, in the steps by which a search's budget is measured."""
    return extent.events * length * length // 2


@kernel
def new_scan(length: int, cells: int) -> Scan:
    rows = np.zeros((6, length), np.int64)
    return Scan(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], np.empty(cells, np.int64))


@rare_step
def scan_block(
    timeline: Timeline, extent: Extent, scan: Scan, totals: Ints, column: int, factor: int
) -> None:
    """Add `factor` times the weighted count of the word in `scan` to row `column` of `totals`.

    The block must be empty or have at least two positions.
    """
    limbs, slots = scan_limbs(timeline, len(scan.roles), extent.edges), timeline.slots
    block = _find_segments(scan)
    begin, end = _slots_near_fixed_branches(timeline, extent, scan)
    for lane in range(len(timeline.factors.opening) if end - begin >= len(scan.roles) else 0):
        _clear(timeline, extent, scan, block, limbs)
        # Each slot is passed twice: when it enters, and when it is more than δ old.
        entering = leaving = begin
        while entering < end and not is_raised(timeline.stop):
            is_leaving = leaving < slots.oldest[entering]
            slot = leaving if is_leaving else entering
            _find_amounts(timeline, scan, slot, lane)
            if not is_leaving:
                _complete(timeline, scan, slot, lane, limbs)
            _pass_slot(timeline, scan, slot, lane, limbs, is_leaving)
            entering, leaving = entering + (not is_leaving), leaving + is_leaving
        add_to_total(totals, column, scan.cells, signed(0), limbs, factor)


@step
def _slots_near_fixed_branches(timeline: Timeline, extent: Extent, scan: Scan) -> tuple[int, int]:
    """Return the range of slots to scan. Outside it, some fixed branch has no event within δ."""
    branches, oldest = timeline.branches, timeline.slots.oldest
    begin, latest = 0, extent.slots
    for role in scan.roles:
        if role > BLOCK:
            first, last = extent.slots, 0
            for event in range(branches.start[scan.fixed[role]], branches.start[scan.fixed[role] + 1]):
                first, last = min(first, timeline.events.slot[event]), max(last, timeline.events.slot[event])
            begin, latest = max(begin, oldest[first]), min(latest, last)
    end = latest
    while end < extent.slots and oldest[end] <= latest:
        end += 1
    return begin, end


@step
def _find_segments(scan: Scan) -> int:
    """Fill in the bounds of each state's segment, and return the number of positions in the block.

    Position p leads from state p to state p + 1, so a segment ends at each position of the block.
    """
    length, block, start = len(scan.roles), 0, 0
    for state in range(length):
        scan.segment_start[state] = start
        if scan.roles[state] == BLOCK or state == length - 1:
            block += scan.roles[state] == BLOCK
            for member in range(start, state + 1):
                scan.segment_end[member] = state + 1
            start = state + 1
    return block


@step
def _clear(timeline: Timeline, extent: Extent, scan: Scan, block: int, limbs: int) -> None:
    """Give a Q to each branch that is deep enough to hold the block, and start every matrix as I."""
    branches, matrices = timeline.branches, _FIRST_Q
    for branch in range(extent.branches):
        holds = 0 < block <= branches.depth[branch]
        branches.state[branch] = matrices if holds else -1
        matrices += holds
    for cell in range(_at(scan, matrices, signed(0), signed(0), limbs)):
        scan.cells[cell] = 0
    for matrix in range(_NOW, matrices):
        for state in range(len(scan.roles)):
            scan.cells[_at(scan, matrix, state, state, limbs)] = 1


@step
def _find_amounts(timeline: Timeline, scan: Scan, slot: int, lane: int) -> None:
    """Fill in `scan.amounts` for one slot. Position 0 also takes the weight factor of a first edge."""
    events, slots = timeline.events, timeline.slots
    for position in range(len(scan.roles)):
        role, amount = scan.roles[position], 0
        for index in range(slots.start[slot], slots.start[slot + 1 if role != BLOCK else slot]):
            event = slots.order[index]
            if role == ANY_BRANCH or events.branch[event] == scan.fixed[role]:
                amount += events.size[event] * (events.letter[event] == scan.letters[position])
        scan.amounts[position] = amount
    scan.amounts[0] *= timeline.factors.opening[lane, slots.tick[slot]]


@step
def _complete(timeline: Timeline, scan: Scan, slot: int, lane: int, limbs: int) -> None:
    """Add the matches that end in a slot to the count, which is the first number in `scan.cells`.

    They are entry [0][k−1] of P(δ ago)⁻¹ · Q · P(now), times the edges that fit the last position. If that
    position is in the block, Q is that of the event's branch. Otherwise it is the sum of all Q.
    """
    events, slots, cells, final = timeline.events, timeline.slots, scan.cells, len(scan.roles) - 1
    closing, inner, outer = timeline.factors.closing[lane, slots.tick[slot]], limbs, 2 * limbs
    by_branch = scan.roles[final] == BLOCK
    for index in range(slots.start[slot], slots.start[slot + 1] if by_branch else slots.start[slot] + 1):
        matrix, amount, event = signed(_SUM_OF_Q), scan.amounts[final], slots.order[index]
        if by_branch:
            matrix = timeline.branches.state[events.branch[event]]
            amount = events.size[event] * (events.letter[event] == scan.letters[final])
        if matrix < 0 or not amount * closing:
            continue
        _set_zero(cells, outer, limbs)
        for row in range(scan.segment_end[0]):
            _set_zero(cells, inner, limbs)
            for column in range(max(row, scan.segment_start[final]), final + 1):
                ahead = _at(scan, signed(_NOW), column, final, limbs)
                add_wide_product(cells, inner, _at(scan, matrix, row, column, limbs), ahead, limbs)
            add_wide_product(
                cells, outer, _at(scan, signed(_PAST_INVERSE), signed(0), row, limbs), inner, limbs
            )
        add_scaled(cells, signed(0), outer, amount * closing, limbs)


@step
def _pass_slot(timeline: Timeline, scan: Scan, slot: int, lane: int, limbs: int, is_leaving: bool) -> None:
    """Update the matrices for a slot that enters the span of δ, or that leaves it.

    P⁻¹ is updated first and P last, because the update of Q between them needs P from before the tick and P⁻¹
    from after it. Later positions go first, so that no match uses a tick twice.
    """
    events, slots, cells = timeline.events, timeline.slots, scan.cells
    product, inverse = (_PAST, _PAST_INVERSE) if is_leaving else (_NOW, _NOW_INVERSE)
    for position in range(len(scan.roles) - 2, -1, -1):
        for column in range(position + 1, scan.segment_end[position] if scan.amounts[position] else 0):
            target, source = (
                _at(scan, inverse, position, column, limbs),
                _at(scan, inverse, position + 1, column, limbs),
            )
            add_scaled(cells, target, source, -scan.amounts[position], limbs)
    for position in range(len(scan.roles) - 2, -1, -1):
        if scan.roles[position] != BLOCK:
            continue
        weight = 1 if position else timeline.factors.opening[lane, slots.tick[slot]]
        for index in range(slots.start[slot], slots.start[slot + 1]):
            event = slots.order[index]
            matrix = timeline.branches.state[events.branch[event]]
            if matrix < 0 or events.letter[event] != scan.letters[position]:
                continue
            if is_leaving:
                _divide_on_the_left(scan, matrix, position, events.size[event] * weight, limbs)
            else:
                _multiply_on_the_right(scan, matrix, position, events.size[event] * weight, limbs)
    for position in range(len(scan.roles) - 2, -1, -1):
        for row in range(scan.segment_start[position], position + 1 if scan.amounts[position] else 0):
            source = _at(scan, product, row, position, limbs)
            add_scaled(cells, source + limbs, source, scan.amounts[position], limbs)


@step
def _multiply_on_the_right(scan: Scan, matrix: int, position: int, amount: int, limbs: int) -> None:
    """Update a branch's Q for an event that enters at a position of the block.

    Q += amount × (Q · column `position` of P) · (row `position + 1` of P⁻¹), where P is P(now).
    """
    cells, plain, scaled = scan.cells, limbs, 2 * limbs
    for row in range(position + 1):
        _set_zero(cells, plain, 2 * limbs)
        for state in range(max(row, scan.segment_start[position]), position + 1):
            ahead = _at(scan, signed(_NOW), state, position, limbs)
            add_wide_product(cells, plain, _at(scan, matrix, row, state, limbs), ahead, limbs)
        add_scaled(cells, scaled, plain, amount, limbs)
        for column in range(position + 1, scan.segment_end[position + 1]):
            _add_to_q(
                scan, matrix, row, column, _at(scan, signed(_NOW_INVERSE), position + 1, column, limbs), limbs
            )


@step
def _divide_on_the_left(scan: Scan, matrix: int, position: int, amount: int, limbs: int) -> None:
    """Update a branch's Q for an event that leaves, which undoes the factor that it entered with.

    Q −= amount × (column `position` of P) · (row `position + 1` of P⁻¹ · Q), where P is P(δ ago).
    """
    cells, plain, scaled = scan.cells, limbs, 2 * limbs
    for column in range(position + 1, len(scan.roles)):
        _set_zero(cells, plain, 2 * limbs)
        for state in range(position + 1, min(column + 1, scan.segment_end[position + 1])):
            behind = _at(scan, signed(_PAST_INVERSE), position + 1, state, limbs)
            add_wide_product(cells, plain, behind, _at(scan, matrix, state, column, limbs), limbs)
        add_scaled(cells, scaled, plain, -amount, limbs)
        for row in range(scan.segment_start[position], position + 1):
            _add_to_q(scan, matrix, row, column, _at(scan, signed(_PAST), row, position, limbs), limbs)


@step
def _add_to_q(scan: Scan, matrix: int, row: int, column: int, factor: int, limbs: int) -> None:
    """Add the product of the second temporary number and the number at index `factor` to an entry of Q.

    The sum of all Q is kept up to date only in the rows of the first segment and the columns of the last,
    since `_complete` reads nothing else.
    """
    add_wide_product(scan.cells, _at(scan, matrix, row, column, limbs), 2 * limbs, factor, limbs)
    if scan.segment_start[row] == 0 and scan.segment_end[column] == len(scan.roles):
        add_wide_product(
            scan.cells, _at(scan, signed(_SUM_OF_Q), row, column, limbs), 2 * limbs, factor, limbs
        )


@step
def _set_zero(cells: Ints, start: int, count: int) -> None:
    # The loop compiles to a call of memset. Clearing both ends here avoids that call for one or two cells.
    cells[start] = cells[start + count - 1] = 0
    for cell in range(start + 1, start + count - 1):
        cells[cell] = 0


@step
def _at(scan: Scan, matrix: int, row: int, column: int, limbs: int) -> int:
    """Return the index in `scan.cells` at which an entry of a matrix starts."""
    return ((matrix * len(scan.roles) + row) * len(scan.roles) + column) * limbs
