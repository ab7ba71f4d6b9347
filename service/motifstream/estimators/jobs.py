"""Closed windows on their way to a counter and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.task import Counts, Task
from motifstream.edges import Edges
from motifstream.estimators.pieces import Piece


@dataclass(frozen=True)
class Windows:
    """Columns with a row for each closed window that holds an edge, ordered by (end, grid)."""

    grid: Ints
    start: Ints
    end: Ints
    edges: Ints
    chance: Floats
    counted: Bools
    seed: Ints

    def __len__(self) -> int:
        return len(self.grid)

    def __getitem__(self, rows: slice | Bools | Ints) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))


@dataclass(frozen=True)
class Job:
    """A run of closed windows, and the task that counts those of them that were sampled.

    The task lists the windows that are counted whole, and then the new pieces of those that are split.
    `edges` holds the edges of all the windows, sampled or not, since the detector reads them.
    """

    windows: Windows
    task: Task
    edges: Edges
    # The pieces of each split window, keyed by the window's row among the counted windows.
    pieces: Mapping[int, Sequence[Piece]]
    new_pieces: Sequence[Piece]

    def by_window(self, counts: Counts) -> Counts:
        """Return the task's counts with one row for each counted window, adding up the pieces of split ones.

        Call it for every job in order, since it stores the counts of new pieces for later jobs to use.
        """
        if not self.pieces:
            return counts
        whole = len(counts.values) - len(self.new_pieces)
        for row, piece in enumerate(self.new_pieces, whole):
            piece.values, piece.variances = counts.values[row], counts.variances[row]
        values, variances = np.empty((2, whole + len(self.pieces), counts.values.shape[1]))
        unsplit = np.delete(np.arange(len(values)), list(self.pieces))
        values[unsplit], variances[unsplit] = counts.values[:whole], counts.variances[:whole]
        for row, pieces in self.pieces.items():
            values[row] = sum(piece.values for piece in pieces)
            variances[row] = sum(piece.variances for piece in pieces)
        return replace(counts, values=values, variances=variances)

    @property
    def end_ns(self) -> int:
        return int(self.windows.end[-1])
