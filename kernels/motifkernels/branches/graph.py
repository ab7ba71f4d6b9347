"""A window as a static graph, whose pairs of nodes each hold their edges in time order.

Equal rows are collapsed: a *bundle* is all the edges of one link in one tick. A tick is known by its first
edge. A flood under a coarse clock thus shrinks to one bundle for each unit of time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Indices, signed
from motifkernels.jit import kernel, step
from motifkernels.window.index import Lists, Marks
from motifkernels.window.prepare import Window
from motifkernels.window.weights import first, is_plain, last

Int32s = NDArray[np.int32]

# The factors of `shifted` are below 4. With this many fraction bits a weight is good to 2e-7, and
# 2^35 factors can be added up in 63 bits.
FRACTION_BITS = 26


class Bundles(NamedTuple):
    start: Int32s  # pair p has the bundles from start[p] up to start[p + 1]
    tick: Int32s
    size: Int32s
    downward: Int32s  # 1 if the source has the higher number


class Graph(NamedTuple):
    bundles: Bundles
    start: Int32s  # node n has the entries of `neighbour` and `pair` from start[n] up to start[n + 1]
    neighbour: Int32s
    pair: Int32s
    load: Int32s  # for each node, the bundles that touch it


class Factors(NamedTuple):
    """An instance weighs unit × Σ opening[lane, its first tick] × closing[lane, its last tick]."""

    opening: Int32s
    closing: Int32s
    unit: float
    bits: int  # what a weight adds to a count, with one for the sign


@step
def credits_whole_ticks(window: Window) -> bool:
    """Bundles need this. It always holds for windows that are cut by time."""
    credited = window.weights.credited
    return bool(credited >= len(window.marks.before) or window.marks.before[credited] == credited)


@kernel
def factors_of(window: Window) -> Factors:
    weights, edges = window.weights, len(window.marks.before)
    opening = np.empty((len(weights.lanes), edges), np.int32)
    closing = np.empty((len(weights.lanes), edges), np.int32)
    bits = 0 if is_plain(weights) else FRACTION_BITS
    scale = np.sqrt(weights.unit) * (1 << bits)
    for lane in range(len(weights.lanes)):
        for edge in range(edges):
            opening[lane, edge] = int(first(weights, edge, lane) * scale + 0.5)
            closing[lane, edge] = int(last(weights, edge, lane) * scale + 0.5)
    return Factors(opening, closing, 1 / (1 << 2 * bits), 2 * bits + 3 if bits else 1)


@kernel
def graph_of(lists: Lists, marks: Marks) -> Graph:
    nodes, links = lists.first_link // 2, len(lists.start) - 1 - lists.first_link
    edges, pairs = len(lists.src), links // 2
    bundles = Bundles(int32s(pairs + 1), spare(edges), spare(edges), spare(edges))
    graph = Graph(bundles, int32s(nodes + 1), spare(links), spare(links), int32s(nodes))
    _count_bundles(lists, marks.before, graph, int32s(links))
    _place_bundles(lists, marks.before, graph, int32s(links))
    return graph


@kernel
def int32s(count: int) -> Int32s:
    array = spare(count)
    for index in range(count):
        array[index] = 0
    return array


@kernel
def spare(count: int) -> Int32s:
    """An array that is not cleared. Only the part that is written to takes memory."""
    return np.empty(count, np.int32)


@step
def _count_bundles(lists: Lists, ticks: Indices, graph: Graph, latest: Int32s) -> None:
    """Leave in both `start` arrays where each range ends. `latest` is for each link's last tick, plus 1."""
    start = graph.bundles.start
    for edge in range(len(lists.src)):
        link = signed(lists.link[edge]) - lists.first_link
        is_new, is_first = latest[link] <= signed(ticks[edge]), start[link >> 1] == 0
        latest[link] = signed(ticks[edge]) + 1
        start[link >> 1] += is_new
        for node in (lists.src[edge], lists.dst[edge]):
            graph.load[node] += is_new
            graph.start[node] += is_first
    for ends in (start, graph.start):
        for index in range(1, len(ends)):
            ends[index] += ends[index - 1]


@step
def _place_bundles(lists: Lists, ticks: Indices, graph: Graph, latest: Int32s) -> None:
    """Fill each range from its end, which moves its entry in `start` to its beginning.

    `latest` is for the bundle that each link placed last, plus 1.
    """
    bundles = graph.bundles
    for edge in range(len(lists.src) - 1, -1, -1):
        link, tick = signed(lists.link[edge]) - lists.first_link, signed(ticks[edge])
        if latest[link] and bundles.tick[latest[link] - 1] == tick:
            bundles.size[latest[link] - 1] += 1
            continue
        if not latest[link] and not latest[link ^ 1]:
            src, dst = signed(lists.src[edge]), signed(lists.dst[edge])
            for node, other in ((src, dst), (dst, src)):
                graph.start[node] -= 1
                graph.neighbour[graph.start[node]], graph.pair[graph.start[node]] = other, link >> 1
        latest[link] = bundles.start[link >> 1]
        bundle = bundles.start[link >> 1] = latest[link] - 1
        bundles.tick[bundle], bundles.size[bundle], bundles.downward[bundle] = tick, 1, link & 1


@step
def heaviest_load(graph: Graph) -> int:
    heaviest = 0
    for load in graph.load:
        heaviest = max(heaviest, load)
    return heaviest
