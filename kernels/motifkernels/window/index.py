"""The index of one window: every edge's place in time, and the lists that it belongs to.

Edges are numbered in time order. Four marks then stand for δ and the tie rule, and no counter looks at
a time again. For an edge e:

    [oldest[e], before[e])   the edges that precede e by at most δ
    [after[e], beyond[e])    the edges that follow e by at most δ

Each edge is in three lists: out of its source, into its target, and its link (source to target). All
lists lie in one array, `members`, each in time order. List 2n is out of node n and 2n + 1 is into it.
The links come next, the two directions side by side, so that `link ^ 1` is the way back.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Indices, Ints, signed
from motifkernels.compiler.machine import VECTOR_LENGTH
from motifkernels.compiler.memory import empty, zeros
from motifkernels.jit import kernel, step
from motifkernels.window.numbering import Numbering, expect, give_number, number_of, room_for

# The six lists around an edge.
OUT_OF_SOURCE, INTO_SOURCE, OUT_OF_TARGET, INTO_TARGET, SAME_WAY, WAY_BACK = range(6)
_FORESIGHT = 24


class Marks(NamedTuple):
    oldest: Indices
    before: Indices
    after: Indices
    beyond: Indices


class Lists(NamedTuple):
    src: Indices
    dst: Indices
    link: Indices
    start: Indices  # list l is members[start[l] : start[l + 1]]
    members: Indices  # VECTOR_LENGTH spare cells lie past its end
    first_link: int  # the lists of pair 0, which are empty, so that a missing link reads as one


@step
def is_too_old(earlier: int, later: int, delta: int) -> bool:
    """Whether more than δ lies between two times, whose difference may not fit in 63 bits."""
    return bool(np.uint64(later) - np.uint64(earlier) > np.uint64(delta))


@kernel
def mark_times(time: Ints, delta: int, strict: bool) -> Marks:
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
    head = 0
    for edge in range(count):
        head = max(head, signed(beyond[edge]))
        beyond[edge], after[edge] = head, after[before[edge]]
    return Marks(oldest, before, after, beyond)


@kernel
def list_edges(src_keys: Ints, dst_keys: Ints, salt: int) -> tuple[Lists, Numbering, Numbering]:
    """The lists, and the numbers given to nodes and to pairs of nodes."""
    count = len(src_keys)
    src, dst, link = empty(count, np.uint32), empty(count, np.uint32), empty(count, np.uint32)
    nodes, pairs = room_for(2 * count, salt), room_for(count, salt)
    for edge in range(count):
        coming = min(edge + _FORESIGHT, count - 1)
        expect(nodes, src_keys[coming])
        expect(nodes, dst_keys[coming])
        src[edge], dst[edge] = give_number(nodes, src_keys[edge]), give_number(nodes, dst_keys[edge])
    first_link = 2 * (nodes.keys[0] + 1)
    for edge in range(count):
        coming = min(edge + _FORESIGHT, count - 1)
        expect(pairs, _pair_key(signed(src[coming]), signed(dst[coming])))
        pair = give_number(pairs, _pair_key(signed(src[edge]), signed(dst[edge])))
        link[edge] = first_link + 2 * pair + (src[edge] > dst[edge])
    start = zeros(first_link + 2 * (pairs.keys[0] + 1) + 1, np.uint32)
    lists = Lists(src, dst, link, start, empty(3 * count + VECTOR_LENGTH, np.uint32)[: 3 * count], first_link)
    _sort_into_lists(lists)
    return lists, nodes, pairs


@step
def _sort_into_lists(lists: Lists) -> None:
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
    return 2 * signed(lists.src[edge]), 2 * signed(lists.dst[edge]) + 1, signed(lists.link[edge])


@step
def pass_edge(lists: Lists, edge: int, positions: Indices) -> None:
    """Move a position in each list past an edge."""
    out_of, into, link = own_lists(lists, edge)
    positions[out_of] += 1
    positions[into] += 1
    positions[link] += 1


@step
def list_around(lists: Lists, edge: int, kind: int) -> int:
    """One of the six lists around an edge."""
    if kind >= SAME_WAY:
        return signed(lists.link[edge]) ^ (kind & 1)
    return 2 * signed(lists.dst[edge] if kind >= OUT_OF_TARGET else lists.src[edge]) + (kind & 1)


@step
def find_link(lists: Lists, pairs: Numbering, src: int, dst: int) -> int:
    return lists.first_link + 2 * number_of(pairs, _pair_key(src, dst)) + (src > dst)


@step
def list_size(lists: Lists, owner: int) -> int:
    return signed(lists.start[owner + 1]) - signed(lists.start[owner])


@step
def _pair_key(one: int, other: int) -> int:
    return min(one, other) << 32 | max(one, other)
