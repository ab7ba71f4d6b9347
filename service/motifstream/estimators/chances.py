"""How likely each window is to be counted, when only a share of the edges may be.

For a given cost, variance is least when q follows a window's value over the root of its cost. The paper
guesses the value from the number of edges. Most instances come from a few busy nodes, though, so here
an edge also counts for the square of the edges that its ends have had within δ. That takes a few
nanoseconds an edge, and makes sure that a window with a flood or a sweep in it is not the one skipped.
"""

import numpy as np

from motifkernels.arrays import Floats, Indices, Ints
from motifkernels.jit import kernel, step
from motifkernels.window.numbering import scramble

SCORE_CLASSES = 80
# No window's chance falls below this part of the share, in case the score misjudges it.
LEAST_PART = 1 / 8
# A window's part in the history halves after about 180 later windows.
_FADE = 1 - 1 / 256
_BUCKETS = 2**16
_EDGES, _SCORED_EDGES = range(2)


@kernel
def score_windows(
    src: Ints, dst: Ints, time: Ints, first: Ints, end: Ints, delta: int, strict: bool
) -> Floats:
    """For each range of rows, how crowded its nodes are, over the root of its size. A score is at least 1."""
    scores = np.empty(len(first))
    recent = np.zeros(_BUCKETS, np.uint32)
    for row in range(len(first)):
        head = tail = first[row]
        crowding = 0.0
        for edge in range(first[row], end[row]):
            while head < edge and (time[head] < time[edge] or not strict):
                _tally(recent, src[head], dst[head], 1)
                head += 1
            # Unsigned, since two times may be more than 2^63 apart.
            while np.uint64(time[edge] - time[tail]) > np.uint64(delta):
                _tally(recent, src[tail], dst[tail], -1)
                tail += 1
            crowding += 1 + float(recent[_bucket(src[edge])]) ** 2 + float(recent[_bucket(dst[edge])]) ** 2
        for edge in range(tail, head):
            _tally(recent, src[edge], dst[edge], -1)
        scores[row] = crowding / np.sqrt(end[row] - first[row])
    return scores


@step
def _bucket(node: int) -> int:
    return scramble(node) & (_BUCKETS - 1)


@step
def _tally(recent: Indices, src: int, dst: int, change: int) -> None:
    recent[_bucket(src)] += change
    recent[_bucket(dst)] += change


def empty_history(grids: int) -> Floats:
    """For each grid and power of two of the score: faded sums of edges, and of edges times score."""
    return np.zeros((grids, SCORE_CLASSES, 2))


@kernel
def chances_for_share(history: Floats, grid: Ints, sizes: Ints, scores: Floats, share: float) -> Floats:
    """Each window's chance q, which also enters the window in the history.

    q grows with λ × score, and λ is such that past windows would have given `share` of their edges.
    """
    chances = np.empty(len(sizes))
    for row in range(len(sizes)):
        past = history[grid[row]]
        _remember(past, sizes[row], scores[row])
        chances[row] = _chance(_scale_for(past, share) * scores[row], share)
    return chances


@step
def _chance(scaled_score: float, share: float) -> float:
    # A window that stands out goes quickly to certainty. Skipping it would be too rare an event for an
    # interval to allow for, and too large an error.
    return min(1.0, max(LEAST_PART * share, scaled_score, scaled_score**2 / share))


@step
def _remember(past: Floats, size: int, score: float) -> None:
    for score_class in range(SCORE_CLASSES):
        past[score_class, _EDGES] *= _FADE
        past[score_class, _SCORED_EDGES] *= _FADE
        if past[score_class, _EDGES] < 1e-6:
            past[score_class, _EDGES] = past[score_class, _SCORED_EDGES] = 0
    own = min(int(np.log2(score)), SCORE_CLASSES - 1)
    past[own, _EDGES] += size
    past[own, _SCORED_EDGES] += size * score


@step
def _scale_for(past: Floats, share: float) -> float:
    """The λ at which the remembered windows would have given `share` of their edges, found by bisection."""
    low, high = 2.0 ** -(SCORE_CLASSES + 20), 1.0
    for _ in range(14):
        scale, surplus = np.sqrt(low * high), 0.0
        for score_class in range(SCORE_CLASSES):
            edges = past[score_class, _EDGES]
            if edges:
                surplus += edges * (_chance(scale * past[score_class, _SCORED_EDGES] / edges, share) - share)
        low, high = (scale, high) if surplus < 0 else (low, scale)
    return high
