"""The scratch arrays of the star and four-cycle counters, allocated once and reused for every core."""

from typing import NamedTuple

from motifkernels.arrays import Bytes, signed
from motifkernels.branches.block_scan import Scan, new_scan, scan_cells, scan_limbs
from motifkernels.branches.graph import Factors
from motifkernels.branches.timeline import TickSorter, Timeline, new_timeline
from motifkernels.branches.wedge_sweep import Sweep, new_sweep
from motifkernels.branches.wedge_tables import WedgeTables
from motifkernels.jit import kernel

# The limit on the cells of a scan, of a sweep's trees and of its word counters: 256 MiB each. Cells take
# memory only once they are used. A window in which a core needs more is left to the next counter.
MOST_CELLS = 2**25


class Workspace(NamedTuple):
    timeline: Timeline
    sorter: TickSorter
    scan: Scan
    sweep: Sweep


@kernel
def new_workspace(
    tables: WedgeTables, factors: Factors, length: int, most_events: int, stop: Bytes
) -> Workspace:
    """Allocate the arrays for a motif of `length` edges and for cores with up to `most_events` events."""
    timeline, sorter = new_timeline(most_events, factors, stop)
    cells = scan_cells(length, scan_limbs(timeline, length, factors.opening.shape[1]), most_events // 2)
    scan = new_scan(length, min(cells, MOST_CELLS))
    return Workspace(timeline, sorter, scan, new_sweep(tables, most_events, signed(MOST_CELLS)))
