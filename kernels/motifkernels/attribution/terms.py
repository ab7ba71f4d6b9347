"""Translates shares, which say what each column should count, into terms for the counters (see `ledger`).

The counters are exact for motifs of two or three nodes. For motifs of four nodes they also count edge
sequences in which nodes coincide. So each pattern that arises by merging nodes gets a term with a negative
factor, which takes those sequences off again.
"""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from motifkernels.attribution.ledger import TERM, Terms
from motifkernels.attribution.paths import PATH, PathTerms
from motifkernels.attribution.stars import MIDDLE_SHAPES, SHAPES, StarTerms, cell_of
from motifkernels.attribution.triangles import TriangleTerms
from motifkernels.attribution.triples import TRIPLE_CELLS, UNWANTED
from motifkernels.motif import Pattern, canonical
from motifkernels.window import index

FIRST_EDGE, MIDDLE_EDGE, LAST_EDGE = range(3)

Edge = tuple[int, int]


class Share(NamedTuple):
    """A request to add 1 to `column` for each instance of `pattern`.

    The row is chosen by the instance's edge at index `place` of the pattern: it is the row of that edge's
    source if `end` is 0, and of its target if `end` is 1.
    """

    column: int
    pattern: Pattern
    place: int
    end: int


class AllTerms(NamedTuple):
    """The terms of each counter. The star sweep runs once forward in time and once backward."""

    forward: StarTerms
    backward: StarTerms
    triangles: TriangleTerms
    paths: PathTerms


# Maps (pattern, place) to the (end, column, factor) of each term that needs that count.
_Wanted = Mapping[tuple[Pattern, int], list[tuple[int, int, int]]]


def share_of_node(column: int, pattern: Pattern, node: int) -> Share:
    """Return a share that credits the node in role `node` of the pattern.

    It uses the last edge if the node is on it, and else the first. Counts by the middle edge cost the most.
    """
    place = next(place for place in (len(pattern) - 1, 0, *range(len(pattern))) if node in pattern[place])
    return Share(column, pattern, place, pattern[place].index(node))


def is_star(pattern: Pattern) -> bool:
    """Whether one node is on all the edges. That includes the patterns on two nodes."""
    return bool(set.intersection(*map(set, pattern)))


@functools.lru_cache(maxsize=64)
def terms_for(shares: tuple[Share, ...]) -> AllTerms:
    """Plan the terms that add up to the shares, including the corrections for nodes that coincide."""
    factors = Counter(shares)
    for share in shares:
        factors.subtract(_merged_shares(share))
    wanted = defaultdict(list)
    for (column, pattern, place, end), factor in sorted(factors.items()):
        if factor:
            wanted[pattern, place].append((end, column, factor))
    return AllTerms(*_star_terms(dict(wanted)), _triangle_terms(dict(wanted)), _path_terms(dict(wanted)))


def _merged_shares(share: Share) -> Iterator[Share]:
    """Yield the shares to subtract for a four-node pattern: the same node or edge in each merged form."""
    for merged in _merged_forms(share.pattern):
        if share.place == MIDDLE_EDGE:
            yield share_of_node(share.column, merged, merged[MIDDLE_EDGE][share.end])
        else:
            yield share._replace(pattern=merged)


@functools.cache
def _merged_forms(pattern: Pattern) -> set[Pattern]:
    """Return the patterns that arise by merging nodes of a four-node pattern. Smaller ones need none."""
    if _node_count(pattern) < 4:
        return set()
    forms = ([(name[src], name[dst]) for src, dst in pattern] for name in product(range(3), repeat=4))
    return {canonical(form) for form in forms if all(src != dst for src, dst in form)}


def _node_count(pattern: Pattern) -> int:
    return 1 + max(map(max, pattern))


def _terms(wanted: _Wanted, cells: Mapping[tuple[Pattern, int], int], sign: int = 1) -> Terms:
    """Build one counter's terms. `cells` maps each (pattern, place) that it counts to the cell holding it."""
    rows = [
        (cell, end, column, sign * factor)
        for key, cell in cells.items()
        for end, column, factor in wanted.get(key, ())
    ]
    return np.array(rows, TERM)


