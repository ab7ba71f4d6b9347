"""Runs the backtracking search over the windows of a task, within the budget.

Each edge of a window is tried as the *root*, the first edge of an instance. Roots are searched in full, in
time order, until the budget runs out. The instances of the remaining roots are then estimated by sampling,
which takes about as many steps again. A search can be paused and resumed from its first unfinished root, so
that a caller can first find out whether it is cheap.
"""

import functools
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints, signed
from motifkernels.compiler.machine import add_tally, is_raised, take_tally
from motifkernels.jit import kernel
from motifkernels.motif import Motif
from motifkernels.search.backtrack import (
    OUT_OF_STEPS,
    STEPS_LEFT,
    Search,
    match_root,
    move_front,
    new_search,
    next_match,
    root_may_match,
    tally_completions,
)
from motifkernels.search.lookahead import Lookahead, lookahead_for
from motifkernels.search.particles import estimate_rest
from motifkernels.search.route import route_for
from motifkernels.task import END, FIRST, SEED
from motifkernels.window.prepare import UNLIMITED, Output, TaskArrays, Window, budget_of, prepare


class SearchState(NamedTuple):
    """How far the search has come, with a row for each window and a column for each motif."""

    roots: Ints  # how many roots have been searched in full
    steps: Ints  # how many steps have been taken
    tallies: Ints  # the weighted count of the finished roots, at index row × motifs + column


def count_by_search(motifs: tuple[Motif, ...], given: TaskArrays, output: Output) -> None:
    """Fill in every value that is still missing."""
    progress = no_progress(output)
    resume_search(motifs, given, output, progress, budgets_of(given, output))
    sample_rest(motifs, given, output, progress)


def no_progress(output: Output) -> SearchState:
    """Return the state of searches that have not begun."""
    roots, steps = np.zeros((2, *output.values.shape), np.int64)
    return SearchState(roots, steps, np.zeros((output.values.size, 2), np.int64))


def budgets_of(given: TaskArrays, output: Output) -> Ints:
    """Return the steps that a search may take, with a row for each window and a column for each motif."""
    edges = given.windows[:, END] - given.windows[:, FIRST]
    budgets = np.minimum(given.budget + float(given.budget_per_edge) * edges, UNLIMITED).astype(np.int64)
    return np.repeat(budgets[:, np.newaxis], output.values.shape[1], axis=1)


def resume_search(
    motifs: tuple[Motif, ...], given: TaskArrays, output: Output, progress: SearchState, steps: Ints
) -> None:
    """Continue the search for each missing value by its entry in `steps`, and fill in those that finish."""
    _search(given, output, *_routes_for(motifs), progress, steps)


def sample_rest(motifs: tuple[Motif, ...], given: TaskArrays, output: Output, progress: SearchState) -> None:
    """Fill in each missing value with the tally of its finished roots, and an estimate for the others."""
    for column in np.flatnonzero(np.isnan(output.values).any(axis=0)).tolist():
        if not given.stop[0]:
            _sample(given, output, column, route_for(motifs[column]), lookahead_for(motifs[column]), progress)


@functools.lru_cache(maxsize=64)
def _routes_for(motifs: tuple[Motif, ...]) -> tuple[Ints, Ints]:
    """Return the motifs' routes as one array, and the bounds of each route's rows in it."""
    routes = [route_for(motif) for motif in motifs]
    return np.concatenate(routes), np.cumsum([0, *map(len, routes)])


@kernel
def _search(
    given: TaskArrays, output: Output, routes: Ints, bounds: Ints, progress: SearchState, steps: Ints
) -> None:
    motifs, scratch = len(bounds) - 1, np.zeros((1, 2), np.int64)
    for row in range(len(given.windows)):
        is_due = False
        for column in range(motifs):
            is_due |= np.isnan(output.values[row, column]) and steps[row, column] > 0
        if not is_due or is_raised(given.stop):
            continue
        window = prepare(given, row)
        for column in range(motifs):
            if not np.isnan(output.values[row, column]) or steps[row, column] <= 0:
                continue
            route, cell = routes[bounds[column] : bounds[column + 1]], row * motifs + column
            search = new_search(window, route, steps[row, column], given.windows[row, SEED], given.stop)
            reached = _search_from(
                window, search, progress.roots[row, column], progress.tallies, cell, scratch
            )
            taken = steps[row, column] - search.meters[STEPS_LEFT]
            progress.roots[row, column] = reached
            progress.steps[row, column] += taken
            output.steps[column] += taken
            if reached == len(window.lists.src):
                add_tally(output.sums, column, progress.tallies, cell, 1)
                output.values[row, column] = take_tally(progress.tallies, cell) * window.weights.unit


@kernel
def _search_from(
    window: Window, search: Search, first_root: int, tallies: Ints, cell: int, scratch: Ints
) -> int:
    """Add the counts of the roots from `first_root` on to a tally, and return the first unfinished root.

    A root's count is collected in `scratch` and added only when it is complete, so that a root which runs out
    of steps can be searched again or sampled.
    """
    roots, depth = len(window.lists.src), max(1, len(search.route) - 1)
    for root in range(first_root, roots):
        move_front(window, search, root)
        if not (match_root(window, search, root) and root_may_match(window, search)):
            continue
        level = scratch[0, 0] = scratch[0, 1] = 0
        while level >= 0:
            level = next_match(window, search, level, depth)
            if level > 0:
                tally_completions(window, search, scratch, signed(0))
        if level == OUT_OF_STEPS:
            return root
        add_tally(tallies, cell, scratch, 0, 1)
    return roots


@kernel
def _sample(
    given: TaskArrays, output: Output, column: int, route: Ints, lookahead: Lookahead, progress: SearchState
) -> None:
    for row in range(len(given.windows)):
        if not np.isnan(output.values[row, column]) or is_raised(given.stop):
            continue
        window, budget, reached = prepare(given, row), budget_of(given, row), progress.roots[row, column]
        search = new_search(window, route, budget, given.windows[row, SEED], given.stop)
        move_front(window, search, reached)
        rest, output.variances[row, column] = estimate_rest(window, search, lookahead, reached, budget)
        cell = row * output.values.shape[1] + column
        add_tally(output.sums, column, progress.tallies, cell, 1)
        output.values[row, column] = take_tally(progress.tallies, cell) * window.weights.unit + rest
        output.steps[column] += budget
