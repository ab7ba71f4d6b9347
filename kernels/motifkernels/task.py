"""What a counter is asked, and what it answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.motif import Motif

# (src, dst, time_ns, motif, delta_ns, ties) of one window -> its (count, duration_ns) pairs
PairCounter = Callable[[Ints, Ints, Ints, Motif, int, str], Iterable[tuple[int, int]]]
Counter = Literal["auto", "bt", "ex23"] | PairCounter

# The columns of `Task.windows`. A window holds the rows [FIRST, END), and an instance belongs to it if
# its last edge is at row CREDITED or later.
FIRST, CREDITED, END, SEED = range(4)


@dataclass(frozen=True)
class Question:
    motifs: tuple[Motif, ...]
    delta_ns: int
    ties: str = "strict"
    # An instance of duration Δ weighs 1 / (1 − Δ/span_ns), and no window is longer. 0: each weighs 1.
    span_ns: int = 0
    # A search may take budget + budget_per_edge × edges steps in a window. Both 0: no limit.
    budget: int = 0
    budget_per_edge: int = 0
    counter: Counter = "auto"


@dataclass(frozen=True)
class Task:
    """Windows over edges that are in time order and free of self-loops."""

    question: Question
    src: Ints
    dst: Ints
    time: Ints
    windows: Ints

    @classmethod
    def whole(cls, question: Question, src: Ints, dst: Ints, time: Ints, seed: int = 0) -> Self:
        """One window that holds all the edges."""
        return cls(question, src, dst, time, np.array([[0, 0, len(time), seed]], np.int64))

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True)
class Counts:
    """A row for each window and a column for each motif."""

    values: Floats
    # Above 0 just where a search was sampled.
    variances: Floats
    # For each motif, the sum of its values as an integer. It holds for plain counts that were not sampled.
    sums: tuple[int, ...]
    # For each motif, the steps that its searches took.
    steps: Ints
    seconds: float

    @property
    def sampled(self) -> Bools:
        return self.variances > 0
