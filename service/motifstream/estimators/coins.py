"""The coins that decide which windows are counted."""

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Floats, Ints


def toss(seed: int, grid: Ints, index: Ints) -> tuple[Floats, Ints]:
    """For each window, a uniform number in [0, 1) and a seed for its searches.

    Both are hashes, so neither depends on batching, threads or restarts.
    """
    mixed = _scramble(np.full(len(grid), seed, np.uint64))
    mixed = _scramble(_scramble(mixed ^ grid.view(np.uint64)) ^ index.view(np.uint64))
    return (mixed >> np.uint64(11)) * 2.0**-53, _scramble(mixed).view(np.int64)


def _scramble(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """One step of SplitMix64."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
