"""Tallies paths of three edges, `relay` among them, in O(m^1.5 log m) at worst for m edges.

A path is an edge of one link, with one more edge at each end of that link. For each link, its own list and
the shorter of the two end lists are scanned against each other. The longer end list is the far list of
`triples`, so positions in it are only looked up. The tally includes walks whose nodes coincide, which the
formulas of `tables` take off.

Take a>b at 1, b>c at 2, c>d at 3 and c>d at 9, with δ = 5. For the link b>c, the list into b is the shorter,
and the two edges out of c are the far list. The edge a>b has one later edge on the link, and one far edge
lies before its mark `beyond`, so it adds 1 × 1. The edge b>c takes off the far edges that come before its
mark `after`, of which there are none. That leaves one relay.

In dense traffic, nearly all the work is finding positions in the lists of a few busy nodes. So links are
taken in order of their far list, which keeps that list in the CPU cache. The list also gets a directory, from
which a search starts close to its goal and need not wait for the search before it.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.compiler.machine import (
    VECTOR_LENGTH,
    add_sum,
    is_raised,
    plus_product,
    prefetch,
    zero_sum,
)
from motifkernels.compiler.memory import empty, zeros
from motifkernels.jit import kernel, step
from motifkernels.records import RecordArray, record_of
from motifkernels.sliding.triples import (
    AHEAD,
    BACK,
    FAR_FIRST,
    FAR_LAST,
    FAR_MIDDLE,
    UNWANTED,
    Slots,
    slots_at,
)
from motifkernels.window.index import Lists, list_around, list_size
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek
from motifkernels.window.weights import Weights, firsts, lasts, prefetch_sums

# For one path pattern: which of the six lists around the link hold its two other edges, and the neighbour
# bits (see `tally_stars`) that an edge of the link must have to be part of an instance.
PATH_ENDS = record_of("at_source", "at_target", "required_bits")
# A path is given up once the share of the allowance spent exceeds the share of links done by this much.
_HEAD_START = 0.25
# The most edges that are looked up together.
_RUN = 64
# In a window of more than _CACHED_EDGES, data is prefetched _PREFETCH_DISTANCE links before it is needed.
_CACHED_EDGES, _PREFETCH_DISTANCE = 100_000, 3


class _FarList(NamedTuple):
    """A far list, with a directory to speed up searches in it.

    The window's edge numbers are cut into equal ranges. `directory[r]` is the first position in the list
    whose edge is in range r or a later one.
    """

    directory: Indices
    ranges_per_edge: int  # in fixed point: edge e is in range `e * ranges_per_edge >> 32`
    stop: int  # the position at which the list ends
    positions: Indices  # scratch for the positions that a run of edges looks up


class _Middles(NamedTuple):
    """The links that can be the middle of a path, in order of their longer end list."""

    link: Indices
    short: Indices  # the number of the shorter end list
    long: Indices  # twice the number of the longer one, plus 1 if it is at the link's source


@kernel
def tally_paths(
    window: Window,
    tables: tuple[RecordArray, Ints],
    neighbour_bits: Indices,
    tallies: Ints,
    allowance: int,
    stop: Bytes,
) -> bool:
    """Add the window's paths to the tallies. Returns False if it gave up, which leaves them incomplete.

    It gives up if `stop` is set, or if one pattern is on course to take more than `allowance` steps. `tables`
    is (ends, slots). Each row of `ends` is a pattern, and has two rows in `slots`: one for when the list at
    the link's source is the shorter, and one for when the list at its target is.
    """
    lists, (ends, slots) = window.lists, tables
    scratch = empty(len(lists.src) + 1, np.uint32), empty(_RUN, np.uint32)
    for row in range(len(ends)):
        path = ends[row]
        middles = _middles(lists, neighbour_bits, path.required_bits, (path.at_source, path.at_target))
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
    """Tally one path pattern over all its middle links. Returns False if it gave up."""
    (directory, positions), count = scratch, len(middles.link)
    steps, listed, ranges_per_edge = 0, -1, 0
    for done in range(count):
        if len(window.lists.src) > _CACHED_EDGES and done + 4 * _PREFETCH_DISTANCE < count:
            _prefetch_ahead(window, middles, done)
        link, short, long = (
            signed(middles.link[done]),
            signed(middles.short[done]),
            signed(middles.long[done]),
        )
        if long >> 1 != listed:
            listed, ranges_per_edge = long >> 1, _fill_directory(window.lists, long >> 1, directory)
        far = _FarList(directory, ranges_per_edge, signed(window.lists.start[listed + 1]), positions)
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
    """Prefetch the data of links that come soon.

    A link needs a chain of three loads: where its lists start, their members, and those edges' marks. Each
    address comes from the load before, so each call takes three different links one load further.
    """
    start, members = window.lists.start, window.lists.members
    prefetch(start, signed(middles.link[done + 3 * _PREFETCH_DISTANCE]))
    prefetch(start, signed(middles.short[done + 3 * _PREFETCH_DISTANCE]))
    position = signed(start[middles.link[done + 2 * _PREFETCH_DISTANCE]])
    prefetch(members, position)
    prefetch_sums(window.weights, position)
    prefetch_sums(window.weights, position + 1)
    position = signed(start[middles.short[done + 2 * _PREFETCH_DISTANCE]])
    for line in range(4):
        prefetch(members, position + line * VECTOR_LENGTH)
    edge = signed(members[start[middles.link[done + _PREFETCH_DISTANCE]]])
    for marks in window.marks:
        prefetch(marks, edge)


@step
def _end_lists(lists: Lists, edge: int, kinds: tuple[int, int]) -> tuple[int, int, bool]:
    """Return the shorter and the longer list at an edge's ends, and whether the shorter is at its target."""
    at_source, at_target = list_around(lists, edge, kinds[0]), list_around(lists, edge, kinds[1])
    swap = list_size(lists, at_source) > list_size(lists, at_target)
    return (at_target if swap else at_source), (at_source if swap else at_target), swap


