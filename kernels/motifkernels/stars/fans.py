"""Counts fans of any length in O(k) an edge, where no two leaves share a tick and nothing is weighted.

Any k edges to different leaves are then a fan. If leaf v has n(v) edges within δ, there are as many such
sets as the coefficient of x^k in ∏ (1 + n(v) x). Edges to the leaves a, a, b give (1 + 2x)(1 + x) =
1 + 3x + 2x², so an edge to c completes two fans of three. To change a leaf, its factor is divided out, and
the new one multiplied in.
"""

from motifkernels.arrays import Ints, signed
from motifkernels.branches.block_scan import Scan, scan_limbs
from motifkernels.branches.timeline import Extent, Timeline
from motifkernels.jit import rare_step
from motifkernels.wide import add_scaled, add_to_total


@rare_step
def count_fans(timeline: Timeline, extent: Extent, scan: Scan, total: Ints) -> None:
    """Each slot has one event. The cells hold the coefficients below x^k, and then the answer."""
    events, slots, present, cells = timeline.events, timeline.slots, timeline.branches.state, scan.cells
    length = len(scan.roles)
    limbs = scan_limbs(timeline, length, extent.edges)
    for cell in range((length + 1) * limbs):
        cells[cell] = cell == 0
    for branch in range(extent.branches):
        present[branch] = 0
    entering = leaving = 0
    while entering < extent.slots:
        leaves = leaving < slots.oldest[entering]
        event = slots.order[leaving if leaves else entering]
        leaf, size = events.branch[event], signed(events.size[event])
        for power in range(1, length):
            add_scaled(cells, power * limbs, (power - 1) * limbs, -present[leaf], limbs)
        if not leaves:
            credited = size * timeline.factors.closing[0, events.tick[event]]
            add_scaled(cells, length * limbs, (length - 1) * limbs, credited, limbs)
        present[leaf] += -size if leaves else size
        for power in range(length - 1, 0, -1):
            add_scaled(cells, power * limbs, (power - 1) * limbs, present[leaf], limbs)
        entering, leaving = entering + (not leaves), leaving + leaves
    add_to_total(total, signed(0), cells, length * limbs, limbs, signed(1))
