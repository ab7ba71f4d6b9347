"""Draws the edge for one level of a random descent, and says how likely it was.

A uniform draw wastes long motifs: of 15 edges still to come, the next lies on average a sixteenth of the way
into the gap, not half way. So a draw mostly follows the law of that order statistic, a beta distribution
over the candidates. Candidates are spaced in one of two ways: evenly, or so that each link has the same
room, which finds a quiet neighbour beside a flood. Every candidate keeps a chance under each choice.
"""

from motifkernels.arrays import Floats
from motifkernels.jit import step
from motifkernels.search.backtrack import DRAWS, Search
from motifkernels.window.numbering import scramble

_UNIFORM_SHARE = 1 / 8
_BY_LINK_SHARE = 1 / 2


@step
def propose(
    search: Search, spacing: Floats, begin: int, end: int, before: int, after: int
) -> tuple[int, float]:
    """A position from `begin` up to `end`, and a weight that makes each position count once on average.

    `before` and `after` are the numbers of edges that must still fit on either side of this one. `spacing` is
    `Repeats.links`.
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
    """Of before + 1 + after uniform numbers, the one that has `before` below it."""
    above = 1.0
    for left in range(before + 1 + after, after, -1):
        above *= uniform(search) ** (1 / left)
    return 1 - above


@step
def _density(point: float, before: int, after: int) -> float:
    beta = before + 1.0 + after
    for factor in range(1, before + 1):
        beta *= point * (after + factor) / factor
    for _ in range(after):
        beta *= 1 - point
    return _UNIFORM_SHARE + (1 - _UNIFORM_SHARE) * beta


@step
def locate(running_sums: Floats, begin: int, end: int, point: float) -> int:
    """The last position from `begin` up to `end` whose running sum is at most `point`."""
    while end - begin > 1:
        middle = (begin + end) // 2
        begin, end = (middle, end) if running_sums[middle] <= point else (begin, middle)
    return begin


@step
def uniform(search: Search) -> float:
    """A random number from 0 up to 1."""
    search.meters[DRAWS] += 1
    return (scramble(scramble(search.meters[DRAWS])) >> 10) * 2.0**-53
