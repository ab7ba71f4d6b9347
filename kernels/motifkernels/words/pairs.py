"""Counts the motifs on two nodes by running the word counter of `scan` once for each link.

Each edge of such a motif runs either the same way as its first edge or the opposite way. Once the first edge
is assigned to a link, every position of the word therefore takes its edges from that link or from its
reverse.
"""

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
    """Fill in the missing values of two-node motifs for the windows in `rows`.

    `columns` gives each motif's column in the output. The work is linear in the edges, so no budget applies.
    """
    directions = np.array([src for motif in motifs for src, _ in motif.edges], np.int64)
    _count(given, output, columns, rows, directions, np.cumsum([0, *(len(motif.edges) for motif in motifs)]))


@kernel
def _count(
    given: TaskArrays, output: Output, columns: Ints, rows: Ints, directions: Ints, bounds: Ints
) -> None:
    """Count each motif in each window. Motif i has the edges `directions[bounds[i] : bounds[i + 1]]`."""
    for row in rows:
        if is_raised(given.stop):
            return
        window = prepare(given, row)
        for index in range(len(columns)):
            if not np.isnan(output.values[row, columns[index]]):
                continue
            word = directions[bounds[index] : bounds[index + 1]]
            total = np.zeros((1, total_limbs(window, len(word))), np.int64)
            counter = new_word_counter(window, len(word), given.stop)
            output.steps[columns[index]] += _count_links(window, counter, word, total)
            record_total(output, row, columns[index], total, signed(0), window.weights.unit)


@step
def _count_links(window: Window, counter: WordCounter, directions: Ints, total: Ints) -> int:
    """Add the instances of one motif on every link to `total`, and return the number of ticks scanned.

    `directions` has a 1 for each edge of the motif that runs against its first edge, and a 0 for the others.
    """
    lists, back, ticks = window.lists, 0, 0
    for direction in directions:
        back += direction
    for link in range(lists.first_link, len(lists.start) - 1):
        if list_size(lists, link) >= len(directions) - back and list_size(lists, link ^ 1) >= back:
            for position in range(len(directions)):
                counter.lists[position] = link ^ directions[position]
            ticks += count_word(window, counter, len(directions), total, signed(0), signed(1))
    return ticks
