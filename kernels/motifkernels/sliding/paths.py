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
from motifkernels.compiler.machine import VECTOR_LENGTH, add_product, is_raised, prefetch
from motifkernels.compiler.memory import empty, zeros
from motifkernels.jit import kernel, step
from motifkernels.sliding.stars import AHEAD, BACK
from motifkernels.sliding.triples import UNWANTED, Slots, slots_at
from motifkernels.window.index import Lists, list_around, list_size
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek
from motifkernels.window.weights import Weights, expect_sums, firsts, lasts

# The columns of `ends`: a list at each end of the link, and the neighbours that a middle edge needs.
AT_SOURCE, AT_TARGET, NEEDS = range(3)
# How far, as a share of the allowance, the steps may run ahead of the links that are done.
_HEAD_START = 0.25
# The most edges that are looked up together.
_RUN = 64
# In a larger window, loads are started so many links before they are needed.
_CACHED_EDGES, _FORESIGHT = 100_000, 3


class _FarList(NamedTuple):
    """The window's edge numbers are cut into equal ranges, and `directory` has where each begins here."""

    directory: Indices
    ranges_per_edge: int  # with 32 bits of fraction
    stop: int
    places: Indices  # scratch for the positions that a run of edges looks up


class _Middles(NamedTuple):
    """The links that can be the middle of a path, in order of their longer end list."""

    link: Indices
    short: Indices
    long: Indices  # twice its number, plus 1 if it is at the link's source


@kernel
def tally_paths(
    window: Window, tables: tuple[Ints, Ints], neighbours: Indices, tallies: Ints, allowance: int, stop: Bytes
) -> bool:
    """False if a path used up the allowance of steps, or was well on the way to it.

    A row of `ends` has two rows in `slots`: for when its first list is scanned, and for when its second is.
    """
    lists, (ends, slots) = window.lists, tables
    scratch = empty(len(lists.src) + 1, np.uint32), empty(_RUN, np.uint32)
    for row in range(len(ends)):
        middles = _middles(lists, neighbours, ends[row, NEEDS], (ends[row, AT_SOURCE], ends[row, AT_TARGET]))
        if not _tally_links(window, middles, slots, 2 * row, scratch, tallies, allowance, stop):
            return False
    return True


@step
def _tally_links(
    window: Window,
    middles: _Middles,
    slots: Ints,
    slots_row: int,
    scratch: tuple[Indices, Indices],
    tallies: Ints,
    allowance: int,
    stop: Bytes,
) -> bool:
    (directory, places), count = scratch, len(middles.link)
    steps, listed, ranges_per_edge = 0, -1, 0
    for done in range(count):
        if len(window.lists.src) > _CACHED_EDGES and done + 4 * _FORESIGHT < count:
            _prefetch_ahead(window, middles, done)
        link, short, long = (
            signed(middles.link[done]),
            signed(middles.short[done]),
            signed(middles.long[done]),
        )
        if long >> 1 != listed:
            listed, ranges_per_edge = long >> 1, _fill_directory(window.lists, long >> 1, directory)
        far = _FarList(directory, ranges_per_edge, signed(window.lists.start[listed + 1]), places)
        for order in range(2):
            wanted = slots_at(slots, slots_row + (long & 1), order)
            if max(wanted[0], wanted[1], wanted[2]) != UNWANTED:
                earlier, later = (short, link) if order else (link, short)
                steps += _scan(window, tallies, wanted, later, earlier, far, BACK)
                steps += _scan(window, tallies, wanted, earlier, later, far, AHEAD)
        if steps > allowance * min(1.0, done / count + _HEAD_START) or is_raised(stop):
            return False
    return True


@step
def _prefetch_ahead(window: Window, middles: _Middles, done: int) -> None:
    """Each load of a link needs the one before, so three links to come are each taken one load further."""
    start, members = window.lists.start, window.lists.members
    prefetch(start, signed(middles.link[done + 3 * _FORESIGHT]))
    prefetch(start, signed(middles.short[done + 3 * _FORESIGHT]))
    position = signed(start[middles.link[done + 2 * _FORESIGHT]])
    prefetch(members, position)
    expect_sums(window.weights, position)
    expect_sums(window.weights, position + 1)
    position = signed(start[middles.short[done + 2 * _FORESIGHT]])
    for line in range(4):
        prefetch(members, position + line * VECTOR_LENGTH)
    edge = signed(members[start[middles.link[done + _FORESIGHT]]])
    for marks in window.marks:
        prefetch(marks, edge)


