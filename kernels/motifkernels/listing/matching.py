"""Backtracking outward from any edge of a motif, as a machine that can stop and go on later.

The searches that count always start from a motif's first edge. Here the start, the anchor, is free: from the
last edge, instances come out in the order in which they end; from an edge of one node, the rest of the
window is never looked at.

For `0>1 1>2 2>0` anchored at its last edge, level 1 tries the edges into node 2 of the δ before it, latest
first. Level 2 then has both ends bound, and takes the edges of link 0>1 that come earlier still.
"""

import functools
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import step
from motifkernels.motif import MAX_EDGES, Pattern
from motifkernels.records import RecordArray, record_of
from motifkernels.window.index import find_link
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

EXHAUSTED, OUT_OF_STEPS = -1, -2
NONE = -1

LEVEL = record_of(
    "place",  # of the edge that this level matches, in the motif's order
    "is_last",
    # Nodes are numbered in the order that they get bound, so an end is free if its number is `bound`.
    "src",
    "dst",
    "bound",
    # Places that are already matched: the nearest on either side, or NONE, and the outermost.
    "earlier",
    "later",
    "earliest",
    "latest",
    # Whether to try the latest candidate first, which leaves the most room for the places before it.
    "backwards",
)
Route = RecordArray


class Match(NamedTuple):
    edges: Ints  # by place
    nodes: Ints  # by their number in the route
    begin: Ints  # for each level, the positions of the candidates that it has left
    end: Ints
    level: Ints  # one cell: the deepest level that has candidates
    steps_left: Ints  # one cell


def new_match() -> Match:
    edges, nodes, begin, end = (np.zeros(MAX_EDGES + 1, np.int64) for _ in range(4))
    return Match(edges, nodes, begin, end, np.zeros(1, np.int64), np.zeros(1, np.int64))


@functools.lru_cache(maxsize=4096)
def route_from(pattern: Pattern, anchor: int) -> tuple[Route, tuple[int, ...]]:
    """The levels, and the pattern's nodes in the order that they get bound."""
    matched: list[int] = []
    nodes: list[int] = []

    def promise(place: int) -> tuple[int, int, int]:
        # Edges with both ends bound prune the most. Leaves prune nothing, and go last.
        free = set(pattern[place]) - set(nodes)
        return -len(free), sum(bool(free & set(edge)) for edge in pattern), -abs(place - anchor)

    levels = []
    while waiting := [place for place in range(len(pattern)) if place not in matched]:
        place, bound = max(waiting, key=promise) if matched else anchor, len(nodes)
        nodes += [node for node in pattern[place] if node not in nodes]
        earlier = max((other for other in matched if other < place), default=NONE)
        later = min((other for other in matched if other > place), default=NONE)
        outermost = min(matched, default=NONE), max(matched, default=NONE)
        ends = map(nodes.index, pattern[place])
        levels.append(
            (place, place == len(pattern) - 1, *ends, bound, earlier, later, *outermost, place - 1 in waiting)
        )
        matched.append(place)
    return np.array(levels, LEVEL), tuple(nodes)


@step
def anchor_at(window: Window, route: Route, match: Match, edge: int) -> None:
    """Make an edge the only candidate of level 0."""
    match.edges[route[0].place] = edge
    match.nodes[0], match.nodes[1] = window.lists.src[edge], window.lists.dst[edge]
    match.level[0], match.begin[0], match.end[0] = 0, 0, 1


@step
def next_match(window: Window, route: Route, match: Match, depth: int, stop: Bytes) -> int:
    """Go on to the next match of the first `depth` levels. Returns 0, EXHAUSTED or OUT_OF_STEPS."""
    level = int(match.level[0])
    while True:
        while match.begin[level] == match.end[level]:
            if level == 0:
                match.level[0] = level
                return EXHAUSTED
            level -= 1
        match.level[0] = level
        match.steps_left[0] -= 1
        if match.steps_left[0] < 0 or is_raised(stop):
            return OUT_OF_STEPS
        if route[level].backwards:
            position = match.end[level] = match.end[level] - 1
        else:
            position = match.begin[level]
            match.begin[level] += 1
        if level == 0 or _bind(window, route, match, level, signed(window.lists.members[position])):
            if level == depth - 1:
                return 0
            level += 1
            owner = list_of(window, route, match, level)
            match.begin[level], match.end[level] = in_time(window, route, match, level, owner)


@step
def list_of(window: Window, route: Route, match: Match, level: int) -> int:
    """The list that holds a level's candidates."""
    src, dst, bound = route[level].src, route[level].dst, route[level].bound
    if dst == bound:
        return int(2 * match.nodes[src])
    if src == bound:
        return int(2 * match.nodes[dst] + 1)
    return find_link(window.lists, window.pairs, match.nodes[src], match.nodes[dst])


@step
def in_time(window: Window, route: Route, match: Match, level: int, owner: int) -> tuple[int, int]:
    """The range of a list that fits a level's place in time."""
    here, marks, edges = route[level], window.marks, match.edges
    if here.earlier == NONE:
        lowest = signed(marks.oldest[edges[here.latest]])
    else:
        lowest = signed(marks.after[edges[here.earlier]])
    if here.later == NONE:
        limit = signed(marks.beyond[edges[here.earliest]])
    else:
        limit = signed(marks.before[edges[here.later]])
    if here.is_last:
        lowest = max(lowest, window.weights.credited)
    members, stop = window.lists.members, signed(window.lists.start[owner + 1])
    begin = seek(members, signed(window.lists.start[owner]), stop, lowest)
    return begin, seek(members, begin, stop, limit)


@step
def _bind(window: Window, route: Route, match: Match, level: int, edge: int) -> bool:
    """Match an edge. False if its free end is a node that is already taken."""
    here = route[level]
    match.edges[here.place] = edge
    if max(here.src, here.dst) < here.bound:
        return True
    node = signed(window.lists.dst[edge] if here.dst == here.bound else window.lists.src[edge])
    match.nodes[here.bound] = node
    taken = False
    for other in range(here.bound):
        taken |= match.nodes[other] == node
    return not taken
