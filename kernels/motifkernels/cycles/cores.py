"""Finds the pairs of opposite nodes of a window's four-cycles, and counts the cycles around each.

Nodes are ranked by their load. From each node, `top`, it walks the static paths top – middle – far whose
other nodes rank lower, and groups them by `far`. Each cycle is then met once, at its busiest node, and there
are O(m^1.5) paths at worst (Chiba and Nishizeki). Two paths of a group make a cycle.

Most paths of a sparse network have no two edges within δ. A word of bits for each link, one bit for each
stretch of time, rules those out without a look at their edges.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.branches.graph import Factors, Graph, Int32s, graph_of, heaviest_load, int32s, spare
from motifkernels.branches.timeline import Timeline, close_branch, sort_by_tick
from motifkernels.branches.wedge_pairs import count_wedge_pairs, settle_tallies
from motifkernels.branches.wedge_tables import WedgeTables
from motifkernels.branches.workspace import Workspace, new_workspace
from motifkernels.compiler.bits import bit_length
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel, step
from motifkernels.window.index import Lists, Marks


class Activity(NamedTuple):
    """When each link has edges. Bit b stands for the stretches of time whose number is b modulo 64."""

    bits: Ints  # by 2 × pair + downward
    reach: int  # edges within δ are at most this many stretches apart
    wanted: Ints  # by the directions at `top` and at `far`: all ones if a motif has such a wedge


class Paths(NamedTuple):
    """The paths from one top node, in a linked list for each far node. Path 0 ends a list."""

    fars: Int32s  # the far nodes that have a list
    head: Int32s
    following: Int32s
    top_entry: Int32s  # the middle's place among the neighbours of `top`
    far_entry: Int32s  # the place of `far` among those of the middle
    letters: Int32s  # a bit for each letter that may be in a wedge


@kernel
def count_cycles(
    lists: Lists,
    marks: Marks,
    factors: Factors,
    clock: tuple[Ints, int],
    tables: tuple[WedgeTables, Ints],
    totals: Ints,
    allowance: int,
    stop: Bytes,
) -> int:
    """Add up the totals, and return the steps: more than allowed if it gave up. `clock` is (times, δ)."""
    graph = graph_of(lists, marks)
    activity = _activity_of(graph, clock[0], clock[1], tables[1])
    nodes, entries = len(graph.load), len(graph.neighbour) + 1
    paths = Paths(spare(nodes), int32s(nodes), spare(entries), spare(entries), spare(entries), spare(entries))
    space = new_workspace(tables[0], factors, signed(4), 2 * heaviest_load(graph), stop)
    left = _count_cores(graph, marks, activity, paths, space, tables[0], totals, allowance)
    settle_tallies(space, tables[0], totals)
    return allowance - left


@kernel
def _activity_of(graph: Graph, time: Ints, delta: int, wanted: Ints) -> Activity:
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
    """Return the steps that are left, which is negative if they did not suffice."""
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
                branches, steps = _lay_out(graph, marks, paths, timeline, top, far)
                left -= steps
                if branches > 1:
                    extent = sort_by_tick(timeline, space.sorter, marks, branches)
                    left -= count_wedge_pairs(space, extent, tables, totals, left)
            paths.head[far] = 0
    return left


@step
def _list_paths(graph: Graph, activity: Activity, paths: Paths, top: int) -> tuple[int, int]:
    """Return the number of far nodes, and the steps taken."""
    wanted, rank, count, fars, looks = activity.wanted, _rank(graph, top), 0, 0, 0
    for top_entry in range(graph.start[top], graph.start[top + 1]):
        middle = signed(graph.neighbour[top_entry])
        if _rank(graph, middle) > rank or graph.start[middle + 1] - graph.start[middle] < 2:
            continue
        link = 2 * graph.pair[top_entry] + (top > middle)
        near_out, near_in = _widened(activity, link), _widened(activity, link ^ 1)
        looks += graph.start[middle + 1] - graph.start[middle]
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
    return fars, looks // 2


@step
def _rank(graph: Graph, node: int) -> int:
    return signed(graph.load[node]) << 32 | node


@step
def _widened(activity: Activity, link: int) -> int:
    """The stretches that are within δ of one in which a link has an edge."""
    bits = np.uint64(activity.bits[link])
    for _ in range(activity.reach):
        bits |= bits << np.uint64(1) | bits >> np.uint64(63) | bits >> np.uint64(1) | bits << np.uint64(63)
    return signed(bits)


@step
def _lay_out(
    graph: Graph, marks: Marks, paths: Paths, timeline: Timeline, top: int, far: int
) -> tuple[int, int]:
    """Make a branch of each middle that has a wedge. Return their number, and the steps taken."""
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
    """Make events of the first pair's bundles that are within δ of one of the second's. Return their end."""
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
