"""Chooses each window's probability q of being counted, when only a share of the edges may be counted.

For a given cost, variance is least when q is proportional to a window's count over the square root of its
cost. The paper guesses the count from the number of edges. Most instances come from a few busy nodes, though,
so here each edge also adds the square of the number of edges that each of its ends had in the δ before it.
That takes a few nanoseconds an edge, and makes sure that a window with a flood or a sweep in it is not
skipped.
"""

import numpy as np

from motifkernels.arrays import Floats, Indices, Ints
from motifkernels.jit import kernel, step
from motifkernels.window.numbering import scramble

SCORE_CLASSES = 80
# No window's chance falls below this fraction of the sample rate, in case its score misjudges it.
LEAST_PART = 1 / 8
# A window's weight in the history halves after about 180 later windows.
_FADE = 1 - 1 / 256
_BUCKETS = 2**16
_EDGES, _SCORED_EDGES = range(2)


@kernel
def score_windows(
    src: Ints, dst: Ints, time: Ints, first: Ints, end: Ints, delta: int, strict: bool
) -> Floats:
    """Return a score of at least 1 for each window, which is given as the rows from `first` up to `end`.

    An edge adds 1, plus the squared number of edges that each of its ends had within δ before it. The sum is
    divided by the square root of the window's size. Nodes are hashed into buckets, so it is approximate.
    """
    scores = np.empty(len(first))
    recent = np.zeros(_BUCKETS, np.uint32)
    for row in range(len(first)):
        head = tail = first[row]
        crowding = 0.0
        for edge in range(first[row], end[row]):
            while head < edge and (time[head] < time[edge] or not strict):
                _count_ends(recent, src[head], dst[head], 1)
                head += 1
            # Unsigned, since two times may be more than 2^63 apart.
            while np.uint64(time[edge] - time[tail]) > np.uint64(delta):
                _count_ends(recent, src[tail], dst[tail], -1)
                tail += 1
            crowding += 1 + float(recent[_bucket(src[edge])]) ** 2 + float(recent[_bucket(dst[edge])]) ** 2
        for edge in range(tail, head):
            _count_ends(recent, src[edge], dst[edge], -1)
        scores[row] = crowding / np.sqrt(end[row] - first[row])
    return scores


@step
def _bucket(node: int) -> int:
    return scramble(node) & (_BUCKETS - 1)


@step
def _count_ends(recent: Indices, src: int, dst: int, change: int) -> None:
    recent[_bucket(src)] += change
    recent[_bucket(dst)] += change


def empty_history(grids: int) -> Floats:
    """Return the history of window scores for a stream that has had no windows.

    It is indexed by grid and by ⌊log₂ score⌋. Each entry holds two exponentially decaying sums over the
    windows of that class: of their edges, and of their edges times their score.
    """
    return np.zeros((grids, SCORE_CLASSES, 2))


@kernel
def chances_for_share(history: Floats, grid: Ints, sizes: Ints, scores: Floats, share: float) -> Floats:
    """Add each window to its grid's history, and return its probability q of being counted.

    q grows with λ × score. λ is chosen so that the windows in the history would have had `share` of their
    edges counted.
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
    """Decay one grid's history, and add a window to the class of its score."""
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
