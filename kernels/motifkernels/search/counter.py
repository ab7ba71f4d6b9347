"""Runs the search over the windows of a task, within the budget.

Roots are searched in full, in time order, until the budget runs out. The rest are then estimated by as
many steps again, so a window never costs more than twice its budget for one motif.
"""

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.jit import kernel
from motifkernels.machine import add_tally, take_tally
from motifkernels.motif import Motif
from motifkernels.search.backtrack import (
    OUT_OF_STEPS,
    STEPS_LEFT,
    Search,
    looks_promising,
    move_front,
    new_search,
    next_match,
    plant,
    tally_completions,
)
from motifkernels.search.probe import estimate_rest
from motifkernels.search.route import route_for
from motifkernels.task import SEED
from motifkernels.window.prepare import UNLIMITED, Input, Output, Window, budget_of, prepare

_FINISHED_ROOTS, _PRESENT_ROOT = range(2)


def count_by_search(motifs: tuple[Motif, ...], given: Input, output: Output) -> None:
    """Fill in every value that is still missing."""
    routes = [route_for(motif) for motif in motifs]
    bounds = np.cumsum([0, *map(len, routes)])
    _search(given, output, np.concatenate(routes), bounds, True if given.budget < UNLIMITED else None)


@kernel
def _search(given: Input, output: Output, routes: Ints, bounds: Ints, limited: bool | None) -> None:
    for row in range(len(given.windows)):
        missing = False
        for column in range(len(bounds) - 1):
            missing |= np.isnan(output.values[row, column])
        if not missing:
            continue
        window, budget = prepare(given, row), budget_of(given, row)
        for column in range(len(bounds) - 1):
            if not np.isnan(output.values[row, column]):
                continue
            route = routes[bounds[column] : bounds[column + 1]]
            search = new_search(window, route, budget, given.windows[row, SEED], given.stop)
            tallies = np.zeros((2, 2), np.int64)
            reached = _search_in_full(window, search, tallies)
            add_tally(output.sums, column, tallies, _FINISHED_ROOTS, 1)
            output.values[row, column] = take_tally(tallies, _FINISHED_ROOTS) * window.weights.unit
            if limited is not None:  # noqa: SIM102  (numba prunes a branch only on a bare test for None)
                if reached < len(window.lists.src):
                    rest, output.variances[row, column] = estimate_rest(
                        window, search, reached, budget, tallies
                    )
                    output.values[row, column] += rest
            output.steps[column] += budget - search.meters[STEPS_LEFT]


@kernel
def _search_in_full(window: Window, search: Search, tallies: Ints) -> int:
    """Search root after root, and return the first one that the steps did not suffice for."""
    roots, depth = len(window.lists.src), max(1, len(search.route) - 1)
    for root in range(roots):
        move_front(window, search, root)
        if not (plant(window, search, root) and looks_promising(window, search)):
            continue
        level = 0
        while level >= 0:
            level = next_match(window, search, level, depth)
            if level > 0:
                tally_completions(window, search, tallies, _PRESENT_ROOT)
        if level == OUT_OF_STEPS:
            return root
        add_tally(tallies, _FINISHED_ROOTS, tallies, _PRESENT_ROOT, 1)
        tallies[_PRESENT_ROOT, 0] = tallies[_PRESENT_ROOT, 1] = 0
    return roots
