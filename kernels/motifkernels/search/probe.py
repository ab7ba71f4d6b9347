"""One uniform random descent of a search tree, as in Knuth's estimate of its size.

It suits a rough picture of a short motif's instances. Counts come from `particles`, whose variance stays
small for long motifs too.
"""

from motifkernels.arrays import signed
from motifkernels.jit import step
from motifkernels.search.backtrack import DRAWS, Search, bind, candidates, match_root
from motifkernels.window.numbering import scramble
from motifkernels.window.prepare import Window


@step
def descend(window: Window, search: Search, root: int, depth: int) -> tuple[float, bool]:
    """The inverse of the chance of one random descent, and whether it matched `depth` levels."""
    choices = 1.0
    if not match_root(window, search, root):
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
