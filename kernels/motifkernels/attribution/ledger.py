"""Where the counts through each edge are added up.

A counter fills in some cells for an edge, such as "the ping-pongs that end here". Terms say which column
of the ledger each cell goes to, and whether to the row of the edge's source or that of its target.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Ints
from motifkernels.jit import step
from motifkernels.records import RecordArray, record_of

TERM = record_of("cell", "end", "column", "factor")
Terms = RecordArray
# Exact counts: int64, or Python's integers in an object array where one of them needs more.
Exact = NDArray[Any]


class CreditTable(NamedTuple):
    rows: Ints  # for each edge, the row of its source and that of its target
    counts: NDArray[Any]
    sign: int  # −1 takes instances off again


@step
def credit(ledger: CreditTable, edge: int, cells: Ints, terms: Terms) -> None:
    rows = ledger.rows[edge, 0], ledger.rows[edge, 1]
    for number in range(len(terms)):
        term = terms[number]
        row = rows[1] if term.end else rows[0]
        ledger.counts[row, term.column] += ledger.sign * term.factor * cells[term.cell]


def exactly(count: Callable[[type], NDArray[Any]], ceiling: float) -> Exact:
    """The exact result of `count`, which adds up in the type that it is given. No count passes `ceiling`.

    Integers wrap, but keep the low 64 bits right. If that may not be enough, a second run in floats
    supplies the high bits.
    """
    low = count(np.int64)
    if ceiling < 2**63:
        return low
    wraps = np.rint((count(np.float64) - low) / 2.0**64).astype(np.int64)
    return low.astype(object) + wraps.astype(object) * 2**64 if wraps.any() else low
