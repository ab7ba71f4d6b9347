"""Counts a star by taking each node of a window as the centre and adding up the terms of `terms`.

A term with at most one block takes one scan of the centre's edges (see `branches.block_scan`). A term with
more blocks takes one scan for each way to assign its other blocks to leaves. Only a *repeated* leaf, one that
has several ticks within δ, can hold a block. A host that contacts many others once each has no such leaves,
and a flood has few, so both are cheap.

For example, take the star `0>1 0>2 0>1 0>3`, δ = 10, and the edges c→x, c→y, c→x, c→z at the times 1 to 4.
The centre c has three leaves, of which only x is repeated, with one edge to spare. So of the star's terms
only `a*a*`, whose excess is 1, can occur. One scan finds its single match, with a = x, and the count is 1.
"""

from typing import NamedTuple

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.branches.block_scan import (
    Scan,
    scan_block,
    scan_fits,
    scan_steps,
)
from motifkernels.branches.graph import Factors, Graph, graph_of, heaviest_load
from motifkernels.branches.timeline import (
    Extent,
    Timeline,
    close_branch,
    sort_by_tick,
)
from motifkernels.branches.wedge_pairs import count_wedge_pairs, flush_tallies
from motifkernels.branches.workspace import Workspace, new_workspace
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel, step
from motifkernels.stars.fans import count_fans
from motifkernels.stars.terms import Star
from motifkernels.window.index import Lists, Marks


class RepeatedLeaves(NamedTuple):
    """A summary of a centre's leaves that have several ticks within δ. It tells which terms can occur."""

    leaves: int  # how many such leaves there are
    excess: int  # the number of their events, less one for each leaf
    depth: int  # an upper bound on the size of a block that one leaf can hold


@kernel
def count_stars(
    lists: Lists, marks: Marks, factors: Factors, star: Star, total: Ints, allowance: int, stop: Bytes
) -> int:
    """Add a star's weighted count in one window to `total`, and return the steps taken.

    A result above `allowance` means that it gave up, and that `total` is incomplete.
    """
    graph = graph_of(lists, marks)
    space = new_workspace(star.wedge_pairs, factors, len(star.letters), heaviest_load(graph), stop)
    left = _count_centres(graph, marks, space, star, total, allowance)
    flush_tallies(space, star.wedge_pairs, total)
    return allowance - left


@step
def _count_centres(graph: Graph, marks: Marks, space: Workspace, star: Star, total: Ints, left: int) -> int:
    """Count the star around each node. Return what remains of `left` steps, or −1 if it gave up."""
    timeline, sorter, scan, _ = space
    length, letters = len(star.letters), signed(0)
    for letter in star.letters:
        letters |= 1 << letter
    for centre in range(len(graph.load)):
        if graph.load[centre] < length or graph.start[centre + 1] - graph.start[centre] < star.leaves:
            continue
        leaves = _fill_timeline(graph, marks, timeline, centre, letters)
        if leaves < star.leaves:
            continue
        extent = sort_by_tick(timeline, sorter, marks, leaves)
        if not _has_enough_ticks(timeline, extent, length):
            continue
        if star.is_fan and timeline.factors.unit == 1 and extent.slots == extent.events:
            count_fans(timeline, extent, scan, total)
            left -= length * extent.events
            continue
        repeats = _repeats(timeline, extent)
        steps = _scans_needed(star, repeats) * scan_steps(length, extent)
        if (
            repeats.excess > star.most_excess
            or not scan_fits(timeline, extent, scan, repeats.leaves)
            or steps > left
        ):
            return -1
        left -= int(steps)
        for term in range(len(star.factor)):
            if _may_occur(star, term, repeats):
                _scan_term(timeline, extent, scan, star, term, total)
        if len(star.wedge_pairs.terms.column) and repeats.leaves > 1:
            left -= count_wedge_pairs(space, extent, star.wedge_pairs, total, left)
        if left < 0 or is_raised(timeline.stop):
            return -1
    return left


@step
def _fill_timeline(graph: Graph, marks: Marks, timeline: Timeline, centre: int, letters: int) -> int:
    """Fill the timeline with a branch for each neighbour of the centre, and return the number of branches.

    `letters` has a bit for each direction that the star uses. Bundles in another direction are left out, and
    so are neighbours that have no others.
    """
    bundles, events, leaves, end = graph.bundles, timeline.events, signed(0), signed(0)
    for entry in range(graph.start[centre], graph.start[centre + 1]):
        pair, upward_letter = graph.pair[entry], centre > graph.neighbour[entry]
        for bundle in range(bundles.start[pair], bundles.start[pair + 1]):
            letter = upward_letter ^ bundles.downward[bundle]
            events.tick[end], events.letter[end], events.size[end] = (
                bundles.tick[bundle],
                letter,
                bundles.size[bundle],
            )
            end += letters >> letter & 1
        if end > timeline.branches.start[leaves]:
            close_branch(timeline, marks, leaves, end, end)
            leaves += 1
    return leaves


@step
def _has_enough_ticks(timeline: Timeline, extent: Extent, length: int) -> bool:
    """Return whether some span of δ holds `length` ticks, which any instance needs."""
    found = False
    for slot in range(extent.slots):
        found |= slot - timeline.slots.oldest[slot] >= length - 1
    return found


@step
def _repeats(timeline: Timeline, extent: Extent) -> RepeatedLeaves:
    branches, leaves, excess, depth = timeline.branches, 0, 0, 1
    for leaf in range(extent.branches):
        if branches.depth[leaf] > 1:
            leaves, depth = leaves + 1, max(depth, branches.depth[leaf])
            excess += branches.start[leaf + 1] - branches.start[leaf] - 1
    return RepeatedLeaves(leaves, excess, depth)


@step
def _may_occur(star: Star, term: int, repeats: RepeatedLeaves) -> bool:
    """Return False if the centre has too few repeated edges for a term, or no leaf for its largest block."""
    return bool(star.excess[term] <= repeats.excess and star.block_sizes[term, 0] <= repeats.depth)


@step
def _scans_needed(star: Star, repeats: RepeatedLeaves) -> float:
    """Return an upper bound on the number of scans that all terms together take at this centre."""
    scans = 0.0
    for term in range(len(star.factor)):
        if star.excess[term] > repeats.excess:
            break
        if _may_occur(star, term, repeats):
            scans += float(repeats.leaves) ** max(0, star.blocks[term] - 1)
    return scans


@step
def _scan_term(timeline: Timeline, extent: Extent, scan: Scan, star: Star, term: int, total: Ints) -> None:
    """Add one term to `total`, with a scan for each way to assign the blocks after the first to leaves.

    The assignments are enumerated in `scan.fixed` like the digits of an odometer. The scan itself sums over
    the leaves of the first block.
    """
    for position in range(len(star.letters)):
        scan.letters[position], scan.roles[position] = star.letters[position], star.roles[term, position]
        scan.fixed[position] = -1
    role, blocks = 1, star.blocks[term]
    while role and not is_raised(timeline.stop):
        if role >= blocks:
            scan_block(timeline, extent, scan, total, signed(0), star.factor[term])
            role -= 1
            continue
        leaf = scan.fixed[role] + 1
        while leaf < extent.branches and timeline.branches.depth[leaf] < star.block_sizes[term, role]:
            leaf += 1
        scan.fixed[role], role = (leaf, role + 1) if leaf < extent.branches else (-1, role - 1)
