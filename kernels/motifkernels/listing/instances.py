"""Lists the instances of a task, a part at a time, with a cursor from which the next call goes on.

Each edge in turn is the anchor of a search for each motif (see `matching`). A flood of edges can hold a vast
number of partial matches that never complete. So if the searches use up their steps, `attribution` counts the
three-edge instances through each edge, and the edges that have none are skipped.

Take a>b at 1, a>b at 2, b>c at 3 and c>a at 4, with δ = 5, the motif `cycle` and a limit of 1. The first call
returns the rows (0, 2, 3), and a cursor that stands inside the search from row 3. The second returns (1, 2,
3), and the third returns nothing and no cursor.
"""

import copy
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bools, Bytes, Ints
from motifkernels.attribution.terms import MIDDLE_EDGE, Share, share_of_node
from motifkernels.attribution.three_edges import credit_shares
from motifkernels.jit import kernel, step
from motifkernels.listing.matching import (
    EXHAUSTED,
    OUT_OF_STEPS,
    Match,
    Route,
    anchor_at,
    new_match,
    next_match,
    route_from,
)
from motifkernels.motif import Motif, orientations
from motifkernels.records import RecordArray, record_of
from motifkernels.task import CREDITED, END, FIRST, Task
from motifkernels.window.prepare import TaskArrays, input_of, prepare

# A call may take _LEAST_STEPS + _STEPS_PER_EDGE × edges steps, and as many again after pruning. Every call
# has to index a window anew, so fewer steps would leave most of its time to that.
_LEAST_STEPS = 2_000_000
_STEPS_PER_EDGE = 64

# The current window, anchor edge and search, and whether that search has been started.
_PLACE = record_of("window", "edge", "search", "anchored")
# `end` says whether the anchor's source (0) or target (1) has to be the wanted node. The search's route is
# the range [first_level, end_level) of `_Searches.routes`.
_SEARCH = record_of("motif", "end", "first_level", "end_level")


class ListingPosition(NamedTuple):
    """Where a listing has got to."""

    place: RecordArray
    match: Match


@dataclass(frozen=True)
class ListedInstances:
    motifs: Ints  # for each instance, its motif's number in the question
    rows: Ints  # for each instance, its edges as rows of the task, in the pattern's order and padded with −1
    cursor: ListingPosition | None  # None if the task holds no more


class _Searches(NamedTuple):
    """The searches to run from each edge. If `has_node`, they look only for instances that contain `node`."""

    searches: RecordArray
    routes: Route
    has_node: bool
    node: int
    # Whether an edge is worth a search: worthwhile[row_of_edge[edge], search].
    row_of_edge: Ints
    worthwhile: Bools


def list_instances(
    task: Task,
    stop: Bytes | None = None,
    *,
    limit: int,
    node: int | None = None,
    cursor: ListingPosition | None = None,
) -> ListedInstances:
    """Return up to `limit` instances, after a bounded number of steps. Pass the cursor back to get more.

    The result can be short, or empty, even though more instances follow. With `node`, only instances that
    contain that node key are listed. Without it, they come in the order of their last edges. Setting stop[0]
    raises CancelledError.
    """
    motifs, given = (
        task.question.motifs,
        input_of(replace(task, question=replace(task.question, span_ns=0)), stop),
    )
    cursor = copy.deepcopy(cursor) if cursor else ListingPosition(np.zeros(1, _PLACE), new_match())
    anchors = _anchors(motifs, node)
    searches = _searches_from(anchors, node, len(task))
    numbers, rows = (
        np.empty(limit, np.int64),
        np.full((limit, max(len(m.edges) for m in motifs)), -1, np.int64),
    )
    steps = cursor.match.steps_left[0] = _LEAST_STEPS + _STEPS_PER_EDGE * len(task)
    found = _list(given, searches, cursor, numbers, rows)
    if cursor.match.steps_left[0] < 0 and any(len(anchor.pattern) == 3 for anchor in anchors):
        cursor.match.steps_left[0] = steps
        found += _list(given, _pruned(searches, anchors, given), cursor, numbers[found:], rows[found:])
    if given.stop[0]:
        raise CancelledError
    is_done = cursor.place[0].window == len(task.windows)
    return ListedInstances(numbers[:found].copy(), rows[:found].copy(), None if is_done else cursor)


