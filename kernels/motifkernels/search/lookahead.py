"""Predicts how many instances a partial match leads to, so that sampling can favour the fruitful ones.

Each unmatched edge of the motif must come from one list, and from the *gap* in time between the matched edges
before and after it. If the times in a gap were shuffled, g edges would be in the right order once in g!
tries. So the *prediction* for a match is the product of the numbers of candidates, divided by g! for each
gap. An edge that returns to a node which another unmatched edge introduces can use only one link, so its
candidates are scaled by the chance that two of them share a link.

For example, take `0>1 1>0 1>0 0>2`, δ = 10, and the edges a→b, b→a, b→a, a→c at the times 1 to 4, with only
the first one matched. The two edges `1>0` have 2 × 1 choices, the edge `0>2` has 1, and all three share a
gap. The prediction is 2 × 1 / 3! = 1/3, and the true count is 1. A prediction is only a guide, except that 0
means that there is certainly no instance.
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

# This stands for an end of an edge that is not yet bound to a node.
FREE = -1
# A group is a number (`edges`) of unmatched edges that come from the same list and the same gap. `src` and
# `dst` are numbered as in the route, or are FREE. `earlier` and `later` are the levels around the gap, and
# `bound` is how many nodes are bound. `is_final` is 1 for the motif's last edge, which must be credited to
# the window. `returns` is 1 if an earlier unmatched edge has already introduced the free end.
_FIELDS = ("src", "dst", "earlier", "later", "is_final", "returns", "bound", "edges")
_GROUP = np.dtype([(field, np.int64) for field in _FIELDS])
# The cost of drawing, weighting and copying a match at one level, in steps of backtracking.
_STEPS_PER_LEVEL = 6
# A prediction must not round to 0, which would discard a match that may have instances.
_LEAST_PREDICTION = 1e-60


class Lookahead(NamedTuple):
    """For each level of a motif's route, a description of the edges that are still unmatched after it."""

    groups: NDArray[Any]
    start: Ints  # the groups after a level are groups[start[level] : start[level + 1]]
    in_order: Floats  # for each level, the chance that shuffled candidates are in order
    before: Ints  # for each level, how many unmatched edges precede its own edge in its gap
    after: Ints  # and how many follow it
    steps_per_descent: int  # the cost of taking one sampled match through all levels


@functools.cache
def lookahead_for(motif: Motif) -> Lookahead:
    """Group the unmatched edges after each level of a motif's route, for `predict_count` to read."""
    order = matching_order(motif)
    ends = [tuple(row[:2]) for row in route_for(motif).tolist()]
    groups: list[tuple[int, ...]] = []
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
        groups += [(*group, bound, edges) for group, edges in alike.items()]
        start.append(len(groups))
        in_order.append(1 / math.prod(map(math.factorial, Counter(gaps.values()).values())))
        beside = [order[other] for other, gap in gaps.items() if gap == gaps[level + 1]]
        before.append(sum(place < beside[0] for place in beside))
        after.append(sum(place > beside[0] for place in beside))
    table = np.array(groups, _GROUP)
    lookups = np.where((table["src"] == FREE) != (table["dst"] == FREE), table["bound"], 1)
    steps = _STEPS_PER_LEVEL * (len(order) - 1) + int(lookups[start[1] :].sum())
    return Lookahead(table, np.array(start), np.array(in_order), np.array(before), np.array(after), steps)


def _gap(matched: list[int], place: int) -> tuple[int, int]:
    """Return the levels of the matched edges just before and just after the motif's edge at `place`.

    `matched` gives the place in the motif of each matched level. The second level is 0 if no later edge is
    matched.
    """
    earlier = max(other for other in matched if other < place)
    later = min((other for other in matched if other > place), default=0)
    return matched.index(earlier), matched.index(later)


@rare_step
def predict_count(
    window: Window, search: Search, lookahead: Lookahead, repeats: RepeatSums, level: int
) -> float:
    """Predict the number of instances that extend the match which `search` holds up to `level`."""
    marks, root, ways = window.marks, signed(search.edges[0]), lookahead.in_order[level]
    for row in range(lookahead.start[level], lookahead.start[level + 1]):
        group = lookahead.groups[row]
        earliest = signed(marks.after[search.edges[group["earlier"]]])
        limit = signed(marks.before[search.edges[group["later"]]] if group["later"] else marks.beyond[root])
        earliest = max(earliest, window.weights.credited * group["is_final"])
        if group["src"] == FREE and group["dst"] == FREE:
            # Nothing tells which lists these edges come from, so only the share of δ that is left counts.
            found, scale = limit - earliest, 1 / (signed(marks.beyond[root]) - root)
        elif group["src"] == FREE or group["dst"] == FREE:
            found, same_link = _to_free_nodes(window, search, group, repeats, earliest, limit)
            scale = same_link if group["returns"] else 1.0
        else:
            src, dst = signed(search.nodes[group["src"]]), signed(search.nodes[group["dst"]])
            begin, end = _in_gap(window, find_link(window.lists, window.pairs, src, dst), earliest, limit)
            found, scale = end - begin, 1.0
        if found < group["edges"]:
            return 0.0
        for used in range(group["edges"]):
            ways *= (found - used) * scale
    return float(max(ways, _LEAST_PREDICTION))


@step
def _to_free_nodes(
    window: Window, search: Search, group: Any, repeats: RepeatSums, earliest: int, limit: int
) -> tuple[int, float]:
    """Count the candidates of a group that has one bound end and one free end.

    Return the number of edges in [earliest, limit) that join the bound end to a node which is not yet in the
    match, and an estimate of the chance that two of them are on the same link.
    """
    inward = group["src"] == FREE
    own = signed(search.nodes[group["dst"] if inward else group["src"]])
    begin, end = _in_gap(window, 2 * own + inward, earliest, limit)
    found, repeated = end - begin, repeats.edges[end] - repeats.edges[begin]
    for number in range(group["bound"]):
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
    """Return the range of `members` in which list `owner` has the edges from `earliest` up to `limit`."""
    members, end = window.lists.members, signed(window.lists.start[owner + 1])
    begin = seek(members, signed(window.lists.start[owner]), end, earliest)
    return begin, seek(members, begin, end, limit)
