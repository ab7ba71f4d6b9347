"""Finds the cores (pairs of opposite nodes) of a window's four-cycles, and counts the cycles around each.

Nodes are ranked by their load, and by their number where loads are equal. From each node, `top`, the kernel
lists the static paths top – middle – far whose other two nodes rank lower, and groups them by `far`. Any two
paths of a group form a static cycle. Each cycle is found once, from its highest-ranking node, and there are
O(m^1.5) paths at worst (Chiba and Nishizeki).

For example, take the bi-fan `0>1 0>2 3>1 3>2`, δ = 10, and the edges u→x, u→y, v→x, v→y at the times 1 to 4.
Every node has a load of 2, so v, which appears last, ranks highest. Its paths v – x – u and v – y – u form
the group of u. They become a timeline with two branches: x has a wedge at the times (1, 3), and y has one at
(2, 4). These interleave as the motif requires, so the count is 1.

In a sparse network, most paths have no two edges within δ of each other. Each link therefore has a 64-bit
mask of the times at which it is active, which rules out most such paths without reading their edges.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.branches.graph import (
    Factors,
    Graph,
    Int32s,
    empty_int32s,
    graph_of,
    heaviest_load,
    zero_int32s,
)
from motifkernels.branches.timeline import Timeline, close_branch, sort_by_tick
from motifkernels.branches.wedge_pairs import count_wedge_pairs, flush_tallies
from motifkernels.branches.wedge_tables import WedgeTables
from motifkernels.branches.workspace import Workspace, new_workspace
from motifkernels.compiler.bits import bit_length
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel, step
from motifkernels.window.index import Lists, Marks


class Activity(NamedTuple):
    """A coarse record of when each link has edges.

    Time is cut into intervals of equal length. Bit b of a link's mask is set if the link has an edge in an
    interval whose number is b modulo 64.
    """

    bits: Ints  # the mask of each link, at index 2 × pair + downward
    reach: int  # edges within δ of each other are at most this many intervals apart
    # Indexed by the directions of a wedge's edges at `top` and at `far` (0 is out, 1 is in). All bits are set
    # if some motif has such a wedge, and none otherwise.
    wanted: Ints


class Paths(NamedTuple):
    """The paths from one top node, in a linked list for each far node. Path 0 ends a list."""

    fars: Int32s  # the far nodes that have a list
    head: Int32s  # for each far node, the first path of its list
    following: Int32s  # for each path, the next path of its list
    top_entry: Int32s  # the index in `Graph.neighbour` that leads from `top` to the middle
    far_entry: Int32s  # the index that leads from the middle to `far`
    letters: Int32s  # a bit for each letter that may be part of a wanted wedge on this path


@kernel
def count_cycles(
    lists: Lists,
    marks: Marks,
    factors: Factors,
    timing: tuple[Ints, int],
    tables: tuple[WedgeTables, Ints],
    totals: Ints,
    allowance: int,
    stop: Bytes,
) -> int:
    """Add each motif's weighted count in one window to its row of `totals`, and return the steps taken.

    A result above `allowance` means that it gave up, and that the totals are incomplete. `timing` is the
    edges' times and δ, and `tables` is the result of `tables_for`.
    """
    graph = graph_of(lists, marks)
    activity = _activity_of(graph, timing[0], timing[1], tables[1])
    nodes, entries = len(graph.load), len(graph.neighbour) + 1
    paths = Paths(
        fars=empty_int32s(nodes),
        head=zero_int32s(nodes),
        following=empty_int32s(entries),
        top_entry=empty_int32s(entries),
        far_entry=empty_int32s(entries),
        letters=empty_int32s(entries),
    )
    space = new_workspace(tables[0], factors, signed(4), 2 * heaviest_load(graph), stop)
    left = _count_cores(graph, marks, activity, paths, space, tables[0], totals, allowance)
    flush_tallies(space, tables[0], totals)
    return allowance - left


@kernel
def _activity_of(graph: Graph, time: Ints, delta: int, wanted: Ints) -> Activity:
    """Build the masks. An interval is a power of two long, so that δ covers fewer than eight of them."""
    bundles, shift = graph.bundles, max(0, bit_length(delta) - 3)
    bits = np.zeros(len(graph.neighbour), np.int64)
    for pair in range(len(bundles.start) - 1):
        for bundle in range(bundles.start[pair], bundles.start[pair + 1]):
            bits[2 * pair + bundles.downward[bundle]] |= 1 << (time[bundles.tick[bundle]] >> shift & 63)
    return Activity(bits, (delta >> shift) + 1, wanted)


@step
def _count_cores(
    graph: Graph,
    marks: Marks,
    activity: Activity,
    paths: Paths,
    space: Workspace,
    tables: WedgeTables,
    totals: Ints,
    left: int,
) -> int:
    """Count the cycles around each core. Return what remains of `left` steps: negative if it gave up."""
    timeline = space.timeline
    for top in range(len(graph.load)):
        if graph.start[top + 1] - graph.start[top] < 2:
            continue
        fars, steps = _list_paths(graph, activity, paths, top)
        left -= steps
        for index in range(fars):
            if left < 0 or is_raised(timeline.stop):
                return -1
            far = signed(paths.fars[index])
            if paths.following[paths.head[far]]:
                branches, steps = _fill_timeline(graph, marks, paths, timeline, top, far)
                left -= steps
                if branches > 1:
                    extent = sort_by_tick(timeline, space.sorter, marks, branches)
                    left -= count_wedge_pairs(space, extent, tables, totals, left)
            paths.head[far] = 0
    return left


@step
def _list_paths(graph: Graph, activity: Activity, paths: Paths, top: int) -> tuple[int, int]:
    """Fill `paths` with the paths from `top` that may hold a wanted wedge.

    Return the number of far nodes that they reach, and the steps taken.
    """
    wanted, rank, count, fars, examined = activity.wanted, _rank(graph, top), 0, 0, 0
    for top_entry in range(graph.start[top], graph.start[top + 1]):
        middle = signed(graph.neighbour[top_entry])
        if _rank(graph, middle) > rank or graph.start[middle + 1] - graph.start[middle] < 2:
            continue
        link = 2 * graph.pair[top_entry] + (top > middle)
        near_out, near_in = _widened(activity, link), _widened(activity, link ^ 1)
        examined += graph.start[middle + 1] - graph.start[middle]
        for far_entry in range(graph.start[middle], graph.start[middle + 1]):
            far = signed(graph.neighbour[far_entry])
            link = 2 * graph.pair[far_entry] + (far > middle)
            far_out, far_in = activity.bits[link], activity.bits[link ^ 1]
            letters = (
                0b0101 * (near_out & far_out & wanted[0, 0] != 0)
                | 0b1001 * (near_out & far_in & wanted[0, 1] != 0)
                | 0b0110 * (near_in & far_out & wanted[1, 0] != 0)
                | 0b1010 * (near_in & far_in & wanted[1, 1] != 0)
            )
            if letters * (_rank(graph, far) < rank):
                count += 1
                paths.fars[fars] = far
                fars += paths.head[far] == 0
                paths.following[count], paths.head[far] = paths.head[far], count
                paths.top_entry[count], paths.far_entry[count], paths.letters[count] = (
                    top_entry,
                    far_entry,
                    letters,
                )
    return fars, examined // 2


@step
def _rank(graph: Graph, node: int) -> int:
    return signed(graph.load[node]) << 32 | node


@step
def _widened(activity: Activity, link: int) -> int:
    """Return a link's mask, extended to every interval that may be within δ of one of its edges."""
    bits = np.uint64(activity.bits[link])
    for _ in range(activity.reach):
        bits |= bits << np.uint64(1) | bits >> np.uint64(63) | bits >> np.uint64(1) | bits << np.uint64(63)
    return signed(bits)