def _anchors(motifs: tuple[Motif, ...], node: int | None) -> list[Share]:
    """Describe each search as a share, whose `place` is the anchor and whose `column` is the motif's number.

    Without a node, each orientation of a motif has one search, from its last edge. With a node, it has one
    for each role that the node could take.
    """
    patterns = [(number, way.motif) for number, motif in enumerate(motifs) for way in orientations(motif)]
    if node is None:
        return [Share(number, motif.edges, len(motif.edges) - 1, 0) for number, motif in patterns]
    return [share_of_node(number, m.edges, role) for number, m in patterns for role in range(m.node_count)]


def _searches_from(anchors: Sequence[Share], node: int | None, edges: int) -> _Searches:
    routes = [route_from(anchor.pattern, anchor.place)[0] for anchor in anchors]
    bounds = [0, *accumulate(map(len, routes))]
    searches = [(anchor.column, anchor.end, *bounds[n : n + 2]) for n, anchor in enumerate(anchors)]
    return _Searches(
        np.array(searches, _SEARCH),
        np.concatenate(routes),
        node is not None,
        int(node or 0),
        np.zeros(edges, np.int64),
        np.ones((1, len(anchors)), np.bool_),
    )


def _pruned(searches: _Searches, anchors: Sequence[Share], given: TaskArrays) -> _Searches:
    """Return the searches with `worthwhile` set to skip the edges that anchor no instance.

    This is worked out only for searches from the first or last edge of a three-edge motif. If that passes the
    budget, the searches are returned unchanged.
    """
    is_anchor = np.ones(len(given.time), np.bool_)
    if searches.has_node:
        is_anchor = (given.src == searches.node) | (given.dst == searches.node)
    row_of_edge = np.where(is_anchor, np.cumsum(is_anchor), 0)
    shares = tuple(
        anchor._replace(column=search)
        for search, anchor in enumerate(anchors)
        if len(anchor.pattern) == 3 and anchor.place != MIDDLE_EDGE
    )
    shape = int(is_anchor.sum()) + 1, len(anchors)
    counts, within_budget = credit_shares(given, shares, np.column_stack([row_of_edge, row_of_edge]), shape)
    if not within_budget:
        return searches
    worthwhile = counts != 0
    worthwhile[:, sorted(set(range(len(anchors))) - {share.column for share in shares})] = True
    return searches._replace(row_of_edge=row_of_edge, worthwhile=worthwhile)


@kernel
def _list(given: TaskArrays, wanted: _Searches, cursor: ListingPosition, numbers: Ints, rows: Ints) -> int:
    """Write instances to `numbers` and `rows` until room, steps or edges run out, and return how many."""
    at, match, found = cursor.place[0], cursor.match, 0
    while at.window < len(given.windows):
        bounds = given.windows[at.window]
        at.edge = _next_anchor(given, wanted, max(at.edge, bounds[FIRST]), bounds[END])
        if at.edge < bounds[END]:
            window = prepare(given, at.window)
            while at.edge < bounds[END]:
                while at.search < len(wanted.searches):
                    search = wanted.searches[at.search]
                    route = wanted.routes[search.first_level : search.end_level]
                    is_credited = at.edge >= bounds[CREDITED] or not route[0].is_last
                    if is_credited and _suits(given, wanted, at.edge, at.search):
                        if not at.anchored:
                            anchor_at(window, route, match, at.edge - bounds[FIRST])
                            at.anchored = True
                        while found < len(numbers):
                            outcome = next_match(window, route, match, len(route), given.stop)
                            if outcome == OUT_OF_STEPS:
                                return found
                            if outcome == EXHAUSTED:
                                break
                            numbers[found] = search.motif
                            for place in range(len(route)):
                                rows[found, place] = bounds[FIRST] + match.edges[place]
                            found += 1
                        if found == len(numbers):
                            return found
                    at.search, at.anchored = at.search + 1, False
                at.edge, at.search = _next_anchor(given, wanted, at.edge + 1, bounds[END]), 0
        at.window, at.edge = at.window + 1, 0
    return found


@step
def _next_anchor(given: TaskArrays, wanted: _Searches, edge: int, end: int) -> int:
    """Skip the edges of [edge, end) that do not touch the wanted node. Without such a node, skip none."""
    while (
        wanted.has_node and edge < end and given.src[edge] != wanted.node and given.dst[edge] != wanted.node
    ):
        edge += 1
    return edge


@step
def _suits(given: TaskArrays, wanted: _Searches, edge: int, search: int) -> bool:
    """Whether the edge can anchor this search: it has any wanted node at the right end, and is not pruned."""
    key = given.dst[edge] if wanted.searches[search].end else given.src[edge]
    return bool(
        (key == wanted.node or not wanted.has_node) and wanted.worthwhile[wanted.row_of_edge[edge], search]
    )
