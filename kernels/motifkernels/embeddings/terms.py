"""Writes a motif's count as a signed sum of counts in which leaves need no host of their own.

A *leaf* is a node with one edge, and the other nodes are the *core*. A leaf's edge may be left as a
*wildcard*: any edge out of, or into, the host at its other end. That saves a level of the search, but lets
the leaf fall on a host of the core or on that of another leaf. Inclusion–exclusion takes those cases off:

    a leaf that is put on a node of the core           weighs −1
    s ≥ 2 leaves that are put together on a new node   weigh (−1)^(s−1) × (s − 1)

So the relay `0>1 1>2 2>3` is `*>1 1>2 2>*`, less `2>1 1>2 2>*`, `*>1 1>2 2>1` and the triangle
`0>1 1>2 2>0`, plus `2>1 1>2 2>1`, which was taken off twice. In each term the numbered nodes are distinct.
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

WILDCARD = MAX_EDGES + 1
# Each term walks the window again. Leaves that would make more terms than this are mapped like the core.
MOST_TERMS = 250

# A node takes the neighbours of its `parent`: the sources of edges into it if `inward`, or else the targets
# of edges out of it. The rest are the fewest edges that it needs: on that link, going out, and coming in.
_LEVEL = np.dtype([(field, np.int64) for field in ("parent", "inward", "on_link", "out_degree", "in_degree")])

_Edges = Sequence[tuple[int, int]]


class EmbeddingTerms(NamedTuple):
    """Each field has a row for each term. Its nodes are numbered in the order in which they get hosts."""

    factors: Ints
    node_counts: Ints
    ends: Ints  # for each edge, its source and its target
    levels: NDArray[Any]  # for each node


@functools.cache
def terms_for(motif: Motif) -> EmbeddingTerms:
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
    """The factor and the edges of each term."""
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
    """Every way to put each leaf on its own, with an earlier leaf, or on a node of the core."""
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
    """Number next the node with most edges to those already numbered, since it has the fewest candidates."""
    number: dict[int, int] = {}

    def priority(node: int) -> tuple[int, int]:
        others = [src + dst - node for src, dst in edges if node in (src, dst)]
        return sum(other in number for other in others), len(others)

    while left := sorted(_nodes_of(edges) - number.keys()):
        number[max(left, key=priority)] = len(number)
    return [(number.get(src, WILDCARD), number.get(dst, WILDCARD)) for src, dst in edges]


def _level(edges: _Edges, node: int) -> tuple[int, ...]:
    to_earlier = Counter(edge for edge in edges if max(edge) == node).most_common(1)
    (src, dst), on_link = to_earlier[0] if to_earlier else ((0, 0), 0)
    degrees = (sum(edge[side] == node for edge in edges) for side in (0, 1))
    return min(src, dst), src > dst, on_link, *degrees
