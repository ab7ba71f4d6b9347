"""Lists the embeddings of a term: the ways to give its nodes distinct hosts that have the links it needs.

The first node tries every host, and each later one the neighbours of an earlier one's host. Once an end of
an edge has a host, the edge has a list in the window's index: that of the host, or of the link if both ends
have one. A partial embedding is dropped unless its lists hold at least one run of edges in order within δ,
so hosts that were never active together cost little.

For `0>1 1>2 2>0 0>1` and a flood around the triangle a→b→c→a, there are three embeddings, however long
the flood.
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
    """Each link once. Those of a host's list l in the index are at [start[l], start[l + 1])."""

    start: Indices
    neighbours: Indices
    edge_counts: Indices


class EmbeddingSearch(NamedTuple):
    graph: StaticGraph
    hosts: Ints  # by node
    position: Ints  # for each node, the candidates that it has left
    end: Ints
    lists: Ints  # for each node, the list of every edge once that node has its host
    cursors: Ints
    steps_left: Ints  # one cell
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
    """Go on to a term's next embedding; False if there is none, or the steps have run out."""
    last = terms.node_counts[term] - 1
    node = 0 if is_first else last
    if is_first:
        walk.position[0], walk.end[0] = 1, window.lists.first_link // 2
    while walk.steps_left[0] >= 0 and not is_raised(walk.stop):
        if walk.position[node] == walk.end[node]:
            if node == 0:
                return False
            node -= 1
        elif _take_candidate(window, walk, terms, term, node) and _has_run(window, walk, node):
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
    """Give a node its next candidate; False if that host is taken, or lacks edges."""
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
def _has_run(window: Window, walk: EmbeddingSearch, node: int) -> bool:
    """Whether the lists known so far hold edges in order within δ.

    Taking the earliest edge that fits each place ends as early as any run can. If that is too late for the
    run's first edge, no run starts before δ ahead of that end.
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
