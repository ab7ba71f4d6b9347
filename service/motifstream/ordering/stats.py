"""Counts the edges that the ordering stage accepted or skipped, and how late they were."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from motifkernels.arrays import Floats
from motifstream.edges import State
from motifstream.units import SECOND

ORDERING_REASONS = ("self_loop", "late", "future", "stray", "overflow")
LATENESS_BOUNDS = (0.0, 0.01, 0.1, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 21_600, 86_400)
LATENESS_BOUNDS_NS = np.array(LATENESS_BOUNDS) * SECOND
_RECENT_EDGES = 100


@dataclass
class OrderingStats:
    accepted: int = 0
    skipped: dict[str, int] = field(default_factory=lambda: dict.fromkeys(ORDERING_REASONS, 0))
    # A histogram: a count for each of LATENESS_BOUNDS, one for the rest, and last the sum in nanoseconds.
    lateness: Floats = field(default_factory=lambda: np.zeros(len(LATENESS_BOUNDS) + 2))
    # The share of late edges among the last hundred or so.
    late_share: float = 0.0

    def weigh_late(self, late: int, edges: int) -> None:
        """Update the moving average `late_share` with a batch of `edges` edges, of which `late` were late."""
        fading = (1 - 1 / _RECENT_EDGES) ** edges
        self.late_share = self.late_share * fading + min(1, late / edges) * (1 - fading)

    def snapshot(self) -> State:
        return {
            "accepted": self.accepted,
            "skipped": dict(self.skipped),
            "lateness_counts": self.lateness[:-1].copy(),
            "lateness_sum_ns": float(self.lateness[-1]),
            "late_share": self.late_share,
        }

    @classmethod
    def restored(cls, state: State) -> Self:
        lateness = np.append(state["lateness_counts"], state["lateness_sum_ns"])
        return cls(state["accepted"], dict(state["skipped"]), lateness, state["late_share"])
