"""Works out which patterns the sliding counters must tally, and how the motifs' counts follow from them.

The tally of a pattern counts the edge sequences that fit it when its nodes need not be distinct. For
`fan-out`, that is any three edges out of one node within δ. Each such sequence is an instance either of the
pattern itself or of a merged form, in which some of its nodes are the same. So a motif's count is its tally
less the counts of all its merged forms, which are found in the same way.

Take c>x at 1, c>y at 2, c>x at 3 and c>z at 4, with δ = 5. The formula for `fan-out` has five terms:

    pattern        coefficient  tally
    0>1 0>2 0>3    +1           4       any three of the edges
    0>1 0>1 0>2    −1           1       the edges at 1, 3 and 4
    0>1 0>2 0>1    −1           1       the edges at 1, 2 and 3
    0>1 0>2 0>2    −1           0
    0>1 0>1 0>1    +2           0

That gives 4 − 1 − 1 = 2 instances. See `triples` for the words earlier, later, far and slot.
"""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.motif import Motif
from motifkernels.records import RecordArray, record_of
from motifkernels.sliding.dense import AS_FIRST, AS_LAST
from motifkernels.sliding.paths import PATH_ENDS
from motifkernels.sliding.stars import STAR_ROW
from motifkernels.sliding.triples import AHEAD, BACK, UNWANTED
from motifkernels.window import index

Edge = tuple[int, int]
Pattern = tuple[Edge, ...]
Trio = tuple[Edge, Edge, Edge]  # earlier, later, far
Numbers = Mapping[Pattern, int]  # for each wanted pattern, the number of its tally

# The families of patterns, in the order in which they are counted. Patterns on two nodes go with the stars.
STARS, TRIANGLES, PATHS = range(3)
# A motif's count is the sum of coefficient × tally over its terms.
_TERM = record_of("motif", "tally", "coefficient")


class SlidingTables(NamedTuple):
    """Tells the counters which tallies to fill, and how to combine them.

    A table is None if no motif needs that family of patterns. Its counter is then not even compiled.
    """

    star_table: RecordArray | None
    triangle_tables: tuple[Ints, Ints] | None
    path_tables: tuple[RecordArray, Ints] | None
    terms: RecordArray  # of _TERM
    # For each motif, the last family that its formula uses, or PATHS + 1 if it does not have three edges.
    needs: Ints


def can_slide(motif: Motif) -> bool:
    return len(motif.edges) == 3


@functools.cache
def tables_for(motifs: tuple[Motif, ...]) -> SlidingTables:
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
        _star_table(stars) if stars else None,
        (_triangle_slots(triangles), _dense_slots(triangles)) if triangles else None,
        _path_tables(paths) if paths else None,
        np.array(terms, _TERM),
        np.array(needs, np.int64),
    )


@functools.cache
def _formula(pattern: Pattern) -> dict[Pattern, int]:
    """Express the pattern's count through tallies: return the coefficient of each pattern's tally."""
    formula = Counter({pattern: 1})
    for merged in _merged_forms(pattern):
        formula.subtract(_formula(merged))
    return {tally: coefficient for tally, coefficient in formula.items() if coefficient}


def _merged_forms(pattern: Pattern) -> set[Pattern]:
    """Return every pattern that arises by merging some nodes of this one without making a self-loop."""
    nodes = 1 + max(map(max, pattern))
    renamings = product(range(nodes - 1), repeat=nodes)
    forms = ([(name[src], name[dst]) for src, dst in pattern] for name in renamings)
    return {_canonical(form) for form in forms if all(src != dst for src, dst in form)}


def _canonical(edges: Iterable[Edge]) -> Pattern:
    number: dict[int, int] = {}
    return tuple((number.setdefault(a, len(number)), number.setdefault(b, len(number))) for a, b in edges)


def _family(pattern: Pattern) -> int:
    """A pattern is a star if one node is on all its edges. Otherwise it is a triangle or a path."""
    if set.intersection(*map(set, pattern)):
        return STARS
    return TRIANGLES if max(map(max, pattern)) == 2 else PATHS


