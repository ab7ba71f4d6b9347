"""Counts the pairs of wedges on two different branches, choosing the cheaper method for each branch.

The sweep lists every wedge, and a flood on one branch has quadratically many. A branch is *heavy* if listing
its wedges would cost more than a few scans of the timeline, or if its edges could overflow the sweep's cells.
Its wedges are never listed. Instead it is fixed as one branch of each term, the block scan sums over the
other branch, and it is then removed from the timeline. The sweep counts the pairs among the *light* branches
that remain. For N events this takes O(N^1.5 log N) time at worst.

`block_scan` and `wedge_sweep` each have a worked example.
"""

from motifkernels.arrays import Ints, signed
from motifkernels.branches.block_scan import BLOCK, Scan, scan_block, scan_fits, scan_steps
from motifkernels.branches.timeline import Extent, Timeline
from motifkernels.branches.wedge_sweep import sweep_fits, sweep_wedges
from motifkernels.branches.wedge_tables import WedgeTables
from motifkernels.branches.workspace import Workspace
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import rare_step, step
from motifkernels.wide import add_to_total

# The costs of a sweep, in the steps by which a search's budget is measured.
_STEPS_PER_WEDGE, _STEPS_PER_TREE_WALK, _STEPS_PER_EVENT = 1, 8, 4
# After a core with more edges than this, the tallies are flushed, so that they never pass 127 bits.
_FEW_EDGES = 1024


@step
def count_wedge_pairs(
    space: Workspace, extent: Extent, tables: WedgeTables, totals: Ints, allowance: int
) -> int:
    """Count the terms of `tables` around one core, and return the steps taken.

    A result above `allowance` means that it gave up. Heavy branches are removed from the timeline, so any
    other counting on it must come first. Part of the count stays in the sweep's tallies: call `flush_tallies`
    before reading `totals`.
    """
    if extent.slots < 4:
        return 0
    timeline, branches = space.timeline, space.timeline.branches
    most_wedges, most_edges = _light_limits(timeline, extent, tables)
    steps = left = light_wedges = signed(0)
    for branch in range(extent.branches):
        left += branches.wedges[branch] > 0
    for branch in range(extent.branches):
        if branches.wedges[branch] <= most_wedges and branches.edges[branch] <= most_edges:
            light_wedges += branches.wedges[branch]
        elif branches.wedges[branch]:
            branches.depth[branch], left = 0, left - 1
            if left and not scan_fits(timeline, extent, space.scan, left):
                return allowance + 1
            if left:
                steps += _scan_heavy(space, extent, tables, branch, totals, allowance - steps)
    if left < 2:
        return steps
    steps += _sweep_steps(timeline, extent, tables, light_wedges)
    if steps > allowance or not sweep_fits(extent, tables, space.sweep):
        return allowance + 1
    sweep_wedges(timeline, extent, tables, space.sweep)
    if extent.edges > _FEW_EDGES:
        flush_tallies(space, tables, totals)
    return steps


@step
def _scan_heavy(
    space: Workspace, extent: Extent, tables: WedgeTables, branch: int, totals: Ints, allowance: int
) -> int:
    """Count the pairs with one wedge on a heavy branch and one on a remaining branch. Return the steps."""
    steps, terms = 0, tables.terms
    for term in range(len(terms.column)):
        for side in range(2):
            if steps <= allowance and _fix_branch(space.timeline, tables, space.scan, branch, term, side):
                steps += scan_steps(len(space.scan.roles), extent)
                if steps <= allowance and not is_raised(space.timeline.stop):
                    scan_block(
                        space.timeline, extent, space.scan, totals, terms.column[term], terms.factor[term]
                    )
    return steps


@step
def _light_limits(timeline: Timeline, extent: Extent, tables: WedgeTables) -> tuple[int, int]:
    """Return the most wedges and the most edges that a light branch may have.

    The limit on edges keeps the sweep's cells within 63 bits.
    """
    most_wedges = (2 + len(tables.terms.column)) * extent.events
    return most_wedges, 2**21 if timeline.factors.unit == 1 else min(2**12, 2**35 // extent.edges)


@step
def _sweep_steps(timeline: Timeline, extent: Extent, tables: WedgeTables, wedges: int) -> int:
    """Estimate the cost of a sweep. Wedges of the same slots and kind share one walk of the trees."""
    ends = 0
    for slot in range(extent.slots):
        ends += slot - timeline.slots.oldest[slot]
    walks = min(wedges, ends * tables.kinds)
    return _STEPS_PER_WEDGE * wedges + _STEPS_PER_TREE_WALK * walks + _STEPS_PER_EVENT * extent.events


@step
def _fix_branch(
    timeline: Timeline, tables: WedgeTables, scan: Scan, branch: int, term: int, side: int
) -> bool:
    """Set up a scan in which `branch` is a term's `a` (side 0) or `b` (side 1), and the other is the block.

    Return False if the branch lacks a letter that this needs, so that the scan can be skipped.
    """
    needed = 0
    for position in range(len(scan.roles)):
        is_fixed = tables.terms.shape[term, position] == side
        scan.letters[position] = tables.terms.letters[term, position]
        scan.roles[position] = 1 if is_fixed else BLOCK
        needed |= is_fixed << scan.letters[position]
    scan.fixed[1] = branch
    return bool(timeline.branches.letters[branch] & needed == needed)


@rare_step
def flush_tallies(space: Workspace, tables: WedgeTables, totals: Ints) -> None:
    """Add each term's count, its pair tally less its word tally, to the totals, and reset the tallies."""
    terms, tallies, cells = tables.terms, space.sweep.tallies, space.scan.cells
    for term in range(len(terms.column)):
        for tally, sign in ((terms.pair_tally[term], signed(1)), (terms.word_tally[term], signed(-1))):
            cells[0], cells[1] = tallies[tally, 0], tallies[tally, 1]
            add_to_total(totals, terms.column[term], cells, signed(0), signed(2), sign * terms.factor[term])
    for tally in range(len(tallies)):
        tallies[tally, 0] = tallies[tally, 1] = 0
