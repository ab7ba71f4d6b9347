"""Lets the grids of `shifted` share the counting of large windows.

Time is cut at every grid's window boundaries, and δ after each. A window's first piece counts the instances
within its first δ. Each later piece counts the instances whose last edge it holds, and for that it looks back
δ, which stays inside the window. The later pieces are the same for all grids and are counted once, which
makes b grids cost 1 + 3b/c in place of b. Pieces also fit the cache better than windows.

In the example of `cutter` (δ = 10, grids at 0 and −50), three windows would be split like this if they were
large. A star marks a first piece, which does not look back:

    [−50, 50)   [−50, −40)*  [−40, 0)  [0, 10)   [10, 50)
    [0, 100)                           [0, 10)*  [10, 50)  [50, 60)   [60, 100)
    [50, 150)                                              [50, 60)*  [60, 100)  [100, 110)  [110, 150)

[10, 50) and [60, 100) are each counted once and used twice. The instance with edges at 48 and 53 is found by
[50, 60), which looks back to 40, and not by [50, 60)*. So it counts for [0, 100) alone, as it should.

A piece's value depends on nothing but its edges. So what is remembered here is only a cache, and is in no
checkpoint.
"""

import copy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.sliding.tables import can_slide
from motifstream.estimators.plan import Plan

# Below these, the extra pieces cost more than sharing saves.
LEAST_EDGES = 2_000
LEAST_CHANCE = 0.5


@dataclass
class Piece:
    """Counts the instances within [first_ns, end_ns) whose last edge is at `credited_ns` or later.

    The first job that needs a piece counts it, and `Job.by_window` then fills in `values` and `variances`.
    Jobs are folded in order, so later jobs find them there.
    """

    first_ns: int
    credited_ns: int
    end_ns: int
    values: Floats = field(init=False)
    variances: Floats = field(init=False)


class Splitter:
    """Splits windows into pieces, and remembers the pieces that later windows can reuse."""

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
        """Return which windows are worth splitting, given their numbers of edges and their chances."""
        return (
            (edges >= max(LEAST_EDGES, 100 * len(self._cuts)))
            & (chance >= LEAST_CHANCE)
            & np.bool_(self._pays)
        )

    def split(self, start_ns: int) -> tuple[list[Piece], list[Piece]]:
        """Return the pieces of the window at `start_ns`, and those of them that no earlier window had.

        Windows must be given in order of their start.
        """
        self._known = {key: piece for key, piece in self._known.items() if piece.first_ns >= start_ns}
        into = sorted({(cut - start_ns) % self._length for cut in self._cuts} | {self._length})
        bounds = [start_ns + time for time in into if time >= self._delta]
        pieces = [Piece(start_ns, start_ns, bounds[0])]
        pieces += [Piece(begin - self._delta, begin, end) for begin, end in pairwise(bounds)]
        known = [self._known.setdefault((piece.first_ns, piece.credited_ns), piece) for piece in pieces]
        return known, [piece for piece, kept in zip(pieces, known, strict=True) if piece is kept]
