"""Joins cells into lines of CSV, with no Python for each row."""

from collections.abc import Sequence

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifkernels.compiler.bytewise import copy_bytes
from motifkernels.jit import kernel


def joined_rows(columns: Sequence[tuple[list[str], Ints]]) -> str:
    """Return lines of CSV. Each column is given as its distinct cells and each row's index among them."""
    pool: list[bytes] = []
    cells = np.empty((len(columns), len(columns[0][1])), np.int64)
    for number, (spellings, codes) in enumerate(columns):
        cells[number] = codes + len(pool)
        ending = "," if number + 1 < len(columns) else "\n"
        pool += [(spelling + ending).encode(errors="backslashreplace") for spelling in spellings]
    sizes = np.fromiter(map(len, pool), np.int64, len(pool))
    text = np.empty(sizes.take(cells).sum(), np.uint8)
    _join(np.frombuffer(b"".join(pool), np.uint8), np.cumsum(sizes) - sizes, sizes, cells, text)
    return str(text.data, "utf-8")


@kernel
def _join(pool: Bytes, starts: Ints, sizes: Ints, cells: Ints, text: Bytes) -> None:
    filled = 0
    for row in range(cells.shape[1]):
        for column in range(cells.shape[0]):
            cell = cells[column, row]
            copy_bytes(text, filled, pool, starts[cell], sizes[cell])
            filled += sizes[cell]
