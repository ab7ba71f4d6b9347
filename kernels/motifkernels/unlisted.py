"""Chooses, for each window, between backtracking and the counters that do not list instances.

Those are the counters for motifs on two nodes, for stars and for four-cycles. Their cost hardly depends on
the count, whereas backtracking is nearly free where few edges are close together and very slow where many
are. So `window.search_cost` guesses the steps that backtracking would take, and a counter is tried where that
guess is above the counter's own usual cost.

The counters for stars and four-cycles get an *allowance* of steps: the guess or the budget, whichever is
less, plus a fixed number for each edge. One that would exceed it gives up, and leaves the window to the next
counter.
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
from motifkernels.window.prepare import UNLIMITED, Output, TaskArrays
from motifkernels.window.search_cost import search_steps
from motifkernels.words.pairs import count_on_pairs

# A counter is faster than backtracking once the guess is above this many steps for each edge. On the paper's
# networks the guess is about 4 times backtracking's true steps for a star, and 40 times or more for a cycle.
PAIRS_PAY_FROM, CYCLES_PAY_FROM, STARS_PAY_FROM = 16, 512, 768
# A counter may take this many steps for each edge on top of the budget, since that is still linear work.
FREE_STEPS_PER_EDGE = 128
# For a star with three or more repeated leaves, backtracking prunes far better than the guess assumes. So the
# star counter's allowance is capped at this many steps for each edge.
_MOST_STEPS_PER_EDGE_WITH_REPEATS = 2**14


def count_unlisted(
    motifs: tuple[Motif, ...], given: TaskArrays, output: Output, always: bool = False
) -> None:
    """Fill in the motifs on two nodes, long stars and four-cycles, in the windows where that beats a search.

    With `always`, which is for tests, they are tried even where a search would be faster.
    """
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
            allowances = np.minimum(allowances, _MOST_STEPS_PER_EDGE_WITH_REPEATS * _edges(given))
        if allowances.any():
            count_star(motifs[column], column, allowances, given, output)


def _is_pair(motif: Motif) -> bool:
    return motif.node_count == 2


def _is_long_star(motif: Motif) -> bool:
    return len(motif.edges) >= 4 and centre_of(motif) is not None


def _columns(motifs: tuple[Motif, ...], missing: Bools, suits: Callable[[Motif], bool]) -> Ints:
    """Return the columns of the motifs that satisfy `suits` and still lack a value in some window."""
    return np.flatnonzero(missing.any(axis=0) & np.array([suits(motif) for motif in motifs]))


def _edges(given: TaskArrays) -> Ints:
    return np.asarray(given.windows[:, END] - given.windows[:, FIRST])


def _allowances(given: TaskArrays, guesses: Floats, pays_from: int) -> Ints:
    """Return the steps that a counter may take in each window, or 0 where it should not be tried.

    `guesses` has a column for each motif that the counter would count in one pass. Their budgets are pooled.
    """
    edges, guess = _edges(given).astype(np.float64), guesses.sum(axis=1)
    budget = guesses.shape[1] * (given.budget + given.budget_per_edge * edges)
    allowance = np.minimum(guess, budget) + FREE_STEPS_PER_EDGE * edges
    # Also try where a search would be far past its budget, since it would then give only an estimate.
    is_tried = guess > np.minimum(pays_from * edges, 16 * budget)
    return np.asarray(np.minimum(allowance, UNLIMITED) * is_tried, np.int64)
