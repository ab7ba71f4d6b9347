"""Counts the motifs on two nodes: each is one word over a link and its way back."""

import numpy as np

from motifkernels.arrays import Ints, signed
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel, step
from motifkernels.motif import Motif
from motifkernels.wide import record_total, total_limbs
from motifkernels.window.index import list_size
from motifkernels.window.prepare import Output, TaskArrays, Window, prepare
from motifkernels.words.scan import WordCounter, count_word, new_word_counter


def count_on_pairs(
    motifs: tuple[Motif, ...], columns: Ints, rows: Ints, given: TaskArrays, output: Output
) -> None:
    """Fill in some windows. The work is linear, so no budget applies."""
    turns = np.array([src for motif in motifs for src, _ in motif.edges], np.int64)
    _count(given, output, columns, rows, turns, np.cumsum([0, *(len(motif.edges) for motif in motifs)]))


@kernel
def _count(given: TaskArrays, output: Output, columns: Ints, rows: Ints, turns: Ints, bounds: Ints) -> None:
    for row in rows:
        if is_raised(given.stop):
            return
        window = prepare(given, row)
        for index in range(len(columns)):
            if not np.isnan(output.values[row, columns[index]]):
                continue
            word = turns[bounds[index] : bounds[index + 1]]
            total = np.zeros((1, total_limbs(window, len(word))), np.int64)
            counter = new_word_counter(window, len(word), given.stop)
            output.steps[columns[index]] += _count_links(window, counter, word, total)
            record_total(output, row, columns[index], total, signed(0), window.weights.unit)


@step
def _count_links(window: Window, counter: WordCounter, turns: Ints, total: Ints) -> int:
    """Return the ticks scanned. `turns` has a 1 for each edge of the motif that runs against the first."""
    lists, back, ticks = window.lists, 0, 0
    for turn in turns:
        back += turn
    for link in range(lists.first_link, len(lists.start) - 1):
        if list_size(lists, link) >= len(turns) - back and list_size(lists, link ^ 1) >= back:
            for position in range(len(turns)):
                counter.lists[position] = link ^ turns[position]
            ticks += count_word(window, counter, len(turns), total, signed(0), signed(1))
    return ticks
