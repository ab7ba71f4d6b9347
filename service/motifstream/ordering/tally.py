"""What became of the edges that reached the ordering stage."""

from dataclasses import dataclass, field

import numpy as np

from motifkernels.arrays import Floats
from motifstream.units import SECOND

ORDERING_REASONS = ("self_loop", "late", "future", "stray", "overflow")
LATENESS_BOUNDS = (0.0, 0.01, 0.1, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 21_600, 86_400)
LATENESS_BOUNDS_NS = np.array(LATENESS_BOUNDS) * SECOND


@dataclass
class Tally:
    accepted: int = 0
    skipped: dict[str, int] = field(default_factory=lambda: dict.fromkeys(ORDERING_REASONS, 0))
    # A count for each bound, one for what is past the last, and the sum in nanoseconds.
    lateness: Floats = field(default_factory=lambda: np.zeros(len(LATENESS_BOUNDS) + 2))
