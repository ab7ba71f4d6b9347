"""Counts the pairs of wedges on two different branches, by the cheaper method for each branch.

A *heavy* branch has more wedges than a few scans of the timeline would cost, as in a flood. Its wedges are
never listed: it is fixed as one branch of each term, the block scan sums over the other, and it is then
taken out. The sweep counts what is left. For N events that makes N^1.5 log N at worst.
"""

from motifkernels.arrays import Ints, signed
from motifkernels.branches.block_scan import BLOCK, Scan, scan_block, scan_steps
from motifkernels.branches.timeline import Extent, Timeline
from motifkernels.branches.wedge_sweep import Sweep, sweep_wedges
from motifkernels.branches.wedge_tables import WedgeTables
from motifkernels.jit import rare_step, step
from motifkernels.machine import is_raised
from motifkernels.wide import add_to_total

# In steps of a search.
_STEPS_PER_WEDGE, _STEPS_PER_TREE_WALK, _STEPS_PER_EVENT = 1, 8, 4
# After a core with more edges, the tallies are moved to the totals, so that they never pass 127 bits.
_FEW_EDGES = 1024


@rare_step
def count_wedge_pairs(
    timeline: Timeline,
    extent: Extent,
    tables: WedgeTables,
    scan: Scan,
    sweep: Sweep,
    totals: Ints,
    allowance: int,
) -> int:
    """Return the steps taken. If they would pass the allowance, it stops early and returns more than that.

    It takes branches out of the timeline. Call `settle_tallies` before reading the totals.
    """
    branches, steps, left, light_wedges = timeline.branches, 0, 0, 0
    most_wedges, most_edges = _light_limits(timeline, extent, tables)
    for branch in range(extent.branches):
        left += branches.wedges[branch] > 0
    for branch in range(extent.branches):
        if branches.wedges[branch] <= most_wedges and branches.edges[branch] <= most_edges:
            light_wedges += branches.wedges[branch]
            continue
        branches.depth[branch] = 0
        left -= branches.wedges[branch] > 0
        for side in range(2 * len(tables.terms.column) if left and branches.wedges[branch] else 0):
            if _fix_branch(timeline, tables, scan, branch, side >> 1, side & 1):
                steps += scan_steps(len(scan.roles), extent)
                if steps > allowance or is_raised(timeline.stop):
                    return allowance + 1
                terms = tables.terms
                scan_block(timeline, extent, scan, totals, terms.column[side >> 1], terms.factor[side >> 1])
    if left < 2:
        return steps
    steps += _sweep_steps(timeline, extent, tables, light_wedges)
    if steps <= allowance:
        sweep_wedges(timeline, extent, tables, sweep)
        if extent.edges > _FEW_EDGES:
            settle_tallies(tables, sweep, scan, totals)
    return steps


@step
def _light_limits(timeline: Timeline, extent: Extent, tables: WedgeTables) -> tuple[int, int]:
    """The most wedges and edges of a light branch. The second keeps the sweep's cells within 63 bits."""
    most_wedges = (2 + len(tables.terms.column) // 2) * extent.events
    return most_wedges, 2**21 if timeline.factors.unit == 1 else min(2**12, 2**35 // extent.edges)


@step
def _sweep_steps(timeline: Timeline, extent: Extent, tables: WedgeTables, wedges: int) -> int:
    ends = 0
    for slot in range(extent.slots):
        ends += slot - timeline.slots.oldest[slot]
    walks = min(wedges, ends * tables.kinds)
    return _STEPS_PER_WEDGE * wedges + _STEPS_PER_TREE_WALK * walks + _STEPS_PER_EVENT * extent.events


@step
def _fix_branch(
    timeline: Timeline, tables: WedgeTables, scan: Scan, branch: int, term: int, side: int
) -> bool:
    """Set up a scan with the branch as `a` or `b` of a term. False if the branch lacks a letter for that."""
    needed = 0
    for position in range(len(scan.roles)):
        is_fixed = tables.terms.shape[term, position] == side
        scan.letters[position] = tables.terms.letters[term, position]
        scan.roles[position] = 1 if is_fixed else BLOCK
        needed |= is_fixed << scan.letters[position]
    scan.fixed[1] = branch
    return bool(timeline.branches.letters[branch] & needed == needed)


@rare_step
def settle_tallies(tables: WedgeTables, sweep: Sweep, scan: Scan, totals: Ints) -> None:
    """Move the sweep's tallies to the totals."""
    terms, tallies = tables.terms, sweep.tallies
    for term in range(len(terms.column)):
        for tally, sign in ((terms.pair_tally[term], signed(1)), (terms.word_tally[term], signed(-1))):
            scan.cells[0], scan.cells[1] = tallies[tally, 0], tallies[tally, 1]
            add_to_total(
                totals, terms.column[term], scan.cells, signed(0), signed(2), sign * terms.factor[term]
            )
    for tally in range(len(tallies)):
        tallies[tally, 0] = tallies[tally, 1] = 0
