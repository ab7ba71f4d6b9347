"""Chooses, for each window and motif, between backtracking and counting by embeddings.

Backtracking goes first, with a few hundred steps for each edge. On sparse data it ends there, and nothing
else is run or compiled. Otherwise its pace tells what the rest would cost, and a small part of that is spent
on measuring the cost by embeddings. If that is lower, and within the budget, the embeddings take over. If
not, backtracking goes on to four times the steps, and the question is asked again. What is unfinished at
the end of the budget is sampled.

All of this is in steps, not seconds, and is decided for each window alone, so a run repeats exactly.
"""

import numpy as np

from motifkernels.embeddings.cost import measure_costs
from motifkernels.embeddings.counter import count_chosen
from motifkernels.embeddings.terms import terms_for
from motifkernels.motif import Motif
from motifkernels.search.counter import budgets_of, no_progress, sample_rest, search_on
from motifkernels.task import END, FIRST
from motifkernels.window.prepare import Output, TaskArrays

FIRST_STEPS = 100_000
FIRST_STEPS_PER_EDGE = 256
# Embeddings may take this many steps on top of the budget, for each edge of the window and of the motif.
# That is linear work, and covers a flood among a few hosts.
FREE_STEPS = 16
_GROWTH = 4
# Measuring may take this share of the steps that backtracking seems to have left.
_MEASURING_SHARE = 1 / 64


def count_by_cheaper_search(motifs: tuple[Motif, ...], given: TaskArrays, output: Output) -> None:
    """Fill in every value that is still missing."""
    edges = (given.windows[:, END] - given.windows[:, FIRST])[:, np.newaxis]
    lengths = np.array([len(motif.edges) for motif in motifs])
    # Shorter motifs come here only when a sliding counter, which is cheaper than embeddings, has given up.
    has_choice = lengths > 3
    budgets, progress = budgets_of(given, output), no_progress(output)
    costs = np.full(budgets.shape, np.inf)
    steps = np.where(has_choice, np.minimum(budgets, FIRST_STEPS + FIRST_STEPS_PER_EDGE * edges), budgets)
    while (steps[np.isnan(output.values)] > 0).any() and not given.stop[0]:
        roots_before = progress.roots.copy()
        search_on(motifs, given, output, progress, steps)
        is_open = np.isnan(output.values) & has_choice & (steps > 0)
        expected = steps / (progress.roots - roots_before + 1) * (edges - progress.roots)
        steps = np.minimum(budgets - progress.steps, (_GROWTH - 1) * progress.steps)

        allowances = np.minimum(_MEASURING_SHARE * expected, np.minimum(progress.steps, budgets // 2))
        allowances = (allowances * (is_open & np.isinf(costs))).astype(np.int64)
        # Once the budget is spent, the only other way is to sample.
        worth = np.where(steps > 0, np.maximum(expected, progress.steps), np.inf)
        worth = np.minimum(worth, budgets + FREE_STEPS * lengths * edges)
        for column in np.flatnonzero(is_open.any(axis=0)).tolist():
            cost = costs[:, column].copy()
            if allowances[:, column].any():
                terms = terms_for(motifs[column])
                output.steps[column] += measure_costs(given, terms, allowances[:, column].copy(), cost)
            costs[:, column], is_chosen = cost, is_open[:, column] & (cost <= worth[:, column])
            count_chosen(motifs[column], given, output, column, is_chosen)
            output.steps[column] += int(cost[is_chosen].sum())
    sample_rest(motifs, given, output, progress)
