"""Chooses, for each window and motif, between backtracking and counting by embeddings.

1. Backtracking goes first, with a few hundred steps for each edge. On sparse data it finishes, and nothing
   else is run or compiled.
2. Otherwise its progress so far predicts what the rest would cost. A small share of that cost is spent on
   measuring what counting by embeddings would cost.
3. If embeddings are cheaper and fit the budget, they count the window. If not, backtracking continues to four
   times the steps that it has taken, and the choice is made again.
4. What is unfinished at the end of the budget is estimated by sampling.

All costs are in steps, not seconds, and each window is decided on its own, so a run repeats exactly.
"""

import numpy as np

from motifkernels.embeddings.cost import measure_costs
from motifkernels.embeddings.counter import count_chosen
from motifkernels.embeddings.terms import terms_for
from motifkernels.motif import Motif
from motifkernels.search.counter import budgets_of, no_progress, resume_search, sample_rest
from motifkernels.task import END, FIRST
from motifkernels.window.prepare import Output, TaskArrays

# Backtracking's first attempt gets this many steps, plus the second number for each edge of the window.
FIRST_STEPS = 100_000
FIRST_STEPS_PER_EDGE = 256
# Embeddings may exceed the budget by this many steps × the window's edges × the motif's edges. That is linear
# work, and is enough for a flood among a few hosts.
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
        resume_search(motifs, given, output, progress, steps)
        is_open = np.isnan(output.values) & has_choice & (steps > 0)
        # The steps that backtracking still needs, if the remaining roots cost as much as the latest ones.
        expected = steps / (progress.roots - roots_before + 1) * (edges - progress.roots)
        steps = np.minimum(budgets - progress.steps, (_GROWTH - 1) * progress.steps)

        allowances = np.minimum(_MEASURING_SHARE * expected, np.minimum(progress.steps, budgets // 2))
        allowances = (allowances * (is_open & np.isinf(costs))).astype(np.int64)
        # Embeddings are chosen if they cost at most this. Once the budget is spent, the alternative is only
        # an estimate, so the limit on the next line is the only one.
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
