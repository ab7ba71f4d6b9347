"""Works out which tallies a set of motifs needs, and how the motifs follow from them.

A tally counts the edge sequences that fit a pattern when its nodes need not be distinct: for `fan-out`,
any three edges out of one node. Each such sequence is an instance of the pattern itself or of one with
some nodes merged. So a motif is its tally less the motifs of all its merged forms.
"""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.motif import Motif
from motifkernels.sliding.dense import AS_FIRST, AS_LAST
from motifkernels.sliding.stars import AHEAD, BACK
from motifkernels.sliding.triples import UNWANTED
from motifkernels.window import index

Edge = tuple[int, int]
Pattern = tuple[Edge, ...]
Trio = tuple[Edge, Edge, Edge]  # earlier, later, far
Numbers = Mapping[Pattern, int]

STARS, TRIANGLES, PATHS = range(3)


class SlidingTables(NamedTuple):
    """A table that is None is not needed, and its counter is not even compiled."""

    looks: Ints | None
    triangle_tables: tuple[Ints, Ints] | None
    path_tables: tuple[Ints, Ints] | None
    terms: Ints  # rows of (motif, tally, coefficient)
    needs: (
        Ints  # for each motif, the last of the three families that it needs; past PATHS if none can count it
    )


def can_slide(motif: Motif) -> bool:
    return len(motif.edges) == 3


@functools.cache
def recipe_for(motifs: tuple[Motif, ...]) -> SlidingTables:
    formulas = [_formula(motif.edges) if can_slide(motif) else {} for motif in motifs]
    patterns = sorted({pattern for formula in formulas for pattern in formula})
    stars, triangles, paths = (
        {pattern: number for number, pattern in enumerate(patterns) if _family(pattern) == family}
        for family in (STARS, TRIANGLES, PATHS)
    )
    terms = [
        (column, patterns.index(pattern), coefficient)
        for column, formula in enumerate(formulas)
        for pattern, coefficient in formula.items()
    ]
    needs = [max(map(_family, formula), default=PATHS + 1) for formula in formulas]
    return SlidingTables(
        _star_looks(stars) if stars else None,
        (_triangle_slots(triangles), _dense_slots(triangles)) if triangles else None,
        _path_tables(paths) if paths else None,
        np.array(terms, np.int64).reshape(-1, 3),
        np.array(needs, np.int64),
    )


@functools.cache
def _formula(pattern: Pattern) -> dict[Pattern, int]:
    formula = Counter({pattern: 1})
    for merged in _merged_forms(pattern):
        formula.subtract(_formula(merged))
    return {tally: coefficient for tally, coefficient in formula.items() if coefficient}


def _merged_forms(pattern: Pattern) -> set[Pattern]:
    nodes = 1 + max(map(max, pattern))
    renamings = product(range(nodes - 1), repeat=nodes)
    forms = ([(name[src], name[dst]) for src, dst in pattern] for name in renamings)
    return {_canonical(form) for form in forms if all(src != dst for src, dst in form)}


def _canonical(edges: Iterable[Edge]) -> Pattern:
    number: dict[int, int] = {}
    return tuple((number.setdefault(a, len(number)), number.setdefault(b, len(number))) for a, b in edges)


def _family(pattern: Pattern) -> int:
    if set.intersection(*map(set, pattern)):
        return STARS
    return TRIANGLES if max(map(max, pattern)) == 2 else PATHS


def _patterns_of(earlier: Edge, later: Edge, far: Edge) -> list[Pattern]:
    """The patterns of the three slots."""
    return [
        _canonical(order) for order in ((far, earlier, later), (earlier, far, later), (earlier, later, far))
    ]


def _both_orders(numbers: Numbers, one: Edge, other: Edge, far: Edge) -> list[list[int]]:
    trios = (one, other, far), (other, one, far)
    return [[numbers.get(pattern, UNWANTED) for pattern in _patterns_of(*trio)] for trio in trios]


def _either_way(one: int, other: int) -> tuple[Edge, Edge]:
    return (one, other), (other, one)


def _seen_from(edge: Edge, other: Edge) -> int:
    """Which of the lists around `edge` holds `other`."""
    if set(edge) == set(other):
        return index.SAME_WAY if edge == other else index.WAY_BACK
    if edge[0] in other:
        return index.OUT_OF_SOURCE if other[0] == edge[0] else index.INTO_SOURCE
    return index.OUT_OF_TARGET if other[0] == edge[1] else index.INTO_TARGET


def _star_trios() -> Iterator[Trio]:
    beside_pair = _either_way(0, 1) + _either_way(0, 2) + _either_way(1, 2)
    yield from product([(0, 1)], _either_way(0, 1), beside_pair)
    yield from product(_either_way(0, 1), _either_way(0, 2), _either_way(0, 3))


def _star_looks(numbers: Numbers) -> Ints:
    waiting = dict(numbers)
    back, ahead = [], []
    while waiting:
        trio = max(_star_trios(), key=lambda trio: len(waiting.keys() & _patterns_of(*trio)))
        slots = [waiting.pop(pattern, UNWANTED) for pattern in _patterns_of(*trio)]
        earlier, later, far = trio
        back.append([_seen_from(later, earlier), _seen_from(later, far), *slots])
        ahead.append([_seen_from(earlier, later), _seen_from(earlier, far), *slots])
    # Rows with the same near list are kept together, since they see the same edges.
    return np.array([sorted(back), sorted(ahead)], np.int64)


def _triangle_slots(numbers: Numbers) -> Ints:
    ways = product(_either_way(2, 0), _either_way(1, 2), _either_way(0, 1))
    return np.array([_both_orders(numbers, one, two, far) for far, two, one in ways], np.int64)


def _dense_slots(numbers: Numbers) -> Ints:
    slots = np.full((2, 4, 4), UNWANTED, np.int64)
    for (opening, middle, closing), number in numbers.items():
        slots[AS_LAST, _seen_from(closing, opening), _seen_from(closing, middle)] = number
        slots[AS_FIRST, _seen_from(opening, closing), _seen_from(opening, middle)] = number
    return slots


def _path_tables(numbers: Numbers) -> tuple[Ints, Ints]:
    ends, slots = [], []
    for pattern, number in numbers.items():
        link = next(edge for edge in pattern if all(set(edge) & set(other) for other in pattern))
        at_source, at_target = (next(e for e in pattern if e != link and end in e) for end in link)
        kinds = {edge: _seen_from(link, edge) for edge in (at_source, at_target)}
        ways = {edge: BACK if pattern.index(edge) < pattern.index(link) else AHEAD for edge in kinds}
        ends.append([*kinds.values(), sum(1 << 2 * kinds[edge] + ways[edge] for edge in kinds)])
        slots += [_both_orders({pattern: number}, link, *rest) for rest in permutations(kinds)]
    return np.array(ends, np.int64), np.array(slots, np.int64)
