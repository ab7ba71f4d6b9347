"""The scale on which counts are compared.

n edges close together make about n^k / k! instances of a k-edge motif. A level is the logarithm of that n,
so a margin means the same for every motif, and an incident that is cut in half loses only log 2.
"""

import math
from collections.abc import Sequence

import numpy as np

from motifkernels.arrays import Floats


class Scale:
    """Converts counts to levels and back, along a last axis that has an entry for each motif."""

    def __init__(self, edge_counts: Sequence[int]) -> None:
        self._edges = np.array(edge_counts, np.float64)
        # Past three edges the factorial would make one instance of a long motif look like a flood.
        self._orders = np.array([math.factorial(min(k, 3)) for k in edge_counts], np.float64)

    def level(self, counts: Floats) -> Floats:
        return np.log1p(self._orders * np.maximum(counts, 0)) / self._edges

    def count(self, levels: Floats) -> Floats:
        return np.expm1(np.clip(levels * self._edges, 0, 690)) / self._orders
