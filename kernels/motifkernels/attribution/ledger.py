"""Adds the counts through each edge to the table of results, which is called the ledger.

For each edge, a counter fills in a small array of counts, its cells. One cell might be "the ping-pongs that
end at this edge". A term then says to add `factor` times one `cell` to a `column` of the ledger, in the row
of the edge's source (`end` 0) or target (`end` 1).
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
    """The ledger, and the rows of it that each edge is credited to."""

    rows: Ints  # for each edge, the row of its source and that of its target
    counts: NDArray[Any]  # int64, or float64 in the second run of `exactly`
    sign: int  # 1 to add instances, or −1 to subtract them


@step
def credit(ledger: CreditTable, edge: int, cells: Ints, terms: Terms) -> None:
    """Apply every term to one edge's cells."""
    rows = ledger.rows[edge, 0], ledger.rows[edge, 1]
    for number in range(len(terms)):
        term = terms[number]
        row = rows[1] if term.end else rows[0]
        ledger.counts[row, term.column] += ledger.sign * term.factor * cells[term.cell]


def exactly(count: Callable[[type], NDArray[Any]], ceiling: float) -> Exact:
    """Run `count`, and return its results exactly even if they pass 64 bits.

    `count` adds up in the numpy type that it is given, and `ceiling` is an upper bound on its results. Sums
    in int64 wrap around, but keep the low 64 bits right. If the ceiling allows that they wrapped, a second
    run in floats supplies the high bits.
    """
    low = count(np.int64)
    if ceiling < 2**63:
        return low
    wraps = np.rint((count(np.float64) - low) / 2.0**64).astype(np.int64)
    return low.astype(object) + wraps.astype(object) * 2**64 if wraps.any() else low
