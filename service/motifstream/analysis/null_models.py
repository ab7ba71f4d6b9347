"""Null models: random networks that keep some properties of the real one, and lose the others.

Each takes edges in time order, and returns a function that draws such a network, also in time order.
"""

from collections.abc import Callable

import numpy as np

from motifstream.edges import Edges

Draw = Callable[[np.random.Generator], Edges]


def shuffled_times(edges: Edges) -> Draw:
    """Permutes the times at random among all edges. Who talks to whom, how often, and the total load stay."""

    def draw(random: np.random.Generator) -> Edges:
        order = random.permutation(len(edges))
        return Edges(edges.src[order], edges.dst[order], edges.time)

    return draw


def shifted_pairs(edges: Edges) -> Draw:
    """Moves all edges of a pair, both directions together, by one random time, wrapping round at the end.

    A pair's bursts and replies stay, and only its timing against other pairs is lost. Shifts are multiples of
    the input's resolution, the greatest common divisor of its time differences. Otherwise ties between pairs
    would vanish and raise the counts.
    """
    if len(edges) < 2:
        return lambda _: edges
    # Unsigned, because two times may be more than 2^63 apart.
    start = edges.time[:1].astype(np.uint64)
    elapsed = edges.time.astype(np.uint64) - start
    tick = np.gcd.reduce(elapsed) or np.uint64(1)
    ticks = elapsed // tick
    span = ticks[-1] + np.uint64(1)
    nodes, ends = np.unique(np.stack([edges.src, edges.dst]), return_inverse=True)
    pairs, pair = np.unique(ends.min(axis=0) * len(nodes) + ends.max(axis=0), return_inverse=True)

    def draw(random: np.random.Generator) -> Edges:
        cut = random.integers(span, size=len(pairs), dtype=np.uint64)[pair]
        moved = np.where(ticks >= cut, ticks - cut, ticks + (span - cut))
        return Edges(edges.src, edges.dst, (start + moved * tick).astype(np.int64)).in_time_order()

    return draw


NULL_MODELS: dict[str, Callable[[Edges], Draw]] = {"shuffle": shuffled_times, "shift": shifted_pairs}
