"""The counts for each period, as a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from motifkernels.motif import Motif
from motifstream.analysis.labels import names_of, patterns_of
from motifstream.analysis.sums import KeyedSums, as_reported
from motifstream.tabular.columns import Columns


def period_columns(by_delta: Mapping[int, KeyedSums], motifs: Sequence[Motif]) -> Columns:
    """A row for each count above 0, by δ, then period, then motif."""
    parts = []
    for delta_ns, sums in by_delta.items():
        starts, table = sums.total()
        rows, numbers = np.nonzero(table)
        parts.append((starts[rows], numbers, np.full(len(rows), delta_ns), table[rows, numbers]))
    starts, numbers, deltas, counts = map(np.concatenate, zip(*parts, strict=True))
    return {
        "start_ns": starts,
        "pattern": patterns_of(motifs, numbers),
        "delta_ns": deltas,
        "count": as_reported(counts),
        "name": names_of(motifs, numbers),
        "start": starts.view("datetime64[ns]"),
    }
