"""Which windows are counted: each has a chance q, fixed before its coin is tossed."""

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Floats, Ints
from motifkernels.jit import kernel, step

SIZE_CLASSES = 40
# A window's part in the history halves after about 180 later windows.
_FADE = 1 - 1 / 256
_EDGES, _SQUARES = range(2)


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


def empty_history(grids: int) -> Floats:
    """For each grid and power of two, the faded sums of the past window sizes and of their squares."""
    return np.zeros((grids, SIZE_CLASSES, 2))


@kernel
def chances_for_share(history: Floats, grid: Ints, sizes: Ints, share: float) -> Floats:
    """q = min(1, λ × size), with λ such that past windows would have given `share` of their edges."""
    chances = np.empty(len(sizes))
    for row in range(len(sizes)):
        past, size = history[grid[row]], float(sizes[row])
        _remember(past, size)
        chances[row] = min(1.0, _chance_per_edge(past, share) * size)
    return chances


@step
def _remember(past: Floats, size: float) -> None:
    for size_class in range(SIZE_CLASSES):
        past[size_class, _EDGES] *= _FADE
        past[size_class, _SQUARES] *= _FADE
    past[int(np.log2(size)), _EDGES] += size
    past[int(np.log2(size)), _SQUARES] += size * size


@step
def _chance_per_edge(past: Floats, share: float) -> float:
    wanted = squares = 0.0
    for size_class in range(SIZE_CLASSES):
        wanted += share * past[size_class, _EDGES]
        squares += past[size_class, _SQUARES]
    per_edge = wanted / squares
    # The largest windows are capped at q = 1, and leave the rest of the share to the others.
    for size_class in range(SIZE_CLASSES - 1, 0, -1):
        edges, own_squares = past[size_class, _EDGES], past[size_class, _SQUARES]
        if per_edge * own_squares < edges:
            break
        wanted, squares = wanted - edges, squares - own_squares
        if wanted > 0 and squares > 0:
            per_edge = max(per_edge, wanted / squares)
    return per_edge
