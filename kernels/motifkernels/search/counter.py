"""Runs the backtracking search over the windows of a task, within the budget.

Roots are searched in full, in time order, until the budget runs out. The rest are then estimated by as
many steps again. A search can be left between two roots and taken up later, so that a caller may first
see whether it is cheap.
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
    looks_promising,
    match_root,
    move_front,
    new_search,
    next_match,
    tally_completions,
)
from motifkernels.search.lookahead import Lookahead, lookahead_for
from motifkernels.search.particles import estimate_rest
from motifkernels.search.route import route_for
from motifkernels.task import END, FIRST, SEED
from motifkernels.window.prepare import UNLIMITED, Output, TaskArrays, Window, budget_of, prepare


class SearchState(NamedTuple):
    """How far the search has come, with a row for each window and a column for each motif."""

    roots: Ints  # how many are finished
    steps: Ints
    tallies: Ints  # of the finished roots; one for each cell, row after row


def count_by_search(motifs: tuple[Motif, ...], given: TaskArrays, output: Output) -> None:
    """Fill in every value that is still missing."""
    progress = no_progress(output)
    search_on(motifs, given, output, progress, budgets_of(given, output))
    sample_rest(motifs, given, output, progress)


def no_progress(output: Output) -> SearchState:
    roots, steps = np.zeros((2, *output.values.shape), np.int64)
    return SearchState(roots, steps, np.zeros((output.values.size, 2), np.int64))


def budgets_of(given: TaskArrays, output: Output) -> Ints:
    """The budget of each window and motif."""
    edges = given.windows[:, END] - given.windows[:, FIRST]
    budgets = np.minimum(given.budget + float(given.budget_per_edge) * edges, UNLIMITED).astype(np.int64)
    return np.repeat(budgets[:, np.newaxis], output.values.shape[1], axis=1)


def search_on(
    motifs: tuple[Motif, ...], given: TaskArrays, output: Output, progress: SearchState, steps: Ints
) -> None:
    """Give each search of a missing value so many more steps, and fill in those that finish."""
    _search(given, output, *_routes_for(motifs), progress, steps)


def sample_rest(motifs: tuple[Motif, ...], given: TaskArrays, output: Output, progress: SearchState) -> None:
    """Fill in each missing value with the tally of its finished roots, and an estimate for the others."""
    for column in np.flatnonzero(np.isnan(output.values).any(axis=0)).tolist():
        if not given.stop[0]:
            _sample(given, output, column, route_for(motifs[column]), lookahead_for(motifs[column]), progress)


@functools.lru_cache(maxsize=64)
def _routes_for(motifs: tuple[Motif, ...]) -> tuple[Ints, Ints]:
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
    """Search root after root, and return the first one that the steps did not suffice for."""
    roots, depth = len(window.lists.src), max(1, len(search.route) - 1)
    for root in range(first_root, roots):
        move_front(window, search, root)
        if not (match_root(window, search, root) and looks_promising(window, search)):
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