def _star_terms(wanted: _Wanted) -> tuple[StarTerms, StarTerms]:
    """Build the terms of the forward and of the backward star sweep.

    The forward sweep gives counts by last edge. The backward sweep sees each pattern reversed, and gives
    counts by first edge. A count by middle edge is the total of wedges less the closed wedges of both sweeps.
    """

    def star(shape: str, ways: Iterable[int]) -> Pattern:
        return canonical((leaf, "o") if way else ("o", leaf) for leaf, way in zip(shape, ways, strict=True))

    last, first, middle, mirrored_middle = {}, {}, {}, {}
    for end, earlier, later in product(range(2), repeat=3):
        for shape in SHAPES:
            pattern = star(shape, (earlier, later, end))
            cell = cell_of(SHAPES, shape, end, earlier, later)
            last[pattern, LAST_EDGE] = first[canonical(pattern[::-1]), FIRST_EDGE] = cell
        for shape in MIDDLE_SHAPES:
            key = star(shape, (earlier, end, later)), MIDDLE_EDGE
            middle[key] = cell_of(MIDDLE_SHAPES, shape, end, earlier, later)
            mirrored_middle[key] = cell_of(MIDDLE_SHAPES, shape, end, later, earlier)
    return (
        StarTerms(_terms(wanted, last), _terms(wanted, middle, -1), _terms(wanted, middle)),
        StarTerms(_terms(wanted, first), _terms(wanted, mirrored_middle, -1), _terms(wanted, {})),
    )


def _triple_rows(
    cells: Mapping[tuple[Pattern, int], int], one: Edge, other: Edge, far: Edge
) -> list[list[tuple[int, ...]]]:
    """Build two rows of a table for `scan`: one for `one` earlier than `other`, and one for `one` later.

    Each row has a TRIPLE_CELLS record for `far` coming first, in the middle and last.
    """
    rows = []
    for earlier, later in ((one, other), (other, one)):
        orders = (far, earlier, later), (earlier, far, later), (earlier, later, far)
        rows.append(
            [
                tuple(cells.get((canonical(order), order.index(e)), UNWANTED) for e in (earlier, later, far))
                for order in orders
            ]
        )
    return rows


def _triangle_terms(wanted: _Wanted) -> TriangleTerms:
    keys = [
        (pattern, place) for pattern, place in wanted if _node_count(pattern) == 3 and not is_star(pattern)
    ]
    cells = {key: cell for cell, key in enumerate(keys)}
    ways = product([(2, 0), (0, 2)], [(1, 2), (2, 1)], [(0, 1), (1, 0)])
    by_flips = [_triple_rows(cells, one, two, far) for far, two, one in ways]
    wanted_flips = sum(1 << flips for flips, rows in enumerate(by_flips) if np.max(rows) != UNWANTED)
    table = np.array(by_flips, TRIPLE_CELLS).reshape(-1, 3)
    return TriangleTerms(table, wanted_flips, len(cells), _terms(wanted, cells))


def _path_terms(wanted: _Wanted) -> PathTerms:
    paths, table, terms = [], [], _terms(wanted, {})
    for pattern in sorted(
        {pattern for pattern, _ in wanted if _node_count(pattern) == 4 and not is_star(pattern)}
    ):
        cells = {(pattern, place): place for place in range(3) if (pattern, place) in wanted}
        link = next(edge for edge in pattern if all(set(edge) & set(other) for other in pattern))
        at_source, at_target = (next(e for e in pattern if e != link and end in e) for end in link)
        source_list = index.OUT_OF_SOURCE if at_source[0] == link[0] else index.INTO_SOURCE
        target_list = index.OUT_OF_TARGET if at_target[0] == link[1] else index.INTO_TARGET
        own_terms = _terms(wanted, cells)
        paths.append((source_list, target_list, len(terms), len(terms) + len(own_terms)))
        table += _triple_rows(cells, link, at_source, at_target) + _triple_rows(
            cells, link, at_target, at_source
        )
        terms = np.concatenate([terms, own_terms])
    return PathTerms(np.array(paths, PATH), np.array(table, TRIPLE_CELLS).reshape(-1, 3), terms)
