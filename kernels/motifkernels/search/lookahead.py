"""Guesses how many instances a partial match leads to, so that sampling can go where the count is.

Each unmatched edge of the motif must come from one list, and from the gap in time between its matched
neighbours. If the times in a gap were shuffled, g edges would be in the right order once in g! tries. So
the *promise* of a match is the product of the numbers of candidates, divided by g! for each gap. An edge
that returns to a node which another unmatched edge brings in has only the repeats of one link to choose from.

With the first edge of `0>1 1>0 1>0 0>2` matched, 5 edges back within δ, and 7 edges from node 0 to nodes
other than 1, the promise is (5 × 4) × 7 / 3!. It is only a guide, except that a promise of 0 is certain.
"""

import functools
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Floats, Ints, signed
from motifkernels.jit import rare_step, step
from motifkernels.motif import Motif
from motifkernels.search.backtrack import Search
from motifkernels.search.repeats import RepeatSums
from motifkernels.search.route import matching_order, route_for
from motifkernels.window.index import find_link
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

FREE = -1
# Unmatched edges that come from the same list and the same gap. The ends are numbered as in the route, or
# are FREE. `earlier` and `later` are the levels around the gap, and `bound` is how many nodes are bound.
# `returns` is 1 if an earlier need has already brought in the free end.
_FIELDS = ("src", "dst", "earlier", "later", "is_final", "returns", "bound", "edges")
_NEED = np.dtype([(field, np.int64) for field in _FIELDS])
# What drawing, weighing and copying a match cost at each level, in steps of backtracking.
_STEPS_PER_LEVEL = 6
# A promise must not round to 0, which would end a match that may have instances.
_LEAST_PROMISE = 1e-60


class Lookahead(NamedTuple):
    """What is left of a motif once each level of its route is matched."""

    needs: NDArray[Any]
    start: Ints  # the needs after a level are needs[start[level] : start[level + 1]]
    in_order: Floats  # for each level, the chance that shuffled candidates are in order
    before: Ints  # how many unmatched edges precede a level's own edge in its gap
    after: Ints  # and how many follow it
    steps_per_descent: int


@functools.cache
def lookahead_for(motif: Motif) -> Lookahead:
    order = matching_order(motif)
    ends = [tuple(row[:2]) for row in route_for(motif).tolist()]
    needs: list[tuple[int, ...]] = []
    start, in_order, before, after = [0], [], [0], [len(order) - 1]
    for level in range(len(order)):
        bound = 1 + max(map(max, ends[: level + 1]))
        gaps = {other: _gap(order[: level + 1], order[other]) for other in range(level + 1, len(order))}
        alike: Counter[tuple[int, ...]] = Counter()
        reached = set(range(bound))
        for other, gap in gaps.items():
            src, dst = (end if end < bound else FREE for end in ends[other])
            returns = (src == FREE) != (dst == FREE) and reached.issuperset(ends[other])
            alike[src, dst, *gap, order[other] == len(order) - 1, returns] += 1
            reached.update(ends[other] if max(src, dst) != FREE else ())
        needs += [(*need, bound, edges) for need, edges in alike.items()]
        start.append(len(needs))
        in_order.append(1 / math.prod(map(math.factorial, Counter(gaps.values()).values())))
        beside = [order[other] for other, gap in gaps.items() if gap == gaps[level + 1]]
        before.append(sum(place < beside[0] for place in beside))
        after.append(sum(place > beside[0] for place in beside))
    table = np.array(needs, _NEED)
    lookups = np.where((table["src"] == FREE) != (table["dst"] == FREE), table["bound"], 1)
    steps = _STEPS_PER_LEVEL * (len(order) - 1) + int(lookups[start[1] :].sum())
    return Lookahead(table, np.array(start), np.array(in_order), np.array(before), np.array(after), steps)


def _gap(matched: list[int], place: int) -> tuple[int, int]:
    """The levels of the matched edges around a place of the motif. The later one is 0 if there is none."""
    earlier = max(other for other in matched if other < place)
    later = min((other for other in matched if other > place), default=0)
    return matched.index(earlier), matched.index(later)


@rare_step
def promise(window: Window, search: Search, lookahead: Lookahead, repeats: RepeatSums, level: int) -> float:
    """The promise of the match that the search holds up to `level`."""
    marks, root, ways = window.marks, signed(search.edges[0]), lookahead.in_order[level]
    for row in range(lookahead.start[level], lookahead.start[level + 1]):
        need = lookahead.needs[row]
        earliest = signed(marks.after[search.edges[need["earlier"]]])
        limit = signed(marks.before[search.edges[need["later"]]] if need["later"] else marks.beyond[root])
        earliest = max(earliest, window.weights.credited * need["is_final"])
        if need["src"] == FREE and need["dst"] == FREE:
            # Nothing tells which lists these edges come from, so only the share of δ that is left counts.
            found, scale = limit - earliest, 1 / (signed(marks.beyond[root]) - root)
        elif need["src"] == FREE or need["dst"] == FREE:
            found, same_link = _to_free_nodes(window, search, need, repeats, earliest, limit)
            scale = same_link if need["returns"] else 1.0
        else:
            src, dst = signed(search.nodes[need["src"]]), signed(search.nodes[need["dst"]])
            begin, end = _in_gap(window, find_link(window.lists, window.pairs, src, dst), earliest, limit)
            found, scale = end - begin, 1.0
        if found < need["edges"]:
            return 0.0
        for used in range(need["edges"]):
            ways *= (found - used) * scale
    return float(max(ways, _LEAST_PROMISE))


@step
def _to_free_nodes(
    window: Window, search: Search, need: Any, repeats: RepeatSums, earliest: int, limit: int
) -> tuple[int, float]:
    """How many edges join a need's bound end to nodes not yet taken, and the chance that two share a link."""
    inward = need["src"] == FREE
    own = signed(search.nodes[need["dst"] if inward else need["src"]])
    begin, end = _in_gap(window, 2 * own + inward, earliest, limit)
    found, repeated = end - begin, repeats.edges[end] - repeats.edges[begin]
    for number in range(need["bound"]):
        taken = signed(search.nodes[number])
        if found and taken != own:
            link = find_link(window.lists, window.pairs, own, taken) ^ inward
            first, stop = _in_gap(window, link, earliest, limit)
            found -= stop - first
            repeated -= repeats.edges[stop] - repeats.edges[first]
    if not found:
        return 0, 0.0
    return found, min(
        1.0, repeated / (repeats.nearby[end] - repeats.nearby[begin]) * ((end - begin) / found) ** 2
    )


@rare_step
def _in_gap(window: Window, owner: int, earliest: int, limit: int) -> tuple[int, int]:
    members, end = window.lists.members, signed(window.lists.start[owner + 1])
    begin = seek(members, signed(window.lists.start[owner]), end, earliest)
    return begin, seek(members, begin, end, limit)
