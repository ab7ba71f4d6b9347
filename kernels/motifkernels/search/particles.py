"""Estimates what is left of a search, by sequential Monte Carlo.

A *particle* is a partial match with a weight: how many partial matches it stands for. A population of them
goes down the route together. At each level it is drawn afresh from itself, favouring the particles whose
weight times promise is large, and each then matches one more edge. Every draw divides the weight by its
chance, so the estimate has no bias however poor the promises are. A lone descent would have to be lucky at
every level; a population only needs some of its particles to be.

A promise can be wrong by many orders of magnitude: a sweep looks like the start of many conversations. So
part of each generation is spread evenly over the orders of magnitude, and no one kind of match can crowd
out the rest. The variance comes from the spread of independent populations.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Floats, Indices, Ints, signed
from motifkernels.compiler.machine import is_raised, take_tally
from motifkernels.jit import kernel, rare_step, step
from motifkernels.search.backtrack import Search, bind, candidates, match_root, tally_completions
from motifkernels.search.lookahead import Lookahead, promise
from motifkernels.search.proposal import locate, propose, uniform
from motifkernels.search.repeats import RepeatSums, sum_repeats
from motifkernels.search.route import FINAL
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

_FEWEST_POPULATIONS = 16
_FEWEST_PARTICLES_PER_LEVEL = 2
_MOST_PARTICLES = 2**14
_MAGNITUDES = 12
_SPREAD_SHARE = 1 / 4


class Generation(NamedTuple):
    """Particles that have matched the same levels. One with no promise is dead."""

    matches: Indices  # a row for each: its edges by level, and then its nodes
    weights: Floats
    promises: Floats
    chances: Floats  # running sums of the chance to be drawn as a parent


@kernel
def estimate_rest(
    window: Window, search: Search, lookahead: Lookahead, first_root: int, steps: int
) -> tuple[float, float]:
    """The weight of the instances from `first_root` on, and the variance of that estimate.

    The variance is 0 only if it is certain that there is no instance.
    """
    levels, descents = len(search.route), steps // lookahead.steps_per_descent
    size = min(max(descents // _FEWEST_POPULATIONS, _FEWEST_PARTICLES_PER_LEVEL * levels), _MOST_PARTICLES)
    populations = max(_FEWEST_POPULATIONS, descents // size)
    by_magnitude, tally = np.empty(_MAGNITUDES), np.zeros((1, 2), np.int64)
    roots, repeats = _new_generation(len(window.lists.src), signed(0)), sum_repeats(window)
    for root in range(len(roots.weights)):
        is_open = root >= first_root and match_root(window, search, root)
        roots.weights[root] = 1
        roots.promises[root] = promise(window, search, lookahead, repeats, signed(0)) if is_open else 0
    least_promised = _set_chances(roots, by_magnitude)
    if not least_promised:
        return 0.0, 0.0

    one, other = _new_generation(size, 2 * levels + 1), _new_generation(size, 2 * levels + 1)
    mean = squares = 0.0
    for done in range(populations):
        parents, children, found = roots, one, 0.0
        for level in range(1, levels - 1):
            if is_raised(search.stop):
                return 0.0, 0.0
            found = _advance(window, search, lookahead, repeats, (parents, children), level, tally)
            promised = _set_chances(children, by_magnitude)
            if not promised:
                break
            least_promised = min(least_promised, promised)
            parents, children = children, other if level % 2 else one
        squares += (found - mean) ** 2 * done / (done + 1)
        mean += (found - mean) / (done + 1)
    # What one more find would have added: finding nothing must not pass for certainty.
    one_more = (mean if mean else least_promised) / (size * populations)
    return mean, _variance_of_mean(mean, squares, populations) + max(one_more**2, 1e-300)


@step
def _variance_of_mean(mean: float, squares: float, populations: int) -> float:
    """The usual estimate, widened for its own error, which is large where the populations are skewed.

    Dividing by n − 3 for n − 1 does what Student's t does. Estimates that spread as widely as they are large
    have a long tail, which a few of them seldom show; so the variance is raised by up to a half.
    """
    variance = squares / (populations - 3)
    return variance / populations * (1 + min(2 * variance / mean / mean, 0.5)) if mean else 0.0


@kernel
def _new_generation(size: int, width: int) -> Generation:
    return Generation(np.empty((size, width), np.uint32), np.empty(size), np.empty(size), np.empty(size + 1))


@rare_step
def _set_chances(generation: Generation, by_magnitude: Floats) -> float:
    """Fill in the chances, and return the generation's own guess at the count."""
    weights, promises, chances = generation.weights, generation.promises, generation.chances
    least, most, total = np.inf, 0.0, 0.0
    for particle in range(len(weights)):
        if promises[particle]:
            least, most = min(least, promises[particle]), max(most, promises[particle])
            total += weights[particle] * promises[particle]
    if not total:
        return 0.0
    lowest, scale = np.log(least), _MAGNITUDES / (np.log(most) - np.log(least) + 1)
    for magnitude in range(_MAGNITUDES):
        by_magnitude[magnitude] = 0
    # `chances` holds each particle's magnitude until its chance is known.
    for particle in range(len(weights)):
        if promises[particle]:
            chances[particle + 1] = (np.log(promises[particle]) - lowest) * scale
            by_magnitude[int(chances[particle + 1])] += weights[particle] * promises[particle]
    magnitudes = 0
    for promised in by_magnitude:
        magnitudes += promised > 0
    chances[0] = running = 0.0
    for particle in range(len(weights)):
        if promises[particle]:
            promised, peers = weights[particle] * promises[particle], by_magnitude[int(chances[particle + 1])]
            running += (1 - _SPREAD_SHARE) * promised / total + _SPREAD_SHARE * promised / peers / magnitudes
        chances[particle + 1] = running
    return total


