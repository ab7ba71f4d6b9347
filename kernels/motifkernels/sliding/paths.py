"""Paths of three edges, `relay` among them, in O(m^1.5 log m) at worst.

A path is a link with one more edge at each end. For each link, its own list and the shorter of the two end
lists are scanned against each other, with the longer end list as the far list of `triples`. The count
includes walks whose ends meet; the recipe takes those off.

Take a>b at 1, b>c at 2, and c>d at 3 and at 9, with δ = 5. For the link b>c, the list into b is the shorter.
Its edge at 1 sees one edge of the link, and one edge out of c by time 6. The link's edge then takes off the
edges out of c that precede it, of which there are none. That leaves one relay.

In dense traffic nearly all the work is finding places in the lists of a few busy nodes. So links are taken
in order of their far list, which keeps that list in the cache, and it gets a directory that makes each
search one step, whatever the search before it found.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.jit import kernel, step
from motifkernels.machine import GLANCE, is_raised
from motifkernels.sliding.stars import AHEAD, BACK
from motifkernels.sliding.triples import UNWANTED, Slots, look_ahead, look_back, slots_at
from motifkernels.window.index import Lists, list_around, list_size
from motifkernels.window.memory import empty, zeros
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

# The columns of `ends`: a list at each end of the link, and the neighbours that a middle edge needs.
AT_SOURCE, AT_TARGET, NEEDS = range(3)
# How far, as a share of the allowance, the steps may run ahead of the links that are done.
_HEAD_START = 0.25


class _FarList(NamedTuple):
    """The window's edge numbers are cut into equal ranges, and `directory` has where each begins here."""

    directory: Indices
    ranges_per_edge: int  # with 32 bits of fraction
    stop: int


@kernel
def tally_paths(
    window: Window, tables: tuple[Ints, Ints], neighbours: Indices, tallies: Ints, allowance: int, stop: Bytes
) -> bool:
    """False if a path used up the allowance of steps, or was well on the way to it.

    A row of `ends` has two rows in `slots`: for when its first list is scanned, and for when its second is.
    """
    lists, (ends, slots) = window.lists, tables
    directory = empty(len(lists.src) + 1, np.uint32)
    for row in range(len(ends)):
        kinds = ends[row, AT_SOURCE], ends[row, AT_TARGET]
        edges = _middle_edges(lists, neighbours, ends[row, NEEDS], kinds)
        if not _tally_links(window, edges, kinds, slots, 2 * row, directory, tallies, allowance, stop):
            return False
    return True


@step
def _tally_links(
    window: Window,
    edges: Indices,
    kinds: tuple[int, int],
    slots: Ints,
    slots_row: int,
    directory: Indices,
    tallies: Ints,
    allowance: int,
    stop: Bytes,
) -> bool:
    steps, listed, ranges_per_edge = 0, -1, 0
    for done in range(len(edges)):
        short, long, swap = _end_lists(window.lists, signed(edges[done]), kinds)
        if long != listed:
            listed, ranges_per_edge = long, _fill_directory(window.lists, long, directory)
        far = _FarList(directory, ranges_per_edge, signed(window.lists.start[long + 1]))
        link = signed(window.lists.link[edges[done]])
        for order in range(2):
            wanted = slots_at(slots, slots_row + swap, order)
            if max(wanted[0], wanted[1], wanted[2]) != UNWANTED:
                earlier, later = (short, link) if order else (link, short)
                steps += _scan(window, tallies, wanted, later, earlier, far, BACK)
                steps += _scan(window, tallies, wanted, earlier, later, far, AHEAD)
        if steps > allowance * min(1.0, done / len(edges) + _HEAD_START) or is_raised(stop):
            return False
    return True


@step
def _end_lists(lists: Lists, edge: int, kinds: tuple[int, int]) -> tuple[int, int, bool]:
    """The shorter and the longer of the lists at an edge's ends, and whether its target has the shorter."""
    at_source, at_target = list_around(lists, edge, kinds[0]), list_around(lists, edge, kinds[1])
    swap = list_size(lists, at_source) > list_size(lists, at_target)
    return (at_target if swap else at_source), (at_source if swap else at_target), swap


