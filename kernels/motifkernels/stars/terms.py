"""Rewrites a star's count as a signed sum of *terms*, which are words whose leaves need not be distinct.

Requiring distinct leaves is what makes a star hard to count. Möbius inversion over the partitions of the
motif's leaves removes that requirement. In the term for a partition, the leaves of one part must be the same
node, and different parts may or may not be. Each part of s leaves multiplies the term's factor by (−1)^(s−1)
(s−1)!. A part with one edge, written `*`, matches any edge of the centre in the right direction. A part with
more edges is a *block*, written as a repeated letter. For three edges out of a node,

    abc = *** − aa* − a*a − *aa + 2 aaa.

For example, take δ = 10 and the edges c→x, c→y, c→x, c→z at the times 1 to 4. All 4 triples match `***`. The
times (1, 3, 4) match `aa*`, the times (1, 2, 3) match `a*a`, and nothing matches the other terms. So the
count is 4 − 1 − 1 = 2.

A term's *excess* is the number of its edges less the number of its parts. That many edges must go to a leaf
that an earlier edge has used, so the term is skipped at a centre with fewer repeated edges. A centre whose
edges all go to different leaves needs at most the first term.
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

# This is enough for all the terms of a star with eight leaves.
_MOST_TERMS = 5000


class Star(NamedTuple):
    """A star motif and its terms, as the arrays that the kernels read."""

    letters: Ints  # for each edge, 1 if it runs into the centre
    leaves: int
    is_fan: bool  # each leaf has one edge, and all run the same way
    # The next five arrays have a row for each term, in order of rising excess.
    factor: Ints
    roles: Ints  # for each edge, the number of its block (the largest is 0), or ANY_BRANCH
    excess: Ints
    blocks: Ints  # how many blocks the term has
    block_sizes: Ints  # the number of edges in each block
    # Terms with a greater excess were too many to list, so a centre that may need them cannot be counted.
    most_excess: int
    # The terms of four edges in two blocks are kept apart, because `count_wedge_pairs` counts them faster.
    wedge_pairs: WedgeTables


def centre_of(motif: Motif) -> int | None:
    """Return the node that all edges touch, or None if the motif is not a star with several leaves."""
    shared = set(motif.edges[0]).intersection(*motif.edges)
    return shared.pop() if len(shared) == 1 else None


def repeated_leaves(motif: Motif) -> int:
    """Return how many leaves of a star have more than one edge."""
    return sum(edges > 1 for edges in Counter(node for edge in motif.edges for node in edge).values()) - 1


@functools.cache
def star_of(motif: Motif, weighted: bool) -> Star:
    """Build the terms of a star. `weighted` says whether instances have weights, as under `shifted`."""
    centre, length = centre_of(motif), len(motif.edges)
    letters = tuple(int(dst == centre) for _, dst in motif.edges)
    ends = [src if dst == centre else dst for src, dst in motif.edges]
    leaf_of = [sorted(set(ends)).index(end) for end in ends]
    factors, most_excess = _factors_by_roles(leaf_of)
    wedge_terms = []
    for roles in [roles for roles in factors if length == 4 and max(roles) == 1]:
        # Wedge pairs cover only two different leaves, so the case of one leaf moves to the term `aaaa`.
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
    """Return the factor of each term, keyed by its roles, and the excess up to which the terms are complete.

    `leaf_of` gives the leaf of each edge of the motif.
    """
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
    """Yield each partition of `items` things into exactly `parts` parts, as the part number of each thing."""
    if parts == items:
        yield tuple(range(items))
    elif parts:
        yield from ((*rest, parts - 1) for rest in _partitions(items - 1, parts - 1))
        yield from ((*rest, part) for rest in _partitions(items - 1, parts) for part in range(parts))


def _roles(part_of_edge: list[int]) -> tuple[int, ...]:
    """Number the parts that have several edges, largest first, and give the other edges ANY_BRANCH."""
    blocks = [part for part, edges in Counter(part_of_edge).most_common() if edges > 1]
    return tuple(blocks.index(part) if part in blocks else ANY_BRANCH for part in part_of_edge)


def _excess(roles: tuple[int, ...]) -> int:
    return len(roles) - roles.count(ANY_BRANCH) - (max(roles) + 1)
