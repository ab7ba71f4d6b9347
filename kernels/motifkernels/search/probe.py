"""Knuth's estimate of a search tree: follow one random branch at each level, and multiply the choices.

The product is the inverse of the chance of that descent, so the estimate has no bias. Roots are split
into strata of neighbours, which removes most of the variance that bursts would add.
"""

from motifkernels.arrays import Ints, signed
from motifkernels.jit import kernel, step
from motifkernels.machine import is_raised, take_tally
from motifkernels.search.backtrack import (
    DRAWS,
    Search,
    bind,
    candidates,
    move_front,
    plant,
    tally_completions,
)
from motifkernels.window.numbering import scramble
from motifkernels.window.prepare import Window

_FEWEST_PROBES = 16


@kernel
def estimate_rest(
    window: Window, search: Search, first_root: int, steps: int, scratch: Ints
) -> tuple[float, float]:
    """The weight of the instances from `first_root` on, and the variance of that estimate."""
    roots, depth = len(window.lists.src) - first_root, max(1, len(search.route) - 1)
    probes = max(_FEWEST_PROBES, steps // (2 * len(search.route)))
    strata = min(roots, probes // 2)
    each = probes // strata
    total = variance = heaviest = 0.0
    for stratum in range(strata):
        begin, end = first_root + stratum * roots // strata, first_root + (stratum + 1) * roots // strata
        move_front(window, search, begin)
        mean = squares = 0.0
        for done in range(each):
            if is_raised(search.stop):
                return 0.0, 0.0
            choices, arrived = descend(window, search, begin + draw(search, end - begin), depth)
            choices *= end - begin
            heaviest = max(heaviest, choices / each)
            if arrived:
                tally_completions(window, search, scratch, 0)
            sample = choices * take_tally(scratch, 0) * window.weights.unit
            squares += (sample - mean) ** 2 * done / (done + 1)
            mean += (sample - mean) / (done + 1)
        total += mean
        variance += squares / (each - 1) / each
    # One more hit on the least likely descent: finding nothing must not pass for certainty.
    return total, variance + heaviest**2


@step
def descend(window: Window, search: Search, root: int, depth: int) -> tuple[float, bool]:
    """The inverse of the chance of one random descent, and whether it matched `depth` levels."""
    choices = 1.0
    if not plant(window, search, root):
        return choices, False
    for level in range(1, depth):
        begin, end = candidates(window, search, level)
        if begin == end:
            return choices, False
        choices *= end - begin
        if not bind(window, search, level, signed(window.lists.members[begin + draw(search, end - begin)])):
            return choices, False
    return choices, True


@step
def draw(search: Search, count: int) -> int:
    """A random number below `count`."""
    search.meters[DRAWS] += 1
    return (scramble(scramble(search.meters[DRAWS])) >> 31) * count >> 32