@step
def _end_lists(lists: Lists, edge: int, kinds: tuple[int, int]) -> tuple[int, int, bool]:
    """The shorter and the longer of the lists at an edge's ends, and whether its target has the shorter."""
    at_source, at_target = list_around(lists, edge, kinds[0]), list_around(lists, edge, kinds[1])
    swap = list_size(lists, at_source) > list_size(lists, at_target)
    return (at_target if swap else at_source), (at_source if swap else at_target), swap


@kernel
def _middles(lists: Lists, neighbours: Indices, needs: int, kinds: tuple[int, int]) -> _Middles:
    """The links with an edge that has neighbours within δ on all the sides in `needs`."""
    found, count = empty(len(neighbours), np.uint32), 0
    taken = zeros(len(lists.start), np.bool_)
    for edge in range(len(neighbours)):
        fits = neighbours[edge] & needs == needs
        found[count] = edge
        count += fits & ~taken[lists.link[edge]]
        taken[lists.link[edge]] |= fits
    ends = zeros(lists.first_link, np.uint32)
    middles = _Middles(empty(count, np.uint32), empty(count, np.uint32), empty(count, np.uint32))
    for edge in found[:count]:
        ends[_end_lists(lists, signed(edge), kinds)[1]] += 1
    for owner in range(1, len(ends)):
        ends[owner] += ends[owner - 1]
    for edge in found[:count]:
        short, long, swap = _end_lists(lists, signed(edge), kinds)
        ends[long] -= 1
        row = ends[long]
        middles.link[row], middles.short[row], middles.long[row] = lists.link[edge], short, 2 * long + swap
    return middles


@step
def _fill_directory(lists: Lists, owner: int, directory: Indices) -> int:
    """Make a range for every few edges of the list, and return the ranges for each edge of the window."""
    position, stop = signed(lists.start[owner]), signed(lists.start[owner + 1])
    ranges = (stop - position) // (VECTOR_LENGTH // 4)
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
        run_stop = min(seek(members, position + 1, stop, change), position + _RUN)
        _look(window, tallies, slots, (position, run_stop), (begin, end), far, way)
        steps += run_stop - position
        position = run_stop
    return steps


@step
def _look(
    window: Window,
    tallies: Ints,
    slots: Slots,
    run: tuple[int, int],
    near: tuple[int, int],
    far: _FarList,
    way: int,
) -> None:
    """Add the halves of `triples` for a run. Its loops are short, so that their cache misses overlap."""
    weights, members, places, size = window.weights, window.lists.members, far.places, run[1] - run[0]
    far_place = 0 if slots[0] != UNWANTED else 1 if slots[1] != UNWANTED else 2
    marks = window.marks[far_place + way]
    for index in range(size):
        places[index] = marks[members[run[0] + index]]
        expect_sums(weights, run[0] + index + 1)
    for index in range(size):
        places[index] = _place_in(far, members, signed(places[index]))
        expect_sums(weights, signed(places[index]))
    slot, seen = slots[far_place], near[1] - near[0]
    for lane in range(len(weights.lanes)):
        near_sum = _sum_of(weights, near[0], near[1], lane, way == BACK)
        for index in range(size):
            own = _sum_of(weights, run[0] + index, run[0] + index + 1, lane, way == AHEAD)
            place = signed(places[index])
            if far_place == 0:
                factor = -own * seen if way == BACK else near_sum
                add_product(tallies, slot, factor, firsts(weights, place, lane))
            elif far_place == 1:
                add_product(tallies, slot, (own if way == BACK else -own) * place, near_sum)
            else:
                factor = -near_sum if way == BACK else own * seen
                add_product(tallies, slot, factor, lasts(weights, place, lane))


@step
def _sum_of(weights: Weights, begin: int, end: int, lane: int, are_first: bool) -> int:
    """The factors of some members as first edges, or as last ones. The sums lie in the order of a scan."""
    if are_first:
        return firsts(weights, end, lane) - firsts(weights, begin, lane)
    return lasts(weights, end, lane) - lasts(weights, begin, lane)
