"""Counts the stars and two-node instances through each edge, in linear sweeps.

Every edge of such a motif touches one node, the centre, and its other node is a leaf. A wedge is two edges at
one centre, in time order and within δ. The sweep holds the edges of the last δ, and keeps count of the wedges
among them. A new edge is the last edge of one instance for each wedge held at its centre. Shapes are named by
their leaves in time order, so `aba` returns to its first leaf.

Take c>x at 1, c>y at 2, c>x at 3 and c>z at 4, with δ = 5. When c>z arrives, c holds three wedges, with the
leaves xy, xx and yx. So c>z ends one `aab`, and three `abc`, a shape whose leaves may coincide here. `terms`
subtracts the first from the second, which leaves two instances of `fan-out`.

Run on reversed time, the same sweep counts the instances that begin at each edge. An edge is the middle of an
instance for each wedge that begins before it and ends after it. Those are all the wedges of its centre, less
those that are closed, meaning complete, once either sweep has passed the edge.

Edges that tie under `strict` enter and expire as one group, so that they never form a wedge together.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Indices, Ints, signed
from motifkernels.attribution.ledger import CreditTable, Terms, credit
from motifkernels.compiler.memory import empty, zeros
from motifkernels.jit import kernel, step
from motifkernels.window.prepare import Window

SHAPES = ("aaa", "aab", "aba", "abb", "abc")
MIDDLE_SHAPES = ("aba", "abc")


def cell_of(shapes: tuple[str, ...], shape: str, centre_end: int, earlier_way: int, later_way: int) -> int:
    """Return the index of a count among an edge's cells.

    `centre_end` is 0 if the edge's source is the centre, and 1 if its target is. The two ways are those of
    the wedge's edges: 0 for out of the centre, and 1 for into it.
    """
    return 4 * (len(shapes) * centre_end + shapes.index(shape)) + 2 * earlier_way + later_way


class StarTerms(NamedTuple):
    """The terms of one direction of time."""

    ending: Terms  # for the instances that end at an edge
    closed: Terms  # for the wedges that are closed once the edge and its ties have entered
    total: Terms  # for all the wedges of the window


class _Sequence(NamedTuple):
    """A window's edges in the order of the sweep."""

    src: Indices
    dst: Indices
    link: Indices  # counted from the first link
    oldest: Indices  # the first edge that is still held when this one arrives
    tie_end: Indices  # the first edge after this one and its ties


class _Counters(NamedTuple):
    """Running totals of edges and wedges, kept once for nodes and once for links.

    The sweep holds `entered − expired` edges and `closed − opened` wedges. In `entered` and `expired`, a link
    has one entry, and a node has two: for the edges out of it, and for those into it.
    """

    entered: Ints
    expired: Ints
    closed: Ints  # wedges whose later edge has entered, by the ways of their two edges
    opened: Ints  # wedges whose earlier edge has expired


class _Sweep(NamedTuple):
    nodes: _Counters  # a node's wedges: four with the same leaf twice, then four with any leaves
    links: _Counters  # a pair's four kinds of wedge, where way 0 is the direction of its even-numbered link
    # For each link and each of the four lists at its ends, a sum over the link's held edges: how many edges
    # of that list had entered just before the edge and its ties did, and how many just after. These give the
    # wedges that have one edge on the link and the other anywhere at the centre.
    before: Ints
    after: Ints


@kernel
def credit_stars(window: Window, forward: StarTerms, backward: StarTerms, ledger: CreditTable) -> None:
    """Run the forward sweep and the backward one, each only if it has terms to credit."""
    lists, marks = window.lists, window.marks
    count, nodes, links = len(lists.src), lists.first_link // 2, len(lists.start) - 1 - lists.first_link
    link = empty(count, np.uint32)
    for edge in range(count):
        link[edge] = lists.link[edge] - lists.first_link
    if len(forward.ending) or len(forward.closed):
        _sweep(
            _Sequence(lists.src, lists.dst, link, marks.oldest, marks.after), nodes, links, forward, ledger
        )
    if len(backward.ending) or len(backward.closed):
        cells, rows = empty(5 * count, np.uint32).reshape(5, count), np.empty((count, 2), np.int64)
        mirror = _Sequence(cells[0], cells[1], cells[2], cells[3], cells[4])
        for turn in range(count):
            edge = count - 1 - turn
            mirror.src[turn], mirror.dst[turn], mirror.link[turn] = (
                lists.src[edge],
                lists.dst[edge],
                link[edge],
            )
            mirror.oldest[turn], mirror.tie_end[turn] = (
                count - marks.beyond[edge],
                count - marks.before[edge],
            )
            rows[turn, 0], rows[turn, 1] = ledger.rows[edge, 0], ledger.rows[edge, 1]
        _sweep(mirror, nodes, links, backward, CreditTable(rows, ledger.counts, ledger.sign))


