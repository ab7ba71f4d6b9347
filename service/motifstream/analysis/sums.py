"""Adds up the counts of many tasks by key, such as a node or the start of a period, without overflow."""

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.attribution.ledger import Exact
from motifstream.estimators.report import is_exact


class KeyedSums:
    """Sums rows of counts by key. Added rows are merged lazily, so memory stays a few times the result's."""

    def __init__(self, columns: int) -> None:
        self._parts = [(np.empty(0, np.int64), np.empty((0, columns), np.int64))]
        self._rows_waiting = 0

    def add(self, keys: Ints, counts: Exact) -> None:
        """Add a row for each of some distinct keys."""
        self._parts.append((keys, counts))
        self._rows_waiting += len(keys)
        if self._rows_waiting > 2 * len(self._parts[0][0]):
            self.total()

    def total(self) -> tuple[Ints, Exact]:
        """All keys in rising order, and their rows."""
        keys = np.unique(np.concatenate([keys for keys, _ in self._parts]))
        ceiling = sum(int(counts.max(initial=0)) for _, counts in self._parts)
        total = np.zeros((len(keys), self._parts[0][1].shape[1]), np.int64 if ceiling < 2**63 else object)
        for own_keys, counts in self._parts:
            total[keys.searchsorted(own_keys)] += counts.astype(total.dtype, copy=False)
        self._parts, self._rows_waiting = [(keys, total)], 0
        return keys, total


def as_reported(counts: Exact) -> Exact:
    """Return the counts as int64 if all fit. Otherwise return Python numbers, floats from 2^127 on."""
    if counts.dtype != object or counts.max(initial=0) < 2**63:
        return counts.astype(np.int64, copy=False)
    return np.array([count if is_exact(count) else float(count) for count in counts], object)
