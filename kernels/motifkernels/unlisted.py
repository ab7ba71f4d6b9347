"""Chooses, for each window, between backtracking and the counters that do not list instances.

Those counters cost about the same whatever the count, and backtracking costs next to nothing where few edges
are close together. So a counter is tried where backtracking's guessed steps pass its own usual cost. It gives
up where it would pass the budget, or that guess, and leaves the window to the next counter.
"""

from collections.abc import Callable

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.cycles.counter import count_four_cycles
from motifkernels.cycles.terms import is_four_cycle
from motifkernels.motif import Motif
from motifkernels.stars.counter import count_star
from motifkernels.stars.terms import centre_of, repeated_leaves
from motifkernels.task import END, FIRST
from motifkernels.window.crowding import search_steps
from motifkernels.window.prepare import UNLIMITED, Output, TaskArrays
from motifkernels.words.pairs import count_on_pairs

# The guessed steps for each edge from which a counter is faster than backtracking. On the paper's networks
# the guess is about 4 times backtracking's true steps for a star, and 40 times or more for a cycle.
PAIRS_PAY_FROM, CYCLES_PAY_FROM, STARS_PAY_FROM = 16, 512, 768
# A counter may take this many steps an edge on top of the budget: it is still linear work.
FREE_STEPS_PER_EDGE = 128
# Backtracking prunes far better than is guessed for a star with three or more repeated leaves.
_MOST_STEPS_PER_EDGE_OF_TANGLED_STARS = 2**14


def count_unlisted(
    motifs: tuple[Motif, ...], given: TaskArrays, output: Output, always: bool = False
) -> None:
    """Fill in motifs on two nodes, stars and four-cycles. With `always`, even where a search is faster."""
    missing = np.isnan(output.values)
    pairs, cycles, stars = (
        _columns(motifs, missing, suits) for suits in (_is_pair, is_four_cycle, _is_long_star)
    )
    if not len(pairs) + len(cycles) + len(stars):
        return
    guesses = missing * float(UNLIMITED) if always else search_steps(given, output, motifs)
    if len(rows := np.flatnonzero(_allowances(given, guesses[:, pairs], PAIRS_PAY_FROM))):
        count_on_pairs(tuple(motifs[column] for column in pairs), pairs, rows, given, output)
    if (allowances := _allowances(given, guesses[:, cycles], CYCLES_PAY_FROM)).any():
        count_four_cycles(tuple(motifs[column] for column in cycles), cycles, allowances, given, output)
    for column in stars.tolist():
        allowances = _allowances(given, guesses[:, [column]], STARS_PAY_FROM)
        if repeated_leaves(motifs[column]) >= 3:
            allowances = np.minimum(allowances, _MOST_STEPS_PER_EDGE_OF_TANGLED_STARS * _edges(given))
        if allowances.any():
            count_star(motifs[column], column, allowances, given, output)


def _is_pair(motif: Motif) -> bool:
    return motif.node_count == 2


def _is_long_star(motif: Motif) -> bool:
    return len(motif.edges) >= 4 and centre_of(motif) is not None


def _columns(motifs: tuple[Motif, ...], missing: Bools, suits: Callable[[Motif], bool]) -> Ints:
    return np.flatnonzero(missing.any(axis=0) & np.array([suits(motif) for motif in motifs]))


def _edges(given: TaskArrays) -> Ints:
    return np.asarray(given.windows[:, END] - given.windows[:, FIRST])


def _allowances(given: TaskArrays, guesses: Floats, pays_from: int) -> Ints:
    """The steps that a counter may take in each window for some motifs together, or 0 if it is not tried."""
    edges, guess = _edges(given).astype(np.float64), guesses.sum(axis=1)
    budget = guesses.shape[1] * (given.budget + given.budget_per_edge * edges)
    allowance = np.minimum(guess, budget) + FREE_STEPS_PER_EDGE * edges
    # An exact count is also better than a search that is so far past its budget that it would be sampled.
    is_tried = guess > np.minimum(pays_from * edges, 16 * budget)
    return np.asarray(np.minimum(allowance, UNLIMITED) * is_tried, np.int64)
