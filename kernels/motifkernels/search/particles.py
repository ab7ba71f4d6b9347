"""Estimates the count of the roots that a search did not reach, by sequential Monte Carlo.

A *particle* is a partial match with a weight, which is the number of partial matches that it stands for. A
*population* of particles goes down the route together. At each level a new *generation* is drawn from the
previous one, favouring the parents whose weight times prediction (see `lookahead`) is large, and each child
matches one more edge at random. Every draw divides the weight by its probability, so the estimate is unbiased
however poor the predictions are. A single random descent would have to be lucky at every level, whereas a
population only needs some of its particles to be.

For example, take `0>1 0>2 0>3`, δ = 10, and the edges a→b, a→c, a→d, a→e at the times 1 to 4. The four roots
have the predictions 4.5, 2, 0 and 0, so only the first two are drawn. Suppose that one of n particles draws
the root a→b with probability p, and then a→c with probability q. Its weight is 1 / (n p q). The last level is
counted exactly, as the 2 edges a→d and a→e, so the particle adds 2 / (n p q). On average the population's sum
is the true count, 4.

A prediction can be wrong by many orders of magnitude: a host that contacts many others once each looks like
the start of many conversations. So a share of each generation is spread evenly over the predictions' orders
of magnitude, and no one kind of match can crowd out the rest. The variance is estimated from the spread
between independent populations.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Floats, Indices, Ints, signed
from motifkernels.compiler.machine import is_raised, take_tally
from motifkernels.jit import kernel, rare_step, step
from motifkernels.search.backtrack import Search, bind, candidates, match_root, tally_completions
from motifkernels.search.lookahead import Lookahead, predict_count
from motifkernels.search.proposal import locate, propose, uniform
from motifkernels.search.repeats import RepeatSums, sum_repeats
from motifkernels.search.route import FINAL
from motifkernels.window.prepare import Window
from motifkernels.window.seek import seek

_FEWEST_POPULATIONS = 16
_FEWEST_PARTICLES_PER_LEVEL = 2
_MOST_PARTICLES = 2**14
# Predictions are sorted into this many classes on a logarithmic scale. The second number is the share of the
# draws that is divided evenly between the classes that occur.
_MAGNITUDES = 12
_SPREAD_SHARE = 1 / 4


class Generation(NamedTuple):
    """Particles that have matched the same levels. One whose prediction is 0 is never drawn as a parent."""

    matches: Indices  # a row for each particle: its edges by level, and then its bound nodes
    weights: Floats
    predictions: Floats
    chances: Floats  # running sums of the probabilities of being drawn as a parent


@kernel
def estimate_rest(
    window: Window, search: Search, lookahead: Lookahead, first_root: int, steps: int
) -> tuple[float, float]:
    """Estimate the weighted count of the instances from `first_root` on, in about `steps` steps.

    Return the estimate and its variance. The variance is 0 only if there is certainly no instance, or if the
    stop flag was raised.
    """
    levels, descents = len(search.route), steps // lookahead.steps_per_descent
    size = min(max(descents // _FEWEST_POPULATIONS, _FEWEST_PARTICLES_PER_LEVEL * levels), _MOST_PARTICLES)
    populations = max(_FEWEST_POPULATIONS, descents // size)
    by_magnitude, tally = np.empty(_MAGNITUDES), np.zeros((1, 2), np.int64)
    roots, repeats = _new_generation(len(window.lists.src), signed(0)), sum_repeats(window)
    for root in range(len(roots.weights)):
        is_open = root >= first_root and match_root(window, search, root)
        roots.weights[root] = 1
        roots.predictions[root] = (
            predict_count(window, search, lookahead, repeats, signed(0)) if is_open else 0
        )
    least_predicted = _set_chances(roots, by_magnitude)
    if not least_predicted:
        return 0.0, 0.0

    one, other = _new_generation(size, 2 * levels + 1), _new_generation(size, 2 * levels + 1)
    mean = squares = 0.0
    for done in range(populations):
        parents, children, found = roots, one, 0.0
        for level in range(1, levels - 1):
            if is_raised(search.stop):
                return 0.0, 0.0
            found = _advance(window, search, lookahead, repeats, (parents, children), level, tally)
            predicted = _set_chances(children, by_magnitude)
            if not predicted:
                break
            least_predicted = min(least_predicted, predicted)
            parents, children = children, other if level % 2 else one
        squares += (found - mean) ** 2 * done / (done + 1)
        mean += (found - mean) / (done + 1)
    # Add the square of what one more successful particle would have contributed, so that a sample which finds
    # nothing is not reported as exact.
    one_more = (mean if mean else least_predicted) / (size * populations)
    return mean, _variance_of_mean(mean, squares, populations) + max(one_more**2, 1e-300)


@step
def _variance_of_mean(mean: float, squares: float, populations: int) -> float:
    """Return the variance of the populations' mean, from their sum of squared deviations, `squares`.

    The usual estimate is itself uncertain, so it is widened in two ways. Dividing by n − 3 instead of n − 1
    gives the variance of Student's t. And estimates whose spread is as large as their mean have a long tail,
    which a few of them seldom show, so the variance is raised by up to a half.
    """
    variance = squares / (populations - 3)
    return variance / populations * (1 + min(2 * variance / mean / mean, 0.5)) if mean else 0.0


@kernel
def _new_generation(size: int, width: int) -> Generation:
    return Generation(np.empty((size, width), np.uint32), np.empty(size), np.empty(size), np.empty(size + 1))


@rare_step
def _set_chances(generation: Generation, by_magnitude: Floats) -> float:
    """Fill in each particle's probability of being drawn as a parent, as running sums in `chances`.

    Return the sum of weight × prediction, which is the count that the generation predicts.
    """
    weights, predictions, chances = generation.weights, generation.predictions, generation.chances
    least, most, total = np.inf, 0.0, 0.0
    for particle in range(len(weights)):
        if predictions[particle]:
            least, most = min(least, predictions[particle]), max(most, predictions[particle])
            total += weights[particle] * predictions[particle]
    if not total:
        return 0.0
    lowest, scale = np.log(least), _MAGNITUDES / (np.log(most) - np.log(least) + 1)
    for magnitude in range(_MAGNITUDES):
        by_magnitude[magnitude] = 0
    # `chances` holds each particle's magnitude until its chance is known.
    for particle in range(len(weights)):
        if predictions[particle]:
            chances[particle + 1] = (np.log(predictions[particle]) - lowest) * scale
            by_magnitude[int(chances[particle + 1])] += weights[particle] * predictions[particle]
    magnitudes = 0
    for predicted in by_magnitude:
        magnitudes += predicted > 0
    chances[0] = running = 0.0
    for particle in range(len(weights)):
        if predictions[particle]:
            predicted, peers = (
                weights[particle] * predictions[particle],
                by_magnitude[int(chances[particle + 1])],
            )
            running += (
                1 - _SPREAD_SHARE
            ) * predicted / total + _SPREAD_SHARE * predicted / peers / magnitudes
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
    """Draw the children from the parents in `generations`, and let each child match an edge at `level`.

    The route's last level is counted and not drawn. So at the level before it, the children get a prediction
    of 0, which ends the descent, and the result is the population's estimate. At earlier levels the result is
    0.
    """
    (parents, children), found = generations, 0.0
    size, all_chances = len(children.weights), parents.chances[len(parents.weights)]
    for child in range(size):
        # Stratified sampling: one draw from each equal slice varies less than independent draws.
        point = min((child + uniform(search)) / size, 1 - 2.0**-52) * all_chances
        parent = locate(parents.chances, signed(0), len(parents.weights), point)
        chance = (parents.chances[parent + 1] - parents.chances[parent]) / all_chances
        _load(window, search, parents, parent, level)
        weight = (
            parents.weights[parent] / (chance * size) * _extend(window, search, lookahead, repeats, level)
        )
        children.weights[child], children.predictions[child] = weight, 0
        if weight and level == len(search.route) - 2:
            tally_completions(window, search, tally, signed(0))
            found += weight * take_tally(tally, signed(0)) * window.weights.unit
        elif weight:
            children.predictions[child] = predict_count(window, search, lookahead, repeats, level)
            _store(search, children, child, level + 1)
    return found


@step
def _extend(window: Window, search: Search, lookahead: Lookahead, repeats: RepeatSums, level: int) -> float:
    """Match a random candidate at a level, and return the weight of that draw, or 0 if none was matched."""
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
    """Copy a particle's match into `search`. Roots are not stored, since root particle i is edge i."""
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
