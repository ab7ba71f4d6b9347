"""Writes a star as a sum of words whose leaves need not differ.

It is Möbius inversion over the partitions of the motif's leaves. The leaves of a part must be one node, and
a part of s leaves weighs (−1)^(s−1) (s−1)!. A part with one edge then fits any edge of the centre, and a part
with more is a *block*. For three edges out of a node,

    abc = *** − aa* − a*a − *aa + 2 aaa.

A term's *excess* is its edges less its parts: that many edges must go to a node that has one already. A
centre with fewer repeated edges needs no such term, and a sweep needs only the first.
"""

import functools
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from math import factorial, prod
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.branches.block_scan import ANY_BRANCH, BLOCK
from motifkernels.branches.wedge_tables import Term, WedgeTables, wedge_tables
from motifkernels.motif import Motif
from motifkernels.window.prepare import UNLIMITED

# Enough for all terms of eight leaves.
_MOST_TERMS = 5000


class Star(NamedTuple):
    letters: Ints  # for each edge, 1 if it runs into the centre
    leaves: int
    is_fan: bool  # each leaf has one edge, and all run the same way
    # A row for each term, by rising excess.
    factor: Ints
    roles: Ints
    excess: Ints
    blocks: Ints
    block_sizes: Ints  # by role, largest first
    most_excess: int  # terms with more were too many to list
    wedge_pairs: WedgeTables  # the terms of four edges in two blocks, for which there is a faster way


def centre_of(motif: Motif) -> int | None:
    """The node that all edges touch, if the motif is a star with several leaves."""
    shared = set(motif.edges[0]).intersection(*motif.edges)
    return shared.pop() if len(shared) == 1 else None


def repeated_leaves(motif: Motif) -> int:
    return sum(edges > 1 for edges in Counter(node for edge in motif.edges for node in edge).values()) - 1


@functools.cache
def star_of(motif: Motif, weighted: bool) -> Star:
    centre, length = centre_of(motif), len(motif.edges)
    letters = tuple(int(dst == centre) for _, dst in motif.edges)
    ends = [src if dst == centre else dst for src, dst in motif.edges]
    leaf_of = [sorted(set(ends)).index(end) for end in ends]
    factors, most_excess = _factors_by_roles(leaf_of)
    wedge_terms = []
    for roles in [roles for roles in factors if length == 4 and max(roles) == 1]:
        # Wedge pairs are on different branches, which leaves the words that lie on one.
        wedge_terms.append(Term(0, factors[roles], roles, letters))
        factors[(BLOCK,) * 4] += factors.pop(roles)
    terms = sorted((roles for roles in factors if factors[roles]), key=_excess)
    return Star(
        np.array(letters, np.int64),
        motif.node_count - 1,
        motif.node_count - 1 == length and len(set(letters)) == 1,
        np.array([factors[roles] for roles in terms], np.int64),
        np.array(terms, np.int64).reshape(-1, length),
        np.array([_excess(roles) for roles in terms], np.int64),
        np.array([max(roles) + 1 for roles in terms], np.int64),
        np.array([[*map(roles.count, range(length))] for roles in terms], np.int64).reshape(-1, length),
        most_excess,
        wedge_tables(wedge_terms, weighted),
    )


def _factors_by_roles(leaf_of: list[int]) -> tuple[Counter[tuple[int, ...]], int]:
    """The factor of each term, and the excess up to which none is left out."""
    leaves = max(leaf_of) + 1
    factors: Counter[tuple[int, ...]] = Counter()
    for merges in range(leaves):
        partitions = list(islice(_partitions(leaves, leaves - merges), _MOST_TERMS + 1))
        if len(factors) + len(partitions) > _MOST_TERMS:
            return factors, len(leaf_of) - leaves + merges - 1
        for part_of in partitions:
            factor = (-1) ** merges * prod(factorial(size - 1) for size in Counter(part_of).values())
            factors[_roles([part_of[leaf] for leaf in leaf_of])] += factor
    return factors, UNLIMITED


def _partitions(items: int, parts: int) -> Iterator[tuple[int, ...]]:
    """Each way to put items into exactly that many parts, as the part of each item."""
    if parts == items:
        yield tuple(range(items))
    elif parts:
        yield from ((*rest, parts - 1) for rest in _partitions(items - 1, parts - 1))
        yield from ((*rest, part) for rest in _partitions(items - 1, parts) for part in range(parts))


def _roles(part_of_edge: list[int]) -> tuple[int, ...]:
    blocks = [part for part, edges in Counter(part_of_edge).most_common() if edges > 1]
    return tuple(blocks.index(part) if part in blocks else ANY_BRANCH for part in part_of_edge)


def _excess(roles: tuple[int, ...]) -> int:
    return len(roles) - roles.count(ANY_BRANCH) - (max(roles) + 1)
