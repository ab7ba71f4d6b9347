"""The index of one window: which edges lie within δ of each edge, and the edges of each node and link.

Edges are numbered from 0 in time order. Each edge e gets four edge numbers, its marks, which express both δ
and the tie rule, so that a counter compares edge numbers and never times:

    [oldest[e], before[e])   the edges that precede e by at most δ
    [after[e], beyond[e])    the edges that follow e by at most δ

Each edge is in three lists: the edges out of its source, the edges into its target, and its link, which is
the edges from that source to that target. All lists lie end to end in one array, `members`, each in time
order. A position is an index into that array. Nodes are numbered from 1; list 2n holds the edges out of node
n, and list 2n + 1 those into it. The links come next, with the two directions of a pair side by side, so that
`link ^ 1` is the reverse link.

With δ = 5, these four edges are indexed as follows. The nodes a, b and c get the numbers 1, 2 and 3.

    edge            oldest  before  after  beyond   out of source  into target  link
    0   a>b at 1    0       0       1      3        list 2         list 5       list 10
    1   b>c at 2    0       1       3      3        list 4         list 7       list 12
    2   a>b at 2    0       1       3      3        list 2         list 5       list 10
    3   b>a at 9    3       3       4      4        list 4         list 3       list 11

To count `a>b b>c`, look in list 4, which holds the edges 1 and 3 out of b. Edge 0 can be followed by the
edges [1, 3), which include edge 1. For edge 2 the range is empty, since edge 1 has the same time and edge 3
is too late. So there is one instance.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Indices, Ints, signed
from motifkernels.compiler.machine import VECTOR_LENGTH
from motifkernels.compiler.memory import empty, zeros
from motifkernels.jit import kernel, step
from motifkernels.window.numbering import Numbering, give_number, number_of, prefetch_slot, room_for

# The six lists around an edge: two at each of its ends, its own link, and the reverse link. A variable
# called `kind` holds one of these, and one called `owner` holds the number of a list.
OUT_OF_SOURCE, INTO_SOURCE, OUT_OF_TARGET, INTO_TARGET, SAME_WAY, WAY_BACK = range(6)
# A hash slot is prefetched this many edges before it is needed.
_PREFETCH_DISTANCE = 24


class Marks(NamedTuple):
    """For each edge, the edge numbers that bound what can share an instance with it.

    Edges that tie with it under `strict` lie in [before, after), together with the edge itself.
    """

    oldest: Indices  # the first edge that is at most δ earlier
    before: Indices  # one past the last edge that can precede it
    after: Indices  # the first edge that can follow it
    beyond: Indices  # the first edge that is more than δ later, or the number of edges


class Lists(NamedTuple):
    """A window's edges, sorted into a list for each direction of each node and of each pair of nodes."""

    src: Indices  # for each edge, the number of its source node
    dst: Indices  # for each edge, the number of its target node
    link: Indices  # for each edge, the number of its link's list
    start: Indices  # list l is members[start[l] : start[l + 1]]
    members: Indices  # edge numbers; VECTOR_LENGTH spare cells follow, as `seek` reads past a list's end
    # The number of the first list after those of the nodes. It and the next are always empty, and stand for
    # any pair that has no edges. `first_link // 2` is the size of an array that is indexed by node.
    first_link: int


@step
def is_too_old(earlier: int, later: int, delta: int) -> bool:
    """Whether more than δ lies between two times, whose difference may not fit in 63 bits."""
    return bool(np.uint64(later) - np.uint64(earlier) > np.uint64(delta))


@kernel
def mark_times(time: Ints, delta: int, strict: bool) -> Marks:
    """Compute the marks from sorted times. With `strict`, edges of equal time cannot follow each other."""
    count = len(time)
    oldest, before = empty(count, np.uint32), empty(count, np.uint32)
    after, beyond = empty(count, np.uint32), zeros(count, np.uint32)
    tail = group = 0
    for edge in range(count):
        while is_too_old(time[tail], time[edge], delta):
            tail += 1
        group = group if strict and time[edge] == time[group] else edge
        oldest[edge], before[edge] = tail, group
        beyond[tail] = after[group] = edge + 1
    # So far `beyond` is set only at edges that are some edge's `oldest`, and `after` at the first of a tie.
    head = 0
    for edge in range(count):
        head = max(head, signed(beyond[edge]))
        beyond[edge], after[edge] = head, after[before[edge]]
    return Marks(oldest, before, after, beyond)


