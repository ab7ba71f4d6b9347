"""Predicts the cost of counting by embeddings, in steps of backtracking.

It lists the embeddings as the counter would, but only estimates the work of the word counter on each.
"""

import numpy as np

from motifkernels.arrays import Floats, Ints, signed
from motifkernels.compiler.bits import bit_length
from motifkernels.compiler.machine import is_raised
from motifkernels.embeddings.terms import EmbeddingTerms
from motifkernels.embeddings.walk import EmbeddingSearch, new_walk, next_embedding
from motifkernels.jit import kernel, step
from motifkernels.wide import weight_bits
from motifkernels.window.prepare import TaskArrays, Window, prepare
from motifkernels.window.seek import seek

# A step of backtracking searches a list, which takes about as long as this many multiplications.
_PRODUCTS_PER_STEP = 4


@kernel
def measure_costs(given: TaskArrays, terms: EmbeddingTerms, allowances: Ints, costs: Floats) -> int:
    """Fill in `costs` for each window that has an allowance, and return the steps that measuring took.

    The cost is infinite if the window's embeddings could not all be listed within its allowance.
    """
    taken = 0
    for row in range(len(given.windows)):
        if allowances[row] <= 0 or is_raised(given.stop):
            continue
        window, scans = prepare(given, row), 0.0
        walk = new_walk(window, terms, allowances[row], given.stop)
        for term in range(len(terms.factors)):
            embeddings = 0
            while next_embedding(window, walk, terms, term, embeddings == 0):
                embeddings += 1
                scans += _cost_of_scan(window, walk, terms.node_counts[term] - 1)
        walked = allowances[row] - walk.steps_left[0]
        costs[row] = walked + scans if walk.steps_left[0] >= 0 else np.inf
        taken += walked
    return taken


@step
def _cost_of_scan(window: Window, walk: EmbeddingSearch, node: int) -> float:
    """Estimate the steps of the word counter on the current embedding, whose last node is `node`.

    The counter reads each list from the earliest match, where `_has_match` left the cursors, until δ after
    the last edge of the first list.
    """
    members, start, length = window.lists.members, window.lists.start, len(walk.cursors)
    horizon = signed(window.marks.beyond[members[start[walk.lists[node, 0] + 1] - 1]])
    edges, bits = 0, weight_bits(window)
    for place in range(length):
        end = seek(members, walk.cursors[place], signed(start[walk.lists[node, place] + 1]), horizon)
        edges += 1 + end - walk.cursors[place]
        bits += bit_length(end - walk.cursors[place])
    return float(edges * (length + 2 * len(window.weights.lanes)) * (1 + bits // 64) / _PRODUCTS_PER_STEP)
