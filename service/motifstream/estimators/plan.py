"""What to count, and how to sample it."""

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from motifkernels.motif import Motif
from motifstream.errors import UsageError

if TYPE_CHECKING:
    from motifkernels.task import Counter

Ties = Literal["strict", "arrival"]
EstimatorName = Literal["shifted", "overlap"]

DEFAULT_BUDGET = 20_000_000


@dataclass(frozen=True)
class Plan:
    """The settings that determine an estimate. `window_factor` is the paper's c, and `shifts` is its b."""

    motifs: tuple[Motif, ...]
    delta_ns: int
    ties: Ties = "strict"
    estimator: EstimatorName = "shifted"
    window_factor: int = 10
    shifts: int = 4
    seed: int = 0
    sample_rate: float = 1.0
    # The paper's r divided by the number of edges in the input. It takes the place of `sample_rate`.
    chance_per_edge: float | None = None
    # A search may take budget + budget_per_edge × edges steps in a window. Both 0: no limit.
    budget: int = 0
    budget_per_edge: int = 0
    # "auto" picks the best counter for each motif; "bt" and "ex23" are the paper's.
    counter: "Counter" = "auto"

    def __post_init__(self) -> None:
        rules = (
            (self.delta_ns > 0, "delta must be above 0"),
            (self.delta_ns < 2**63, "delta is longer than the 292 years that fit in a time"),
            (self.ties in ("strict", "arrival"), f"ties must be strict or arrival, not {self.ties!r}"),
            (self.estimator in ("shifted", "overlap"), f"no estimator is called {self.estimator!r}"),
            (self.window_factor >= 2, "the window factor must be at least 2"),
            (self.window_factor < 2**63, "the window factor must be below 2^63"),
            (1 <= self.shifts <= 1024, "the number of shifts must be from 1 to 1024"),
            (0 <= self.seed < 2**63, "the seed must be from 0 to 2^63 - 1"),
            (0 < self.sample_rate <= 1, "the sample rate must be above 0 and at most 1"),
            (self.chance_per_edge is None or self.chance_per_edge > 0, "r must be above 0"),
            (
                callable(self.counter) or self.counter in ("auto", "bt", "ex23"),
                f"the counter must be auto, bt, ex23 or a function, not {self.counter!r}",
            ),
            (self.budget >= 0, "the budget must not be negative"),
        )
        for holds, complaint in rules:
            if not holds:
                raise UsageError(complaint)

    @property
    def window_ns(self) -> int:
        return self.window_factor * self.delta_ns

    @property
    def grids(self) -> int:
        return self.shifts if self.estimator == "shifted" else 1

    @property
    def lookback_ns(self) -> int:
        """How far before its start a window needs edges."""
        return self.delta_ns if self.estimator == "overlap" else 0

    @property
    def offsets_ns(self) -> tuple[int, ...]:
        """Where each grid's window 0 starts: for `shifted`, uniform over the integers in (−L, 0]."""
        if self.estimator == "overlap":
            return (0,)
        draws = (hashlib.sha256(f"{self.seed} {grid}".encode()).digest() for grid in range(self.shifts))
        return tuple(-(int.from_bytes(draw) % self.window_ns) for draw in draws)
