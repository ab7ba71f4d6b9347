"""How many pairs and stars end at each edge, in one linear sweep.

Every edge of such a motif touches one node, the centre. The sweep holds the edges of the last δ, and
counts the wedges among them: two edges in time order at one centre. An edge ends one instance for each
wedge that it finds. The shapes are named by their leaves in time order, so `aba` returns to its first leaf.

Take c>x, c>y, c>x, c>z within δ. When c>z comes, c has three outgoing wedges, one of them with the same
leaf twice. So c>z ends one `aab`, and three `abc`, whose leaves may coincide here.

Run on reversed time, the same sweep counts the instances that begin at each edge. The wedges that have an
edge in their middle are all those of its centre, less those that have closed by then in either direction.
Edges of equal time, a tick, come and go together, so that they never form a wedge.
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
    """Where a count is among an edge's cells. A way is 0 for out of the centre, and 1 for into it."""
    return 4 * (len(shapes) * centre_end + shapes.index(shape)) + 2 * earlier_way + later_way


class StarTerms(NamedTuple):
    """The terms of one direction of time."""

    ending: Terms  # for the instances that end at an edge
    closed: Terms  # for the wedges that have closed by the end of its tick
    total: Terms  # for all the wedges of the window


class _Sequence(NamedTuple):
    """A window's edges in the order of the sweep."""

    src: Indices
    dst: Indices
    link: Indices  # counted from the first link
    oldest: Indices
    tick_end: Indices


class _Counters(NamedTuple):
    """For nodes, or for links. A node has two rows in `entered` and `expired`: out of it, and into it."""

    entered: Ints
    expired: Ints
    closed: Ints  # wedges whose later edge has entered, by the ways of their two edges
    opened: Ints  # wedges whose earlier edge has expired


class _Sweep(NamedTuple):
    nodes: _Counters  # a node's wedges: four with the same leaf twice, then four with any leaves
    links: _Counters  # the wedges are by pair, with ways as the pair's even link sees them
    # For each link, summed over its held edges: how many edges each of the four lists at its ends had had
    # before that edge's tick, and after it.
    before: Ints
    after: Ints


@kernel
def credit_stars(window: Window, forward: StarTerms, backward: StarTerms, ledger: CreditTable) -> None:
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
            mirror.oldest[turn], mirror.tick_end[turn] = (
                count - marks.beyond[edge],
                count - marks.before[edge],
            )
            rows[turn, 0], rows[turn, 1] = ledger.rows[edge, 0], ledger.rows[edge, 1]
        _sweep(mirror, nodes, links, backward, CreditTable(rows, ledger.counts, ledger.sign))


@kernel
def _sweep(edges: _Sequence, nodes: int, links: int, terms: StarTerms, ledger: CreditTable) -> None:
    sweep = _Sweep(
        _counters(2 * nodes, 8 * nodes),
        _counters(links, 2 * links),
        zeros(4 * links, np.int64),
        zeros(4 * links, np.int64),
    )
    cells = np.empty(8 * len(SHAPES), np.int64)
    tail = begin = 0
    while begin < len(edges.src):
        end = signed(edges.tick_end[begin])
        while tail < edges.oldest[begin]:
            _expire(sweep, edges, tail, signed(edges.tick_end[tail]))
            tail = signed(edges.tick_end[tail])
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
    """One end of an edge as the centre: the node, and its link out to the other end."""
    return signed(edges.dst[edge] if end else edges.src[edge]), signed(edges.link[edge]) ^ end


@step
def _pair_cell(outward: int, earlier_way: int, later_way: int) -> int:
    return 4 * (outward >> 1) + 2 * (outward & 1 ^ earlier_way) + (outward & 1 ^ later_way)


@step
def _enter(sweep: _Sweep, edges: _Sequence, begin: int, end: int) -> None:
    for edge in range(begin, end):
        _add_wedges(sweep, edges, edge, sweep.nodes.closed, sweep.links.closed, True)
        _add_places(edges, edge, sweep.before, sweep.nodes.entered, 1)
    for edge in range(begin, end):
        _pass(edges, edge, sweep.nodes.entered, sweep.links.entered)
    for edge in range(begin, end):
        _add_places(edges, edge, sweep.after, sweep.nodes.entered, 1)


@step
def _expire(sweep: _Sweep, edges: _Sequence, begin: int, end: int) -> None:
    for edge in range(begin, end):
        _add_places(edges, edge, sweep.before, sweep.nodes.expired, -1)
    for edge in range(begin, end):
        _pass(edges, edge, sweep.nodes.expired, sweep.links.expired)
    for edge in range(begin, end):
        _add_places(edges, edge, sweep.after, sweep.nodes.expired, -1)
        _add_wedges(sweep, edges, edge, sweep.nodes.opened, sweep.links.opened, False)


@step
def _pass(edges: _Sequence, edge: int, by_node: Ints, by_link: Ints) -> None:
    by_node[2 * signed(edges.src[edge])] += 1
    by_node[2 * signed(edges.dst[edge]) + 1] += 1
    by_link[edges.link[edge]] += 1


@step
def _add_places(edges: _Sequence, edge: int, sums: Ints, passed: Ints, sign: int) -> None:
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
    """Fill in the instances that end at an edge, in the order of SHAPES. False if neither end has a wedge."""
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
    """Fill in the wedges closed so far that an edge could be the middle of, in the order of MIDDLE_SHAPES."""
    for end in range(2):
        centre, outward = _centre(edges, edge, end)
        for ways in range(4):
            on_pair = sweep.links.closed[_pair_cell(outward, ways >> 1, ways & 1)]
            cells[8 * end + ways] = sweep.nodes.closed[8 * centre + ways] - on_pair
            cells[8 * end + 4 + ways] = sweep.nodes.closed[8 * centre + 4 + ways]
