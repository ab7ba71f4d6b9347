"""Counts the motifs on two nodes: each is one word over a link and its way back."""

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.jit import kernel, step
from motifkernels.machine import is_raised
from motifkernels.motif import Motif
from motifkernels.wide import record_total, total_limbs
from motifkernels.window.index import list_size
from motifkernels.window.prepare import Input, Output, Window, prepare
from motifkernels.words.scan import WordCounter, count_word, new_word_counter


def count_on_pairs(motifs: tuple[Motif, ...], given: Input, output: Output) -> None:
    """Fill in the motifs on two nodes. The work is linear, so no budget applies, and no search is faster."""
    for column, motif in enumerate(motifs):
        if motif.node_count == 2 and np.isnan(output.values[:, column]).any():
            _count(given, output, column, np.array([src for src, _ in motif.edges], np.int64))


@kernel
def _count(given: Input, output: Output, column: int, turns: Ints) -> None:
    for row in range(len(given.windows)):
        if not np.isnan(output.values[row, column]) or is_raised(given.stop):
            continue
        window = prepare(given, row)
        total = np.zeros((1, total_limbs(window, len(turns))), np.int64)
        _count_links(window, new_word_counter(window, len(turns), given.stop), turns, total)
        record_total(output, row, column, total, np.int64(0), window.weights.unit)


@step
def _count_links(window: Window, counter: WordCounter, turns: Ints, total: Ints) -> None:
    """`turns` has a 1 for each edge of the motif that runs against the first."""
    lists, back = window.lists, 0
    for turn in turns:
        back += turn
    for link in range(lists.first_link, len(lists.start) - 1):
        if list_size(lists, link) >= len(turns) - back and list_size(lists, link ^ 1) >= back:
            for position in range(len(turns)):
                counter.lists[position] = link ^ turns[position]
            count_word(window, counter, len(turns), total, np.int64(0), np.int64(1))
