"""Counts fans of k edges in O(k) time for each edge.

A *fan* is a star whose edges all run the same way and go to different leaves. The shortcut applies if the
count is not weighted and no two leaves of the centre share a tick. Any k edges to different leaves within δ
are then an instance. If leaf v has n(v) edges in the last δ, the number of ways to choose j edges to
different leaves is the coefficient of x^j in ∏ (1 + n(v) x). When n(v) changes, the leaf's old factor is
divided out of this polynomial and its new factor is multiplied in.

For example, with k = 3 and δ = 10, the edges c→u at time 1, c→u at 2 and c→v at 3 give (1 + 2x)(1 + x) = 1 +
3x + 2x². The edge c→w at time 4 completes as many fans as the coefficient of x², which is 2.
"""

from motifkernels.arrays import Ints, signed
from motifkernels.branches.block_scan import Scan, scan_limbs
from motifkernels.branches.timeline import Extent, Timeline
from motifkernels.jit import rare_step
from motifkernels.wide import add_scaled, add_to_total


@rare_step
def count_fans(timeline: Timeline, extent: Extent, scan: Scan, total: Ints) -> None:
    """Add the fans around the timeline's centre to `total`. Each slot must hold exactly one event.

    `scan.cells` holds the coefficients of x^0 to x^(k−1), and then the count. `branches.state` holds n(v).
    """
    events, slots, present, cells = timeline.events, timeline.slots, timeline.branches.state, scan.cells
    length = len(scan.roles)
    limbs = scan_limbs(timeline, length, extent.edges)
    for cell in range((length + 1) * limbs):
        cells[cell] = cell == 0
    for branch in range(extent.branches):
        present[branch] = 0
    entering = leaving = 0
    while entering < extent.slots:
        is_leaving = leaving < slots.oldest[entering]
        event = slots.order[leaving if is_leaving else entering]
        leaf, size = events.branch[event], signed(events.size[event])
        for power in range(1, length):
            add_scaled(cells, power * limbs, (power - 1) * limbs, -present[leaf], limbs)
        if not is_leaving:
            credited = size * timeline.factors.closing[0, events.tick[event]]
            add_scaled(cells, length * limbs, (length - 1) * limbs, credited, limbs)
        present[leaf] += -size if is_leaving else size
        for power in range(length - 1, 0, -1):
            add_scaled(cells, power * limbs, (power - 1) * limbs, present[leaf], limbs)
        entering, leaving = entering + (not is_leaving), leaving + is_leaving
    add_to_total(total, signed(0), cells, length * limbs, limbs, signed(1))