@kernel
def _sweep(edges: _Sequence, nodes: int, links: int, terms: StarTerms, ledger: CreditTable) -> None:
    """Go through the edges one group of ties at a time: expire old edges, credit the group, and enter it."""
    sweep = _Sweep(
        _counters(2 * nodes, 8 * nodes),
        _counters(links, 2 * links),
        zeros(4 * links, np.int64),
        zeros(4 * links, np.int64),
    )
    cells = np.empty(8 * len(SHAPES), np.int64)
    tail = begin = 0
    while begin < len(edges.src):
        end = signed(edges.tie_end[begin])
        while tail < edges.oldest[begin]:
            _expire(sweep, edges, tail, signed(edges.tie_end[tail]))
            tail = signed(edges.tie_end[tail])
        for edge in range(begin, end):
            if _read_endings(sweep, edges, edge, cells):
                credit(ledger, edge, cells, terms.ending)
        _enter(sweep, edges, begin, end)
        for edge in range(begin, end if len(terms.closed) else begin):
            _read_closed(sweep, edges, edge, cells)
            credit(ledger, edge, cells, terms.closed)
        begin = end
    for edge in range(len(edges.src) if len(terms.total) else 0):
        _read_closed(sweep, edges, edge, cells)
        credit(ledger, edge, cells, terms.total)


@kernel
def _counters(lists: int, wedges: int) -> _Counters:
    return _Counters(
        zeros(lists, np.int64), zeros(lists, np.int64), zeros(wedges, np.int64), zeros(wedges, np.int64)
    )


@step
def _held(counters: _Counters, row: int) -> int:
    return int(counters.entered[row] - counters.expired[row])


@step
def _centre(edges: _Sequence, edge: int, end: int) -> tuple[int, int]:
    """Take the edge's source (`end` 0) or target as the centre. Return it, and its link to the other end."""
    return signed(edges.dst[edge] if end else edges.src[edge]), signed(edges.link[edge]) ^ end


@step
def _pair_cell(outward: int, earlier_way: int, later_way: int) -> int:
    """Return the index of a pair's wedge count, for ways as seen from the source of the link `outward`."""
    return 4 * (outward >> 1) + 2 * (outward & 1 ^ earlier_way) + (outward & 1 ^ later_way)


@step
def _enter(sweep: _Sweep, edges: _Sequence, begin: int, end: int) -> None:
    """Start to hold the group of ties [begin, end), and count the wedges that it closes."""
    for edge in range(begin, end):
        _add_wedges(sweep, edges, edge, sweep.nodes.closed, sweep.links.closed, True)
        _add_positions(edges, edge, sweep.before, sweep.nodes.entered, 1)
    for edge in range(begin, end):
        _pass(edges, edge, sweep.nodes.entered, sweep.links.entered)
    for edge in range(begin, end):
        _add_positions(edges, edge, sweep.after, sweep.nodes.entered, 1)


@step
def _expire(sweep: _Sweep, edges: _Sequence, begin: int, end: int) -> None:
    """Stop holding the group of ties [begin, end), and count the wedges that it began as `opened`."""
    for edge in range(begin, end):
        _add_positions(edges, edge, sweep.before, sweep.nodes.expired, -1)
    for edge in range(begin, end):
        _pass(edges, edge, sweep.nodes.expired, sweep.links.expired)
    for edge in range(begin, end):
        _add_positions(edges, edge, sweep.after, sweep.nodes.expired, -1)
        _add_wedges(sweep, edges, edge, sweep.nodes.opened, sweep.links.opened, False)