@kernel
def list_edges(src_keys: Ints, dst_keys: Ints, salt: int) -> tuple[Lists, Numbering, Numbering]:
    """Build the lists from node keys. Also return the numberings of the nodes and of the pairs of nodes."""
    count = len(src_keys)
    src, dst, link = empty(count, np.uint32), empty(count, np.uint32), empty(count, np.uint32)
    nodes, pairs = room_for(2 * count, salt), room_for(count, salt)
    for edge in range(count):
        coming = min(edge + _PREFETCH_DISTANCE, count - 1)
        prefetch_slot(nodes, src_keys[coming])
        prefetch_slot(nodes, dst_keys[coming])
        src[edge], dst[edge] = give_number(nodes, src_keys[edge]), give_number(nodes, dst_keys[edge])
    first_link = 2 * (nodes.keys[0] + 1)
    for edge in range(count):
        coming = min(edge + _PREFETCH_DISTANCE, count - 1)
        prefetch_slot(pairs, _pair_key(signed(src[coming]), signed(dst[coming])))
        pair = give_number(pairs, _pair_key(signed(src[edge]), signed(dst[edge])))
        link[edge] = first_link + 2 * pair + (src[edge] > dst[edge])
    start = zeros(first_link + 2 * (pairs.keys[0] + 1) + 1, np.uint32)
    lists = Lists(src, dst, link, start, empty(3 * count + VECTOR_LENGTH, np.uint32)[: 3 * count], first_link)
    _sort_into_lists(lists)
    return lists, nodes, pairs


@step
def _sort_into_lists(lists: Lists) -> None:
    """Fill in `start` and `members` by a counting sort."""
    start, members = lists.start, lists.members
    for edge in range(len(lists.src)):
        pass_edge(lists, edge, start)
    for owner in range(1, len(start)):
        start[owner] += start[owner - 1]
    # Filling each list from its end moves its entry in `start` to its beginning.
    for edge in range(len(lists.src) - 1, -1, -1):
        for owner in own_lists(lists, edge):
            start[owner] -= 1
            members[start[owner]] = edge


@step
def own_lists(lists: Lists, edge: int) -> tuple[int, int, int]:
    """Return the three lists that hold an edge: out of its source, into its target, and its link."""
    return 2 * signed(lists.src[edge]), 2 * signed(lists.dst[edge]) + 1, signed(lists.link[edge])


@step
def pass_edge(lists: Lists, edge: int, positions: Indices) -> None:
    """Add 1 to the entry in `positions` of each of the three lists that hold the edge."""
    out_of, into, link = own_lists(lists, edge)
    positions[out_of] += 1
    positions[into] += 1
    positions[link] += 1


@step
def list_around(lists: Lists, edge: int, kind: int) -> int:
    """Return the number of one of the six lists around an edge. `kind` is OUT_OF_SOURCE or the like."""
    if kind >= SAME_WAY:
        return signed(lists.link[edge]) ^ (kind & 1)
    return 2 * signed(lists.dst[edge] if kind >= OUT_OF_TARGET else lists.src[edge]) + (kind & 1)


@step
def find_link(lists: Lists, pairs: Numbering, src: int, dst: int) -> int:
    """Return the list of the edges from node `src` to node `dst`. It is empty if there are none."""
    return lists.first_link + 2 * number_of(pairs, _pair_key(src, dst)) + (src > dst)


@step
def list_size(lists: Lists, owner: int) -> int:
    return signed(lists.start[owner + 1]) - signed(lists.start[owner])


@step
def _pair_key(one: int, other: int) -> int:
    return min(one, other) << 32 | max(one, other)
