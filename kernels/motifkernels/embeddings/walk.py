"""Lists the embeddings of a term: the ways to give its nodes distinct hosts that have the links it needs.

The search is depth-first. The first node tries every host, and each later node tries the neighbours of an
earlier node's host. Once one end of a motif edge has a host, its candidates are that host's list in the
window's index; once both ends have one, they are the list of that link. A partial embedding is dropped unless
these lists hold at least one match, that is, one edge from each in time order within δ. So hosts that were
never active together cost little.

For example, take `0>1 1>2 2>0 0>1`, δ = 10, and the edges a→b, b→c, c→a, a→b at the times 1 to 4. Node 0
needs two outgoing edges, so its host must be a. The only embedding is (a, b, c), and its four lists hold the
times [1, 4], [2], [3] and [1, 4]. The word counter finds 1 instance on them. A flood around this triangle
would make the lists longer, but there would never be more than three embeddings.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.compiler.machine import is_raised
from motifkernels.embeddings.terms import EmbeddingTerms
from motifkernels.jit import kernel, rare_step, step
from motifkernels.window.index import find_link, list_size
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

_NO_LIST = -1


class StaticGraph(NamedTuple):
    """The distinct neighbours of each host, with the number of edges on the link to each.

    The neighbours that occur in list l of the window's index (2 × host for outgoing edges, and one more for
    incoming ones) are at [start[l], start[l + 1]).
    """

    start: Indices
    neighbours: Indices
    edge_counts: Indices


class EmbeddingSearch(NamedTuple):
    """The state of the depth-first search, which `next_embedding` resumes."""

    graph: StaticGraph
    hosts: Ints  # for each node, its current host
    position: Ints  # for each node, the candidates that it has yet to try are [position, end)
    end: Ints
    lists: Ints  # lists[n, e] is the list for motif edge e once the nodes up to n have hosts, or _NO_LIST
    cursors: Ints  # for each motif edge, the index in `members` that `_has_match` has reached
    steps_left: Ints  # an array of one, so that it can be changed
    stop: Bytes


@kernel
def new_walk(window: Window, terms: EmbeddingTerms, steps: int, stop: Bytes) -> EmbeddingSearch:
    length, nodes = terms.ends.shape[1], terms.levels.shape[1]
    cells, lists = np.zeros((3, nodes), np.int64), np.zeros((nodes, length), np.int64)
    cursors, steps_left = np.zeros(length, np.int64), np.zeros(1, np.int64)
    steps_left[0] = steps
    return EmbeddingSearch(
        _static_graph(window), cells[0], cells[1], cells[2], lists, cursors, steps_left, stop
    )


@kernel
def _static_graph(window: Window) -> StaticGraph:
    """Build the graph from the window's index, taking each link at its first edge."""
    lists, found = window.lists, 0
    room = 2 * min(len(lists.src), len(lists.start) - lists.first_link)
    graph = StaticGraph(
        np.zeros(lists.first_link + 1, np.uint32), np.empty(room, np.uint32), np.empty(room, np.uint32)
    )
    for owner in range(lists.first_link):
        for position in range(lists.start[owner], lists.start[owner + 1]):
            edge = lists.members[position]
            link = signed(lists.link[edge])
            if lists.members[lists.start[link]] == edge:
                graph.neighbours[found] = lists.src[edge] if owner & 1 else lists.dst[edge]
                graph.edge_counts[found] = list_size(lists, link)
                found += 1
        graph.start[owner + 1] = found
    return graph


@rare_step
def next_embedding(
    window: Window, walk: EmbeddingSearch, terms: EmbeddingTerms, term: int, is_first: bool
) -> bool:
    """Advance to a term's next embedding. Return False if there is none, or if the steps have run out.

    `is_first` starts the term afresh. The embedding's lists are left in the last node's row of `walk.lists`.
    """
    last = terms.node_counts[term] - 1
    node = 0 if is_first else last
    if is_first:
        walk.position[0], walk.end[0] = 1, window.lists.first_link // 2
    while walk.steps_left[0] >= 0 and not is_raised(walk.stop):
        if walk.position[node] == walk.end[node]:
            if node == 0:
                return False
            node -= 1
        elif _take_candidate(window, walk, terms, term, node) and _has_match(window, walk, node):
            if node == last:
                return True
            node += 1
            level = terms.levels[term, node]
            owner = 2 * walk.hosts[level["parent"]] + level["inward"]
            walk.position[node], walk.end[node] = walk.graph.start[owner], walk.graph.start[owner + 1]
    return False


@step
def _take_candidate(
    window: Window, walk: EmbeddingSearch, terms: EmbeddingTerms, term: int, node: int
) -> bool:
    """Give a node its next candidate as its host. Return False if that host is taken or has too few edges."""
    level, candidate = terms.levels[term, node], walk.position[node]
    walk.position[node] += 1
    walk.steps_left[0] -= 1
    if node and walk.graph.edge_counts[candidate] < level["on_link"]:
        return False
    host = walk.hosts[node] = signed(walk.graph.neighbours[candidate]) if node else candidate
    if list_size(window.lists, 2 * host) < level["out_degree"]:
        return False
    if list_size(window.lists, 2 * host + 1) < level["in_degree"]:
        return False
    for other in range(node):
        if walk.hosts[other] == host:
            return False
    return _find_lists(window, walk, terms, term, node)


@step
def _find_lists(window: Window, walk: EmbeddingSearch, terms: EmbeddingTerms, term: int, node: int) -> bool:
    """Fill in row `node` of `walk.lists`. Return False if a link that the term needs has no edges."""
    for place in range(len(walk.cursors)):
        src, dst = terms.ends[term, place, 0], terms.ends[term, place, 1]
        if max(src, dst) == node:
            owner = find_link(window.lists, window.pairs, walk.hosts[src], walk.hosts[dst])
            walk.steps_left[0] -= 1
            if not list_size(window.lists, owner):
                return False
        elif min(src, dst) == node:
            owner = 2 * walk.hosts[node] + (dst == node)
        else:
            owner = walk.lists[node - 1, place] if node else _NO_LIST
        walk.lists[node, place] = owner
    return True


@step
def _has_match(window: Window, walk: EmbeddingSearch, node: int) -> bool:
    """Return whether the lists known so far hold one edge each, in time order and within δ.

    Greedily taking the earliest edge that fits each position gives the earliest possible last edge. If that
    is more than δ after the first edge, no match can start more than δ before it, so the next attempt starts
    there.
    """
    members, start, marks, opening = window.lists.members, window.lists.start, window.marks, 0
    for place in range(len(walk.cursors)):
        walk.cursors[place] = 0
    while True:
        earliest, first, edge = opening, -1, -1
        for place in range(len(walk.cursors)):
            owner = walk.lists[node, place]
            if owner == _NO_LIST:
                continue
            begin, end = max(walk.cursors[place], signed(start[owner])), signed(start[owner + 1])
            walk.cursors[place] = seek(members, begin, end, earliest)
            walk.steps_left[0] -= 1
            if walk.cursors[place] == end:
                return False
            edge = signed(members[walk.cursors[place]])
            earliest, first = signed(marks.after[edge]), edge if first < 0 else first
        if edge < marks.beyond[first]:
            return True
        opening = signed(marks.oldest[edge])