@step
def _advance(
    window: Window,
    search: Search,
    lookahead: Lookahead,
    repeats: RepeatSums,
    generations: tuple[Generation, Generation],
    level: int,
    tally: Ints,
) -> float:
    """Fill the children with matches of one more level.

    The route's last level is counted and not drawn. So the children of the level before it are left dead,
    and the result is the population's estimate; until then it is 0.
    """
    (parents, children), found = generations, 0.0
    size, all_chances = len(children.weights), parents.chances[len(parents.weights)]
    for child in range(size):
        # One draw from each equal slice of the chances, which is steadier than independent draws.
        point = min((child + uniform(search)) / size, 1 - 2.0**-52) * all_chances
        parent = locate(parents.chances, signed(0), len(parents.weights), point)
        chance = (parents.chances[parent + 1] - parents.chances[parent]) / all_chances
        _load(window, search, parents, parent, level)
        weight = (
            parents.weights[parent] / (chance * size) * _extend(window, search, lookahead, repeats, level)
        )
        children.weights[child], children.promises[child] = weight, 0
        if weight and level == len(search.route) - 2:
            tally_completions(window, search, tally, signed(0))
            found += weight * take_tally(tally, signed(0)) * window.weights.unit
        elif weight:
            children.promises[child] = promise(window, search, lookahead, repeats, level)
            _store(search, children, child, level + 1)
    return found


@step
def _extend(window: Window, search: Search, lookahead: Lookahead, repeats: RepeatSums, level: int) -> float:
    """Match a random edge at a level, and return how many it stands for: 0 if it does not fit."""
    begin, end = candidates(window, search, level)
    if level == search.route[0, FINAL]:
        begin = seek(window.lists.members, begin, end, window.weights.credited)
    if begin == end:
        return 0.0
    position, weight = propose(
        search, repeats.links, begin, end, lookahead.before[level], lookahead.after[level]
    )
    return weight if bind(window, search, level, signed(window.lists.members[position])) else 0.0


@step
def _load(window: Window, search: Search, generation: Generation, particle: int, levels: int) -> None:
    """Make the search hold a particle's match. A root is its own match, and is not stored."""
    if levels == 1:
        match_root(window, search, particle)
        return
    for level in range(levels):
        search.edges[level] = generation.matches[particle, level]
    for number in range(levels + 1):
        search.nodes[number] = generation.matches[particle, levels + number]


@step
def _store(search: Search, generation: Generation, particle: int, levels: int) -> None:
    for level in range(levels):
        generation.matches[particle, level] = search.edges[level]
    for number in range(levels + 1):
        generation.matches[particle, levels + number] = search.nodes[number]
