"""Backtracking outward from any edge of a motif, with its state in arrays so that it can pause and resume.

The searches that count always start from a motif's first edge. Here any edge of the motif can be the start,
called the anchor. Anchoring at the last edge gives the instances in the order in which they end. Anchoring at
the edges of one node finds that node's instances without searching the rest of the window.

A route is the order in which the motif's edges are matched, one at each level. An edge's place is its index
in the motif. A node of the motif is bound once it has been matched to a node of the window.

Take a>b at 1, a>b at 2, b>c at 3 and c>a at 4, with δ = 5 and the motif `0>1 1>2 2>0` anchored at its last
edge. Level 0 matches c>a. Level 1 tries the edges into c of the δ before it, latest first, and b>c binds b.
Level 2 has both ends bound, so its candidates are the edges of the link a>b before time 3. There are two, and
each completes an instance.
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
    "place",  # the index in the motif of the edge that this level matches
    "is_last",  # whether that is the motif's last edge, which may not lie in the look-back
    # Nodes are numbered in the order in which they get bound, and `bound` is how many the levels before have
    # bound. So an end of this edge is still free if its number is `bound`.
    "src",
    "dst",
    "bound",
    # Among the places that are already matched: the nearest before and after this one (or NONE), and the
    # lowest and highest. Their edges limit this edge's time.
    "earlier",
    "later",
    "earliest",
    "latest",
    # Whether to try the latest candidate first, which leaves the most room for the places before it.
    "backwards",
)
Route = RecordArray


class Match(NamedTuple):
    """The whole state of a search: its partial match, and the candidates that it has yet to try."""

    edges: Ints  # for each place, the edge that is matched to it
    nodes: Ints  # for each node number of the route, the node that is bound to it
    begin: Ints  # for each level, its remaining candidates are at the positions [begin, end)
    end: Ints
    level: Ints  # one cell: the deepest level that has candidates
    steps_left: Ints  # one cell


def new_match() -> Match:
    edges, nodes, begin, end = (np.zeros(MAX_EDGES + 1, np.int64) for _ in range(4))
    return Match(edges, nodes, begin, end, np.zeros(1, np.int64), np.zeros(1, np.int64))


@functools.lru_cache(maxsize=4096)
def route_from(pattern: Pattern, anchor: int) -> tuple[Route, tuple[int, ...]]:
    """Plan a search that starts at the place `anchor`.

    Returns the levels, and the pattern's nodes in the order in which they get bound.
    """
    matched: list[int] = []
    nodes: list[int] = []

    def priority(place: int) -> tuple[int, int, int]:
        # Edges with both ends bound prune the most. Leaves prune nothing, and go last.
        free = set(pattern[place]) - set(nodes)
        return -len(free), sum(bool(free & set(edge)) for edge in pattern), -abs(place - anchor)

    levels = []
    while waiting := [place for place in range(len(pattern)) if place not in matched]:
        place, bound = max(waiting, key=priority) if matched else anchor, len(nodes)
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
    """Advance to the next match of the first `depth` levels, and leave it in `match`.

    Returns 0 if there is one, EXHAUSTED if the anchor has no more, and OUT_OF_STEPS if the steps ran out or
    `stop` was set. After OUT_OF_STEPS, a call with more steps goes on from the same point.
    """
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
    """Return the list of a level's candidates: a link if both ends are bound, else the bound end's."""
    src, dst, bound = route[level].src, route[level].dst, route[level].bound
    if dst == bound:
        return int(2 * match.nodes[src])
    if src == bound:
        return int(2 * match.nodes[dst] + 1)
    return find_link(window.lists, window.pairs, match.nodes[src], match.nodes[dst])


@step
def in_time(window: Window, route: Route, match: Match, level: int, owner: int) -> tuple[int, int]:
    """Return the positions in list `owner` whose edges keep the match in time order and within δ."""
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
    """Put an edge into the match, and bind its free end. Returns False if that node is already in use."""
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
