"""Draws a random edge for one level of a sampled match, with a weight that keeps the estimate unbiased.

A uniform draw works badly for long motifs. If 15 edges must still fit into a gap, the first of them lies on
average a sixteenth of the way into it, not half way. So most draws follow the distribution of that order
statistic, a beta distribution, over the range of candidates.

The candidates share that range in one of two ways, chosen at random: equally, or so that each link has about
the same share, which finds a quiet neighbour beside a flood. With the candidates a→b, a→b, a→b and a→c, all
within δ, the last has 1/4 of the range in the first way and 1/2 in the second. Every candidate can be drawn
in either way.
"""

from motifkernels.arrays import Floats
from motifkernels.jit import step
from motifkernels.search.backtrack import DRAWS, Search
from motifkernels.window.numbering import scramble

# The share of draws that are uniform and not beta, and the share that divide the range by link.
_UNIFORM_SHARE = 1 / 8
_BY_LINK_SHARE = 1 / 2


@step
def propose(
    search: Search, spacing: Floats, begin: int, end: int, before: int, after: int
) -> tuple[int, float]:
    """Draw an index in [begin, end), and return it with a weight that makes each index count once on average.

    `before` and `after` are the numbers of edges that must still fit on either side of this one. `spacing` is
    `RepeatSums.links`.
    """
    count, origin, length = end - begin, spacing[begin], spacing[end] - spacing[begin]
    if count == 1:
        return begin, 1.0
    point = uniform(search) if uniform(search) < _UNIFORM_SHARE else _draw_beta(search, before, after)
    if uniform(search) < _BY_LINK_SHARE:
        position = locate(spacing, begin, end, origin + point * length)
        within = (origin + point * length - spacing[position]) / (spacing[position + 1] - spacing[position])
    else:
        position = begin + min(int(point * count), count - 1)
        within = point * count - (position - begin)
    # The density of (position, within) under both spacings, since either could have led here.
    room = spacing[position + 1] - spacing[position]
    evenly = _density((position - begin + within) / count, before, after) / count
    by_link = _density((spacing[position] + within * room - origin) / length, before, after) * room / length
    return position, 1 / ((1 - _BY_LINK_SHARE) * evenly + _BY_LINK_SHARE * by_link)


@step
def _draw_beta(search: Search, before: int, after: int) -> float:
    """Draw from Beta(before + 1, after + 1): the uniform number with `before` below it and `after` above."""
    above = 1.0
    for left in range(before + 1 + after, after, -1):
        above *= uniform(search) ** (1 / left)
    return 1 - above


@step
def _density(point: float, before: int, after: int) -> float:
    """Return the density at `point` of the mixture of uniform and beta from which `propose` draws."""
    beta = before + 1.0 + after
    for factor in range(1, before + 1):
        beta *= point * (after + factor) / factor
    for _ in range(after):
        beta *= 1 - point
    return _UNIFORM_SHARE + (1 - _UNIFORM_SHARE) * beta


@step
def locate(running_sums: Floats, begin: int, end: int, point: float) -> int:
    """Return the last index in [begin, end) whose running sum is at most `point`, by binary search."""
    while end - begin > 1:
        middle = (begin + end) // 2
        begin, end = (middle, end) if running_sums[middle] <= point else (begin, middle)
    return begin


@step
def uniform(search: Search) -> float:
    """Return a random number in [0, 1), by hashing a counter that started from the window's seed."""
    search.meters[DRAWS] += 1
    return (scramble(scramble(search.meters[DRAWS])) >> 10) * 2.0**-53
