"""Counts a star around each node of a window, term by term.

A term with at most one block is one scan of the centre's edges. With more, all blocks but one are fixed to
each of the leaves that have several ticks within δ. A sweep has no such leaves, and a flood has few.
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
from motifkernels.branches.wedge_pairs import count_wedge_pairs, settle_tallies
from motifkernels.branches.workspace import Workspace, new_workspace
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel, step
from motifkernels.stars.fans import count_fans
from motifkernels.stars.terms import Star
from motifkernels.window.index import Lists, Marks


class RepeatedLeaves(NamedTuple):
    """How far a centre is from a sweep, counting only the leaves that have several ticks within δ."""

    leaves: int
    excess: int  # their events, less one for each
    depth: int


@kernel
def count_stars(
    lists: Lists, marks: Marks, factors: Factors, star: Star, total: Ints, allowance: int, stop: Bytes
) -> int:
    """Add up the total, and return the steps, which are more than allowed if it gave up."""
    graph = graph_of(lists, marks)
    space = new_workspace(star.wedge_pairs, factors, len(star.letters), heaviest_load(graph), stop)
    left = _count_centres(graph, marks, space, star, total, allowance)
    settle_tallies(space, star.wedge_pairs, total)
    return allowance - left


@step
def _count_centres(graph: Graph, marks: Marks, space: Workspace, star: Star, total: Ints, left: int) -> int:
    """Return the steps that are left, which is negative if they did not suffice."""
    timeline, sorter, scan, _ = space
    length, letters = len(star.letters), signed(0)
    for letter in star.letters:
        letters |= 1 << letter
    for centre in range(len(graph.load)):
        if graph.load[centre] < length or graph.start[centre + 1] - graph.start[centre] < star.leaves:
            continue
        leaves = _lay_out(graph, marks, timeline, centre, letters)
        if leaves < star.leaves:
            continue
        extent = sort_by_tick(timeline, sorter, marks, leaves)
        if not _has_room(timeline, extent, length):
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
def _lay_out(graph: Graph, marks: Marks, timeline: Timeline, centre: int, letters: int) -> int:
    """Make a branch of each neighbour that has a bundle with one of the letters, and return their number."""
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
def _has_room(timeline: Timeline, extent: Extent, length: int) -> bool:
    """Whether as many ticks as the star has edges lie within δ."""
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
    return bool(star.excess[term] <= repeats.excess and star.block_sizes[term, 0] <= repeats.depth)


@step
def _scans_needed(star: Star, repeats: RepeatedLeaves) -> float:
    scans = 0.0
    for term in range(len(star.factor)):
        if star.excess[term] > repeats.excess:
            break
        if _may_occur(star, term, repeats):
            scans += float(repeats.leaves) ** max(0, star.blocks[term] - 1)
    return scans


@step
def _scan_term(timeline: Timeline, extent: Extent, scan: Scan, star: Star, term: int, total: Ints) -> None:
    """Scan once for each way to fix the blocks after the first, which turn like the wheels of a counter."""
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
