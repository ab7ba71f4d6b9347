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

# The columns of `Task.windows`. A window holds the rows [FIRST, END), and an instance belongs to it if its
# last edge is at row CREDITED or later. The rows [FIRST, CREDITED) are the window's look-back: an instance
# may begin there, but one that ends there is not counted. SEED seeds the sampling of a search that passes
# its budget.
FIRST, CREDITED, END, SEED = range(4)


@dataclass(frozen=True)
class Question:
    """What to count and how. It is the same for all the windows of a task."""

    motifs: tuple[Motif, ...]
    delta_ns: int
    # "strict": the times of an instance must rise. "arrival": edges of equal time count in row order.
    ties: str = "strict"
    # An instance of duration Δ weighs 1 / (1 − Δ/span_ns), and no window may be longer than span_ns.
    # With 0, every instance weighs 1, which is called a plain count.
    span_ns: int = 0
    # A search may take budget + budget_per_edge × edges steps in a window. If both are 0, there is no limit.
    budget: int = 0
    budget_per_edge: int = 0
    # A key of `registry.COUNTERS`, or the user's own function.
    counter: Counter = "auto"


@dataclass(frozen=True)
class Task:
    """A question, some edges, and the windows of those edges in which to answer it.

    `src`, `dst` and `time` have one row for each edge: its two node keys and its time in nanoseconds. The
    edges must be in time order and free of self-loops. `windows` has one row for each window, with the
    columns FIRST, CREDITED, END and SEED. Windows may overlap.
    """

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
    """The answer to a task. Its two tables have a row for each window and a column for each motif."""

    values: Floats
    # The variance of a value that was estimated by sampling, and 0 for an exact one.
    variances: Floats
    # For each motif, its exact total over all windows. It is valid only for plain counts without sampling.
    sums: tuple[int, ...]
    # For each motif, the steps that its searches took.
    steps: Ints
    seconds: float  # the CPU time of the thread that counted

    @property
    def sampled(self) -> Bools:
        return self.variances > 0