@step
def _pass(edges: _Sequence, edge: int, by_node: Ints, by_link: Ints) -> None:
    """Count the edge once in each of its three lists."""
    by_node[2 * signed(edges.src[edge])] += 1
    by_node[2 * signed(edges.dst[edge]) + 1] += 1
    by_link[edges.link[edge]] += 1


@step
def _add_positions(edges: _Sequence, edge: int, sums: Ints, passed: Ints, sign: int) -> None:
    """Add `sign` times the counts in `passed` of the four lists at an edge's ends to its link's `sums`."""
    link = signed(edges.link[edge])
    for end in range(2):
        centre, _ = _centre(edges, edge, end)
        for way in range(2):
            sums[4 * link + 2 * end + way] += sign * passed[2 * centre + way]


@step
def _add_wedges(
    sweep: _Sweep, edges: _Sequence, edge: int, by_node: Ints, by_pair: Ints, later: bool
) -> None:
    """Add the wedges that an edge forms with the held edges, as the later of the two or as the earlier."""
    for end in range(2):
        centre, outward = _centre(edges, edge, end)
        for way in range(2):
            earlier_way, later_way = (way, end) if later else (end, way)
            cell, same_leaf = 8 * centre + 2 * earlier_way + later_way, _held(sweep.links, outward ^ way)
            by_node[cell] += same_leaf
            by_node[cell + 4] += _held(sweep.nodes, 2 * centre + way)
            if end == 0:
                by_pair[_pair_cell(outward, earlier_way, later_way)] += same_leaf


@step
def _read_endings(sweep: _Sweep, edges: _Sequence, edge: int, cells: Ints) -> bool:
    """Fill `cells` with the numbers of instances that end at the edge, laid out by `cell_of` with SHAPES.

    Returns False, and fills nothing, if neither end of the edge holds two edges.
    """
    nodes, links = sweep.nodes, sweep.links
    src, dst = 2 * signed(edges.src[edge]), 2 * signed(edges.dst[edge])
    if max(_held(nodes, src) + _held(nodes, src + 1), _held(nodes, dst) + _held(nodes, dst + 1)) < 2:
        return False
    for end in range(2):
        centre, outward = _centre(edges, edge, end)
        for ways in range(4):
            earlier_way, later_way = ways >> 1, ways & 1
            earlier_link, later_link = outward ^ earlier_way, outward ^ later_way
            at_pair, at_node = _pair_cell(outward, earlier_way, later_way), 8 * centre + ways
            on_pair = links.closed[at_pair] - links.opened[at_pair]
            pair_then_any = _held(links, earlier_link) * nodes.entered[2 * centre + later_way]
            pair_then_any -= sweep.after[4 * earlier_link + 2 * earlier_way + later_way]
            any_then_pair = sweep.before[4 * later_link + 2 * later_way + earlier_way]
            any_then_pair -= _held(links, later_link) * nodes.expired[2 * centre + earlier_way]
            cell = 20 * end + ways
            cells[cell] = on_pair
            cells[cell + 4] = nodes.closed[at_node] - nodes.opened[at_node] - on_pair
            cells[cell + 8] = pair_then_any - on_pair
            cells[cell + 12] = any_then_pair - on_pair
            cells[cell + 16] = nodes.closed[at_node + 4] - nodes.opened[at_node + 4]
    return True


@step
def _read_closed(sweep: _Sweep, edges: _Sequence, edge: int, cells: Ints) -> None:
    """Fill `cells` with the wedges closed so far at the edge's ends, by `cell_of` with MIDDLE_SHAPES.

    For `aba` these are the wedges with one leaf twice, other than the edge's own leaf. For `abc` they are
    all.
    """
    for end in range(2):
        centre, outward = _centre(edges, edge, end)
        for ways in range(4):
            on_pair = sweep.links.closed[_pair_cell(outward, ways >> 1, ways & 1)]
            cells[8 * end + ways] = sweep.nodes.closed[8 * centre + ways] - on_pair
            cells[8 * end + 4 + ways] = sweep.nodes.closed[8 * centre + 4 + ways]
