"""Counts a motif by running the word counter on every embedding of every term, times the term's factor."""

import numpy as np

from motifkernels.arrays import Bools, Ints, signed
from motifkernels.compiler.machine import is_raised
from motifkernels.embeddings.terms import EmbeddingTerms, terms_for
from motifkernels.embeddings.walk import new_walk, next_embedding
from motifkernels.jit import kernel
from motifkernels.motif import Motif
from motifkernels.wide import record_total, total_limbs
from motifkernels.window.prepare import UNLIMITED, Output, TaskArrays, prepare
from motifkernels.words.scan import count_word, new_word_counter


def count_by_embeddings(motifs: tuple[Motif, ...], given: TaskArrays, output: Output) -> None:
    """Fill in every value that is still missing, ignoring the budget. The module `choice` respects it."""
    for column, motif in enumerate(motifs):
        count_chosen(motif, given, output, column, np.isnan(output.values[:, column]))


def count_chosen(motif: Motif, given: TaskArrays, output: Output, column: int, is_chosen: Bools) -> None:
    """Fill in one motif's count for the windows in which `is_chosen` is true."""
    if is_chosen.any():
        _count(given, output, column, terms_for(motif), np.flatnonzero(is_chosen))


@kernel
def _count(given: TaskArrays, output: Output, column: int, terms: EmbeddingTerms, rows: Ints) -> None:
    length = terms.ends.shape[1]
    for row in rows:
        if is_raised(given.stop):
            return
        window = prepare(given, row)
        walk = new_walk(window, terms, signed(UNLIMITED), given.stop)
        counter = new_word_counter(window, length, given.stop)
        total = np.zeros((1, total_limbs(window, length)), np.int64)
        for term in range(len(terms.factors)):
            embeddings = 0
            while next_embedding(window, walk, terms, term, embeddings == 0):
                embeddings += 1
                for place in range(length):
                    counter.lists[place] = walk.lists[terms.node_counts[term] - 1, place]
                count_word(window, counter, length, total, signed(0), terms.factors[term])
        record_total(output, row, column, total, signed(0), window.weights.unit)