@step
def _fill_timeline(
    graph: Graph, marks: Marks, paths: Paths, timeline: Timeline, top: int, far: int
) -> tuple[int, int]:
    """Fill the timeline of the core (top, far) with a branch for each middle node that has a wedge.

    Return the number of branches and the steps taken. It stops early if only one branch could result.
    """
    path, branches, steps, start = paths.head[far], signed(0), 0, graph.bundles.start
    while path and (branches or paths.following[path]):
        middle, letters = graph.neighbour[paths.top_entry[path]], signed(paths.letters[path])
        near_pair, far_pair = (
            signed(graph.pair[paths.top_entry[path]]),
            signed(graph.pair[paths.far_entry[path]]),
        )
        begin = signed(timeline.branches.start[branches])
        split = _copy_bundles(
            graph, marks, timeline, (near_pair, far_pair), signed(top > middle), letters, begin
        )
        end = _copy_bundles(graph, marks, timeline, (far_pair, near_pair), 2 + (far > middle), letters, split)
        if begin < split < end:
            close_branch(timeline, marks, branches, split, end)
            branches += timeline.branches.wedges[branches] > 0
        steps += start[near_pair + 1] - start[near_pair] + start[far_pair + 1] - start[far_pair]
        path = paths.following[path]
    return branches, steps


@step
def _copy_bundles(
    graph: Graph,
    marks: Marks,
    timeline: Timeline,
    pairs: tuple[int, int],
    upward_letter: int,
    letters: int,
    at: int,
) -> int:
    """Write bundles of `pairs[0]` as events from index `at` on, and return the index after the last.

    A bundle is kept if its letter is among `letters` and a bundle of `pairs[1]` lies within δ of it.
    `upward_letter` is the letter of an edge from the pair's lower-numbered node to its higher-numbered one.
    """
    bundles, events = graph.bundles, timeline.events
    other, other_end = bundles.start[pairs[1]], bundles.start[pairs[1] + 1]
    for bundle in range(bundles.start[pairs[0]], bundles.start[pairs[0] + 1]):
        tick, letter = bundles.tick[bundle], upward_letter ^ bundles.downward[bundle]
        while bundles.tick[other] < marks.oldest[tick]:
            other += 1
            if other == other_end:
                return at
        events.tick[at], events.letter[at], events.size[at] = tick, letter, bundles.size[bundle]
        at += (bundles.tick[other] < marks.beyond[tick]) & letters >> letter
    return at