def _patterns_of(earlier: Edge, later: Edge, far: Edge) -> list[Pattern]:
    """Return the patterns that three edges form when `far` comes first, in the middle and last."""
    return [
        _canonical(order) for order in ((far, earlier, later), (earlier, far, later), (earlier, later, far))
    ]


def _both_orders(numbers: Numbers, one: Edge, other: Edge, far: Edge) -> list[list[int]]:
    """Return the three slots for when `one` is earlier than `other`, and the three for when it is later."""
    trios = (one, other, far), (other, one, far)
    return [[numbers.get(pattern, UNWANTED) for pattern in _patterns_of(*trio)] for trio in trios]


def _either_way(one: int, other: int) -> tuple[Edge, Edge]:
    return (one, other), (other, one)


def _list_holding(edge: Edge, other: Edge) -> int:
    """Say which of the six lists around `edge` holds `other`. The two must share a node."""
    if set(edge) == set(other):
        return index.SAME_WAY if edge == other else index.WAY_BACK
    if edge[0] in other:
        return index.OUT_OF_SOURCE if other[0] == edge[0] else index.INTO_SOURCE
    return index.OUT_OF_TARGET if other[0] == edge[1] else index.INTO_TARGET


def _star_trios() -> Iterator[Trio]:
    """Yield the choices of (earlier, later, far) edges that between them cover every star pattern."""
    beside_pair = _either_way(0, 1) + _either_way(0, 2) + _either_way(1, 2)
    yield from product([(0, 1)], _either_way(0, 1), beside_pair)
    yield from product(_either_way(0, 1), _either_way(0, 2), _either_way(0, 3))


def _star_table(numbers: Numbers) -> RecordArray:
    """Build the table for `tally_stars`.

    A trio can serve three patterns for the cost of one row each way, so trios are picked greedily by how many
    of the remaining patterns they serve.
    """
    waiting = dict(numbers)
    back, ahead = [], []
    while waiting:
        trio = max(_star_trios(), key=lambda trio: len(waiting.keys() & _patterns_of(*trio)))
        slots = [waiting.pop(pattern, UNWANTED) for pattern in _patterns_of(*trio)]
        earlier, later, far = trio
        back.append((_list_holding(later, earlier), _list_holding(later, far), *slots))
        ahead.append((_list_holding(earlier, later), _list_holding(earlier, far), *slots))
    # Rows with the same near list are kept together, so that its edges are chosen only once.
    return np.array([sorted(back), sorted(ahead)], STAR_ROW)


def _triangle_slots(numbers: Numbers) -> Ints:
    """Build the slots for `tally_triangles`, indexed by flips, order of the two near sides, and case."""
    ways = product(_either_way(2, 0), _either_way(1, 2), _either_way(0, 1))
    return np.array([_both_orders(numbers, one, two, far) for far, two, one in ways], np.int64)


def _dense_slots(numbers: Numbers) -> Ints:
    """Build the slots for `tally_dense`, whose docstring gives their layout."""
    slots = np.full((2, 4, 4), UNWANTED, np.int64)
    for (opening, middle, closing), number in numbers.items():
        slots[AS_LAST, _list_holding(closing, opening), _list_holding(closing, middle)] = number
        slots[AS_FIRST, _list_holding(opening, closing), _list_holding(opening, middle)] = number
    return slots


def _path_tables(numbers: Numbers) -> tuple[RecordArray, Ints]:
    """Build the tables `ends` and `slots` for `tally_paths`."""
    ends, slots = [], []
    for pattern, number in numbers.items():
        link = next(edge for edge in pattern if all(set(edge) & set(other) for other in pattern))
        at_source, at_target = (next(e for e in pattern if e != link and end in e) for end in link)
        kinds = {edge: _list_holding(link, edge) for edge in (at_source, at_target)}
        ways = {edge: BACK if pattern.index(edge) < pattern.index(link) else AHEAD for edge in kinds}
        ends.append((*kinds.values(), sum(1 << 2 * kinds[edge] + ways[edge] for edge in kinds)))
        slots += [_both_orders({pattern: number}, link, *rest) for rest in permutations(kinds)]
    return np.array(ends, PATH_ENDS), np.array(slots, np.int64)
