"""Lets the grids of `shifted` share the counting of large windows.

Time is cut at every grid's boundaries, and δ after each. A window's instances are those within its first δ,
and those that end in any later piece, which looks back δ and so stays inside the window. Those pieces are
the same for all grids and are counted once, which makes b grids cost 1 + 3b/c in place of b. Pieces also
fit the cache better than windows.

A piece's value depends on nothing but its edges. So what is remembered here is only a cache, and is in no
checkpoint.
"""

import copy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.sliding.recipe import can_slide
from motifstream.estimators.plan import Plan

# Below these, the extra pieces cost more than sharing saves.
LEAST_EDGES = 2_000
LEAST_CHANCE = 0.5


@dataclass
class Piece:
    """The job that first needs a piece counts it. Jobs are folded in order, so later ones find it done."""

    first_ns: int
    credited_ns: int
    end_ns: int
    values: Floats = field(init=False)
    variances: Floats = field(init=False)


class Splitter:
    def __init__(self, plan: Plan) -> None:
        self._delta, self._length = plan.delta_ns, plan.window_ns
        self._cuts = {offset + later for offset in plan.offsets_ns for later in (0, plan.delta_ns)}
        self._known: dict[tuple[int, int], Piece] = {}
        # The budget of a search is for a window, so motifs that need one are not split.
        is_linear = plan.counter == "auto" and all(can_slide(m) or m.node_count == 2 for m in plan.motifs)
        self._pays = is_linear and 1 + 3 * plan.grids / plan.window_factor < 0.9 * plan.grids

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._known = dict(self._known)
        return twin

    def suits(self, edges: Ints, chance: Floats) -> Bools:
        return (
            (edges >= max(LEAST_EDGES, 100 * len(self._cuts)))
            & (chance >= LEAST_CHANCE)
            & np.bool_(self._pays)
        )

    def split(self, start_ns: int) -> tuple[list[Piece], list[Piece]]:
        """A window's pieces, and those of them that are new. Windows come in order."""
        self._known = {key: piece for key, piece in self._known.items() if piece.first_ns >= start_ns}
        into = sorted({(cut - start_ns) % self._length for cut in self._cuts} | {self._length})
        bounds = [start_ns + time for time in into if time >= self._delta]
        pieces = [Piece(start_ns, start_ns, bounds[0])]
        pieces += [Piece(begin - self._delta, begin, end) for begin, end in pairwise(bounds)]
        known = [self._known.setdefault((piece.first_ns, piece.credited_ns), piece) for piece in pieces]
        return known, [piece for piece, kept in zip(pieces, known, strict=True) if piece is kept]
