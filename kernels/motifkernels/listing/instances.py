"""The instances of a task, a part at a time.

Each edge in turn anchors a search for each motif. A flood can hold countless partial matches that lead
nowhere. So if the searches prove slow, the three-edge instances through each edge are counted, and only
edges that have some are tried.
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

# One call takes at most twice these steps. Each has to index a window anew, which this many make worthwhile.
_LEAST_STEPS = 2_000_000
_STEPS_PER_EDGE = 64

_PLACE = record_of("window", "edge", "search", "anchored")
# `end` is the end of the anchor that has to be the wanted node. The levels are a range of all routes.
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
    """Up to `limit` instances, in a bounded number of steps. With `node`, only those that hold that key.

    Without a node they come in the order of their last edges. Setting stop[0] raises CancelledError.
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
    """Where each search starts. `column` is the number of its motif."""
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
    """The searches, told which edges have no instance. Only outer edges of three-edge motifs can be told."""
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
    """Fill in instances until there is no room or there are no steps, and return how many."""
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
    while (
        wanted.has_node and edge < end and given.src[edge] != wanted.node and given.dst[edge] != wanted.node
    ):
        edge += 1
    return edge


@step
def _suits(given: TaskArrays, wanted: _Searches, edge: int, search: int) -> bool:
    key = given.dst[edge] if wanted.searches[search].end else given.src[edge]
    return bool(
        (key == wanted.node or not wanted.has_node) and wanted.worthwhile[wanted.row_of_edge[edge], search]
    )
