"""Compares each count with those of the random networks."""

from collections.abc import Sequence

import numpy as np

from motifkernels.attribution.ledger import Exact
from motifkernels.motif import Motif
from motifstream.analysis.labels import names_of, patterns_of
from motifstream.analysis.sums import as_reported
from motifstream.tabular.columns import Columns


def significance_columns(counts: Exact, motifs: Sequence[Motif], deltas_ns: Sequence[int]) -> Columns:
    """Return each count with its mean and spread in the random networks, a z-score and one-sided p-values.

    `counts` is indexed by network, δ and motif, and holds Python integers. Network 0 is the real one. It
    counts as one more draw, so a p-value is never 0 and is valid however few the draws are.
    """
    counts = counts.reshape(len(counts), -1)
    real, networks = counts[0], len(counts)
    # The differences are taken in integers, since floats would lose them beside a vast count.
    shortfall = (real - counts[1:]).astype(np.float64)
    excess, spread = shortfall.mean(axis=0), shortfall.std(axis=0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.where(excess == 0, 0.0, excess / spread)
    numbers = np.tile(np.arange(len(motifs)), len(deltas_ns))
    return {
        "pattern": patterns_of(motifs, numbers),
        "delta_ns": np.repeat(deltas_ns, len(motifs)),
        "count": as_reported(real),
        "mean": (counts[1:].sum(axis=0) / (networks - 1)).astype(np.float64),
        "std": spread,
        "z": z,
        "p": (1 + (shortfall <= 0).sum(axis=0)) / networks,
        "p_fewer": (1 + (shortfall >= 0).sum(axis=0)) / networks,
        "name": names_of(motifs, numbers),
    }
