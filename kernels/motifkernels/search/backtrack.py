"""Backtracking along a route (see `route`), written so that it returns at each match and can be resumed.

The candidates for a level are one range of one list in the window's index. The list is that of the link
between the edge's ends if both are bound, or else that of the edges out of or into the bound end. So the
window as a whole is never scanned.

For example, take `0>1 1>2 2>0`, δ = 10, and the edges a→b, b→a, b→c, c→a at the times 1 to 4. The root a→b
binds node 0 to a and node 1 to b. The candidates for level 1 are the later edges out of b. Of those, b→a is
rejected because a is taken, and b→c binds node 2 to c. Level 2 is the last, so its candidates are counted and
not listed: the link c→a has one edge after time 3. No other root leads to an instance, so the count is 1.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.compiler.machine import add_product, is_raised
from motifkernels.jit import kernel, step
from motifkernels.search.route import BOUND, DST, EARLIER, FINAL, LATER, SRC
from motifkernels.window.index import find_link, pass_edge
from motifkernels.window.numbering import scramble
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek
from motifkernels.window.weights import first, last, lasts

EXHAUSTED, OUT_OF_STEPS = -1, -2
# The cells of `Search.meters`: the remaining budget, the root up to which `front` has been moved, and the
# state of the random number generator that sampling uses.
STEPS_LEFT, ROOTS_PASSED, DRAWS = range(3)


class Search(NamedTuple):
    """A partial match, and the state needed to resume the search from it. Its first edge is the *root*."""

    route: Ints
    edges: Indices  # for each level, the edge that it has matched
    nodes: Indices  # for each bound node of the route, its node in the window
    position: Indices  # for each level, the candidates yet to try are members[position : end]
    end: Indices
    front: Indices  # for each list, the index in `members` from which seeks start (see `move_front`)
    meters: Ints
    stop: Bytes


@kernel
def new_search(window: Window, route: Ints, steps: int, seed: int, stop: Bytes) -> Search:
    cells = np.zeros((4, len(route) + 1), np.uint32)
    meters = np.zeros(3, np.int64)
    meters[STEPS_LEFT], meters[DRAWS] = steps, scramble(seed) >> 1
    return Search(route, cells[0], cells[1], cells[2], cells[3], window.lists.start.copy(), meters, stop)


@step
def move_front(window: Window, search: Search, root: int) -> None:
    """Move the start of each list past the edges before `root`, which keeps later seeks short.

    After this call, no root earlier than `root` may be searched.
    """
    for edge in range(search.meters[ROOTS_PASSED], root):
        pass_edge(window.lists, edge, search.front)
    search.meters[ROOTS_PASSED] = root


@step
def match_root(window: Window, search: Search, root: int) -> bool:
    """Start a match at the edge `root`. Return False if too few edges follow it within δ."""
    search.edges[0] = root
    search.nodes[0], search.nodes[1] = window.lists.src[root], window.lists.dst[root]
    search.meters[STEPS_LEFT] -= 1
    return signed(window.marks.beyond[root]) - signed(window.marks.after[root]) >= len(search.route) - 1


@step
def root_may_match(window: Window, search: Search) -> bool:
    """Return False if the root can be ruled out before any search.

    That is so if a level from 2 on needs an edge out of, or into, one of the root's nodes, and that node has
    no such edge within δ after the root.
    """
    route, root, lists = search.route, search.edges[0], window.lists
    for level in range(2, len(route)):
        for side in (SRC, DST):
            if route[level, side] < 2:
                owner = 2 * signed(search.nodes[route[level, side]]) + side
                stop = signed(lists.start[owner + 1])
                position = seek(
                    lists.members, signed(search.front[owner]), stop, signed(window.marks.after[root])
                )
                if position == stop or lists.members[position] >= window.marks.beyond[root]:
                    return False
    return True


@step
def next_match(window: Window, search: Search, level: int, depth: int) -> int:
    """Advance to the next match of the first `depth` levels, and return the level to resume from.

    Pass 0 as `level` for a root that was just matched, and after that the result of the previous call. The
    result is EXHAUSTED if the root has no more matches, and OUT_OF_STEPS if the budget is spent or the stop
    flag is raised.
    """
    descend = level == 0
    if depth == 1:
        return 1 if descend else EXHAUSTED
    while True:
        if descend:
            level += 1
            search.position[level], search.end[level] = candidates(window, search, level)
        while search.position[level] == search.end[level]:
            level -= 1
            if level == 0:
                return EXHAUSTED
        if search.meters[STEPS_LEFT] < 0 or is_raised(search.stop):
            return OUT_OF_STEPS
        search.position[level] += 1
        descend = bind(window, search, level, signed(window.lists.members[search.position[level] - 1]))
        if descend and level == depth - 1:
            return level


@step
def candidates(window: Window, search: Search, level: int) -> tuple[int, int]:
    """Return the range of `members` that holds the edges which a level may match."""
    route, nodes = search.route, search.nodes
    src, dst = signed(nodes[route[level, SRC]]), signed(nodes[route[level, DST]])
    if route[level, DST] == route[level, BOUND]:
        owner = 2 * src
    elif route[level, SRC] == route[level, BOUND]:
        owner = 2 * dst + 1
    else:
        owner = find_link(window.lists, window.pairs, src, dst)
    return _in_time(window, search, level, owner)


@step
def _in_time(window: Window, search: Search, level: int, owner: int) -> tuple[int, int]:
    """Return the range of list `owner` that lies between the matched edges before and after a level's edge.

    If no later edge is matched, the range ends δ after the root.
    """
    search.meters[STEPS_LEFT] -= 1
    position, stop = signed(search.front[owner]), signed(window.lists.start[owner + 1])
    if position == stop:
        return position, stop
    marks, later = window.marks, search.route[level, LATER]
    limit = marks.before[search.edges[later]] if later else marks.beyond[search.edges[0]]
    earliest = marks.after[search.edges[search.route[level, EARLIER]]]
    position = seek(window.lists.members, position, stop, signed(earliest))
    return position, seek(window.lists.members, position, stop, signed(limit))


@step
def bind(window: Window, search: Search, level: int, edge: int) -> bool:
    """Match `edge` at a level and bind its free end. Return False if that node is already in the match."""
    route, bound = search.route, search.route[level, BOUND]
    search.meters[STEPS_LEFT] -= 1
    search.edges[level] = edge
    if max(route[level, SRC], route[level, DST]) < bound:
        return True
    node = window.lists.dst[edge] if route[level, DST] == bound else window.lists.src[edge]
    search.nodes[bound] = node
    taken = False
    for other in range(bound):
        taken |= search.nodes[other] == node
    return not taken


@step
def tally_completions(window: Window, search: Search, tallies: Ints, slot: int) -> None:
    """Add to a tally the weights of all instances that complete the match at the route's last level.

    They are not listed. The whole range of candidates is added, and the edges whose free end is already in
    the match are subtracted, one link at a time.
    """
    route, level = search.route, len(search.route) - 1
    if level == 0:
        _tally_range(window, search, tallies, slot, 1, (0, 1))
        return
    begin, end = candidates(window, search, level)
    if begin == end:
        return
    _tally_range(window, search, tallies, slot, 1, (begin, end))
    src, dst, bound = route[level, SRC], route[level, DST], route[level, BOUND]
    for taken in range(bound if max(src, dst) == bound else 0):
        if taken != min(src, dst):
            ends = search.nodes[taken if src == bound else src], search.nodes[taken if dst == bound else dst]
            link = find_link(window.lists, window.pairs, signed(ends[0]), signed(ends[1]))
            _tally_range(window, search, tallies, slot, -1, _in_time(window, search, level, link))


@step
def _tally_range(
    window: Window, search: Search, tallies: Ints, slot: int, sign: int, span: tuple[int, int]
) -> None:
    """Add `sign` times the weights of the instances whose last level is an edge in the range `span`.

    A weight depends on an instance's first and last edges in time. The last one is either the edge from the
    range, whose factors come from running sums, or an edge that an earlier level has matched.
    """
    weights, final, (begin, end) = window.weights, search.route[0, FINAL], span
    for lane in range(len(weights.lanes)):
        if final == len(search.route) - 1 and final > 0:
            closing = lasts(weights, end, lane) - lasts(weights, begin, lane)
        else:
            closing = (end - begin) * last(weights, signed(search.edges[final]), lane)
        add_product(tallies, slot, sign * first(weights, signed(search.edges[0]), lane), closing)