@kernel
def _middle_edges(lists: Lists, neighbours: Indices, needs: int, kinds: tuple[int, int]) -> Indices:
    """For each link, its first edge that has neighbours within δ on all the sides in `needs`.

    A link with no such edge cannot be the middle of a path. The edges come sorted by their longer end list.
    """
    found, count = empty(len(neighbours), np.uint32), 0
    taken = zeros(len(lists.start), np.bool_)
    for edge in range(len(neighbours)):
        fits = neighbours[edge] & needs == needs
        found[count] = edge
        count += fits & ~taken[lists.link[edge]]
        taken[lists.link[edge]] |= fits
    ends, ordered = zeros(lists.first_link, np.uint32), empty(count, np.uint32)
    for edge in found[:count]:
        ends[_end_lists(lists, signed(edge), kinds)[1]] += 1
    for owner in range(1, len(ends)):
        ends[owner] += ends[owner - 1]
    for edge in found[:count]:
        owner = _end_lists(lists, signed(edge), kinds)[1]
        ends[owner] -= 1
        ordered[ends[owner]] = edge
    return ordered


@step
def _fill_directory(lists: Lists, owner: int, directory: Indices) -> int:
    """Make a range for every few edges of the list, and return the ranges for each edge of the window."""
    position, stop = signed(lists.start[owner]), signed(lists.start[owner + 1])
    ranges = (stop - position) // (GLANCE // 4)
    ranges_per_edge = (ranges << 32) // len(lists.src)
    for number in range(ranges + 1):
        directory[number] = stop
    for position in range(stop - 1, signed(lists.start[owner]) - 1, -1):
        directory[signed(lists.members[position]) * ranges_per_edge >> 32] = position
    for number in range(ranges - 1, -1, -1):
        directory[number] = min(directory[number], directory[number + 1])
    return ranges_per_edge


@step
def _place_in(far: _FarList, members: Indices, edge: int) -> int:
    """The first position in the far list that holds `edge` or a later one."""
    return seek(members, signed(far.directory[edge * far.ranges_per_edge >> 32]), far.stop, edge)


@step
def _scan(window: Window, tallies: Ints, slots: Slots, own: int, near: int, far: _FarList, way: int) -> int:
    """Each edge of `own` looks one way along `near`. They go in runs that see the same edges there."""
    start, members = window.lists.start, window.lists.members
    oldest, before, after, beyond = window.marks
    # The marks that bound an edge's view, and those that bound the edges that have a given one in view.
    begins, ends = (oldest, before) if way == BACK else (after, beyond)
    first_to_see, first_to_lose = (after, beyond) if way == BACK else (oldest, before)
    position, stop = signed(start[own]), signed(start[own + 1])
    begin, end, near_stop = signed(start[near]), signed(start[near]), signed(start[near + 1])
    steps = 0
    while position < stop:
        edge = signed(members[position])
        begin = seek(members, begin, near_stop, signed(begins[edge]))
        if begin == near_stop:
            break
        if members[begin] >= ends[edge]:
            position = seek(members, position + 1, stop, signed(first_to_see[members[begin]]))
            continue
        end = seek(members, max(begin + 1, end), near_stop, signed(ends[edge]))
        change = signed(first_to_lose[members[begin]])
        if end < near_stop:
            change = min(change, signed(first_to_see[members[end]]))
        run_stop = seek(members, position + 1, stop, change)
        for member in range(position, run_stop):
            _look(window, tallies, slots, signed(members[member]), (begin, end), far, way)
        steps += run_stop - position
        position = run_stop
    return steps


@step
def _look(
    window: Window, tallies: Ints, slots: Slots, edge: int, near: tuple[int, int], far: _FarList, way: int
) -> None:
    members, (oldest, before, after, beyond) = window.lists.members, window.marks
    marks = (oldest, before, after) if way == BACK else (before, after, beyond)
    places = (
        _place_in(far, members, signed(marks[0][edge])) if slots[0] != UNWANTED else 0,
        _place_in(far, members, signed(marks[1][edge])) if slots[1] != UNWANTED else 0,
        _place_in(far, members, signed(marks[2][edge])) if slots[2] != UNWANTED else 0,
    )
    if way == BACK:
        look_back(window.weights, tallies, slots, edge, near, places)
    else:
        look_ahead(window.weights, tallies, slots, edge, near, places)