@kernel
def _middles(lists: Lists, neighbour_bits: Indices, required_bits: int, kinds: tuple[int, int]) -> _Middles:
    """Collect the links that have an edge with all of `required_bits`, sorted by their longer end list.

    No other link can be the middle of the path, because none of its edges has a neighbour within δ at both
    ends.
    """
    found, count = empty(len(neighbour_bits), np.uint32), 0
    taken = zeros(len(lists.start), np.bool_)
    for edge in range(len(neighbour_bits)):
        fits = neighbour_bits[edge] & required_bits == required_bits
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
    """Build a far list's directory, with about one range for every four edges. Returns `ranges_per_edge`."""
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
def _position_in(far: _FarList, members: Indices, edge: int) -> int:
    """The first position in the far list that holds `edge` or a later one."""
    return seek(members, signed(far.directory[edge * far.ranges_per_edge >> 32]), far.stop, edge)


@step
def _scan(window: Window, tallies: Ints, slots: Slots, own: int, near: int, far: _FarList, way: int) -> int:
    """Add the BACK or AHEAD half of `triples` for the edges of list `own`, and return the steps taken.

    Edges with no edge of list `near` within δ that way are skipped. The rest are handled in runs of
    consecutive edges that have the same near range.
    """
    start, members = window.lists.start, window.lists.members
    oldest, before, after, beyond = window.marks
    # `begins` and `ends` bound an edge's near range. For a near edge, `first_to_see` is the first edge whose
    # range includes it, and `first_to_lose` is the first whose range has moved past it.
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
        _tally_run(window, tallies, slots, (position, run_stop), (begin, end), far, way)
        steps += run_stop - position
        position = run_stop
    return steps


@step
def _tally_run(
    window: Window,
    tallies: Ints,
    slots: Slots,
    run: tuple[int, int],
    near: tuple[int, int],
    far: _FarList,
    way: int,
) -> None:
    """Add one half of `triples` for the edges at the positions in `run`, which share the range `near`.

    A path has only one wanted slot. The work is split into short loops so that their cache misses overlap.
    """
    weights, members, positions, size = window.weights, window.lists.members, far.positions, run[1] - run[0]
    far_place = FAR_FIRST if slots[0] != UNWANTED else FAR_MIDDLE if slots[1] != UNWANTED else FAR_LAST
    marks = window.marks[far_place + way]
    for index in range(size):
        positions[index] = marks[members[run[0] + index]]
        prefetch_sums(weights, run[0] + index + 1)
    for index in range(size):
        positions[index] = _position_in(far, members, signed(positions[index]))
        prefetch_sums(weights, signed(positions[index]))
    total, seen = zero_sum(), near[1] - near[0]
    for index in range(size):
        place = signed(positions[index])
        for lane in range(len(weights.lanes)):
            near_sum = _sum_of(weights, near[0], near[1], lane, way == BACK)
            own = _sum_of(weights, run[0] + index, run[0] + index + 1, lane, way == AHEAD)
            if far_place == FAR_FIRST:
                factor = -own * seen if way == BACK else near_sum
                total = plus_product(total, factor, firsts(weights, place, lane))
            elif far_place == FAR_MIDDLE:
                total = plus_product(total, (own if way == BACK else -own) * place, near_sum)
            else:
                factor = -near_sum if way == BACK else own * seen
                total = plus_product(total, factor, lasts(weights, place, lane))
    add_sum(tallies, slots[far_place], total)


@step
def _sum_of(weights: Weights, begin: int, end: int, lane: int, are_first: bool) -> int:
    """Sum the first or the last factors of the edges at the positions [begin, end).

    It is used even for one edge, because the prefix sums lie in the order of a scan and the factors do not.
    """
    if are_first:
        return firsts(weights, end, lane) - firsts(weights, begin, lane)
    return lasts(weights, end, lane) - lasts(weights, begin, lane)
