"""Rewrites a motif's count as a signed sum of *terms*, in which the search need not find hosts for leaves.

A *leaf* is a node with one edge, and the other nodes are the *core*. A leaf may be replaced by a *wildcard*,
written `*`, so that its edge matches any edge out of, or into, the host at the other end. That saves a level
of the search, but lets the leaf coincide with a node of the core or with another leaf. Inclusion–exclusion
subtracts those cases, with a factor of

    −1                     for each leaf that is merged with a node of the core, and
    (−1)^(s−1) × (s − 1)   for each group of s ≥ 2 leaves that are merged into a new node.

So the relay `0>1 1>2 2>3` is `*>1 1>2 2>*`, less `2>1 1>2 2>*`, `*>1 1>2 2>1` and the triangle `0>1 1>2 2>0`,
plus `2>1 1>2 2>1`, which was subtracted twice. In each term the numbered nodes are distinct.

For example, take δ = 10 and the edges a→b, b→c, c→a, c→d at the times 1 to 4. The first term has two matches,
at the times (1, 2, 3) and (1, 2, 4). The triangle has one, at (1, 2, 3), and the other terms have none. So
there is 2 − 1 = 1 relay.
"""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Ints
from motifkernels.motif import MAX_EDGES, Motif

# The node number that stands for `*`. It is higher than that of any real node.
WILDCARD = MAX_EDGES + 1
# Each term searches the window again. To stay within this many terms, some leaves are treated as core nodes.
MOST_TERMS = 250

# How the search finds a host for one node. The candidates are the neighbours of the host of `parent`, an
# earlier node: the sources of its incoming edges if `inward`, or else the targets of its outgoing edges. A
# candidate needs at least `on_link` edges on that link, `out_degree` edges out and `in_degree` edges in.
_LEVEL = np.dtype([(field, np.int64) for field in ("parent", "inward", "on_link", "out_degree", "in_degree")])

_Edges = Sequence[tuple[int, int]]


class EmbeddingTerms(NamedTuple):
    """A motif's terms, one to a row. A term's nodes are numbered in the order in which they get hosts."""

    factors: Ints
    node_counts: Ints
    ends: Ints  # for each edge, its source and its target
    levels: NDArray[Any]  # for each node, a record of the type _LEVEL


@functools.cache
def terms_for(motif: Motif) -> EmbeddingTerms:
    """Build a motif's terms, with as many of its leaves made wildcards as MOST_TERMS allows."""
    degrees = Counter(node for edge in motif.edges for node in edge)
    leaves = [node for node, degree in degrees.most_common()[1:] if degree == 1]
    while len(found := list(islice(_expand(motif, leaves), MOST_TERMS + 1))) > MOST_TERMS:
        leaves.pop()
    node_counts, ends = np.zeros(len(found), np.int64), np.zeros((len(found), len(motif.edges), 2), np.int64)
    levels = np.zeros((len(found), motif.node_count), _LEVEL)
    for row, (_, edges) in enumerate(found):
        ends[row] = edges = _in_search_order(edges)
        node_counts[row] = len(_nodes_of(edges))
        levels[row, : node_counts[row]] = [_level(edges, node) for node in range(node_counts[row])]
    return EmbeddingTerms(np.array([factor for factor, _ in found], np.int64), node_counts, ends, levels)


def _expand(motif: Motif, leaves: Sequence[int]) -> Iterator[tuple[int, _Edges]]:
    """Yield the factor and the edges of each term. A leaf that is merged with nothing becomes a wildcard."""
    core = [node for node in range(motif.node_count) if node not in leaves]
    for places in _placements(motif, leaves, core):
        sharing = Counter(places.values())
        factor = math.prod(
            (-1) ** size if place in core else (-1) ** (size - 1) * max(1, size - 1)
            for place, size in sharing.items()
        )
        moved = {
            leaf: place if place in core or sharing[place] > 1 else WILDCARD for leaf, place in places.items()
        }
        yield factor, [(moved.get(src, src), moved.get(dst, dst)) for src, dst in motif.edges]


def _placements(motif: Motif, leaves: Sequence[int], core: Sequence[int]) -> Iterator[Mapping[int, int]]:
    """Yield every way to leave each leaf alone, or to merge it with an earlier leaf or a node of the core.

    Each way maps a leaf to the node that it becomes. A leaf is never merged with its own neighbour, since the
    data has no self-loops.
    """
    if not leaves:
        yield {}
        return
    leaf = leaves[-1]
    own_edge = next(edge for edge in motif.edges if leaf in edge)
    for earlier in _placements(motif, leaves[:-1], core):
        for place in sorted({leaf, *earlier.values(), *core}):
            if place == leaf or place not in own_edge:
                yield {**earlier, leaf: place}


def _nodes_of(edges: _Edges) -> set[int]:
    return {node for edge in edges for node in edge} - {WILDCARD}


def _in_search_order(edges: _Edges) -> _Edges:
    """Renumber the nodes in the order in which the search gives them hosts.

    The next node is always the one with the most edges to those before it, since it has the fewest
    candidates.
    """
    number: dict[int, int] = {}

    def priority(node: int) -> tuple[int, int]:
        others = [src + dst - node for src, dst in edges if node in (src, dst)]
        return sum(other in number for other in others), len(others)

    while left := sorted(_nodes_of(edges) - number.keys()):
        number[max(left, key=priority)] = len(number)
    return [(number.get(src, WILDCARD), number.get(dst, WILDCARD)) for src, dst in edges]


def _level(edges: _Edges, node: int) -> tuple[int, ...]:
    """Return a node's _LEVEL record. Its parent is the earlier node to which it has most parallel edges."""
    to_earlier = Counter(edge for edge in edges if max(edge) == node).most_common(1)
    (src, dst), on_link = to_earlier[0] if to_earlier else ((0, 0), 0)
    degrees = (sum(edge[side] == node for edge in edges) for side in (0, 1))
    return min(src, dst), src > dst, on_link, *degrees
