"""Turns a window into a static graph in which each pair of nodes holds its edges in time order.

A *tick* is a group of edges of which an instance may use only one: all the edges of one time under the tie
rule `strict`, and a single edge under `arrival`. It is identified by the number of its first edge. A *bundle*
is all the edges of one link in one tick, stored once with their number. A flood with coarse timestamps thus
shrinks to one bundle for each unit of time.

For example, take the edges u→v at time 1, u→v at 1 again, v→u at 2 and u→w at 3, under `strict`. The pair {u,
v} has a bundle of size 2 at tick 0 and one of size 1 at tick 2. The pair {u, w} has one of size 1 at tick 3.
The loads of u, v and w are 3, 2 and 1.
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

# The weight factors of the estimator `shifted` are below 4. With this many fraction bits, a weight is
# accurate to 2e-7 and a sum of 2^35 factors fits in 63 bits.
FRACTION_BITS = 26


class Bundles(NamedTuple):
    start: Int32s  # pair p has the bundles from start[p] up to start[p + 1]
    tick: Int32s
    size: Int32s  # the number of edges in the bundle
    downward: Int32s  # 1 if the edges run from the pair's higher-numbered node to the other


class Graph(NamedTuple):
    bundles: Bundles
    start: Int32s  # node n has the entries of `neighbour` and `pair` from start[n] up to start[n + 1]
    neighbour: Int32s
    pair: Int32s
    load: Int32s  # for each node, the number of bundles that touch it


class Factors(NamedTuple):
    """The weights of `window.weights`, rounded to 32 bits so that the counters' products stay small.

    An instance weighs unit × Σ opening[lane, its first tick] × closing[lane, its last tick], summed over the
    lanes.
    """

    opening: Int32s
    closing: Int32s
    unit: float
    bits: int  # how many bits a weight adds to a count, including one for the sign


@step
def credits_whole_ticks(window: Window) -> bool:
    """Return whether the window's first credited edge starts a tick.

    A bundle has one weight, so it cannot mix credited edges with those of the look-back. Windows that are cut
    by time always pass this test.
    """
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
    """Build the graph by a counting sort: one pass sizes the ranges, and a second pass fills them."""
    nodes, links = lists.first_link // 2, len(lists.start) - 1 - lists.first_link
    edges, pairs = len(lists.src), links // 2
    bundles = Bundles(zero_int32s(pairs + 1), empty_int32s(edges), empty_int32s(edges), empty_int32s(edges))
    graph = Graph(
        bundles, zero_int32s(nodes + 1), empty_int32s(links), empty_int32s(links), zero_int32s(nodes)
    )
    _count_bundles(lists, marks.before, graph, zero_int32s(links))
    _place_bundles(lists, marks.before, graph, zero_int32s(links))
    return graph


@kernel
def zero_int32s(count: int) -> Int32s:
    """Allocate an array of zeros."""
    array = empty_int32s(count)
    for index in range(count):
        array[index] = 0
    return array


@kernel
def empty_int32s(count: int) -> Int32s:
    """Allocate an array without clearing it, so that only the part that is written to takes memory."""
    return np.empty(count, np.int32)


@step
def _count_bundles(lists: Lists, ticks: Indices, graph: Graph, latest: Int32s) -> None:
    """Count each node's load, and leave in both `start` arrays the index at which each range ends.

    `latest` is scratch space, all 0 at first. It holds each link's most recent tick, plus 1.
    """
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
    """Write the bundles and the neighbours, going through the edges from the last to the first.

    Each range is filled from its end, which moves its entry in `start` to its beginning. `latest` is scratch
    space, all 0 at first. It holds the index of the bundle that each link placed last, plus 1.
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
