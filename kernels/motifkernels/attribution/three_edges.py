"""Credits the three-edge instances of a task to the rows of a ledger, with one index for all motifs."""

from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Ints, signed
from motifkernels.attribution.ledger import CreditTable, Exact, exactly
from motifkernels.attribution.paths import credit_paths
from motifkernels.attribution.stars import credit_stars
from motifkernels.attribution.terms import LAST_EDGE, AllTerms, Share, terms_for
from motifkernels.attribution.triangles import credit_triangles
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel
from motifkernels.task import CREDITED, END, FIRST
from motifkernels.window.prepare import TaskArrays, budget_of, edges_in, prepare

# Triangles and paths may take this many steps an edge on top of the budget: it is still linear work.
_FREE_STEPS_PER_EDGE = 32


class Credited(NamedTuple):
    counts: Exact
    within_budget: bool  # if False, only the columns of motifs whose edges all share a node are valid


def credit_shares(
    given: TaskArrays, shares: tuple[Share, ...], rows: Ints, shape: tuple[int, int]
) -> Credited:
    """Add up the shares over all windows, into a table of the given shape.

    `rows[edge]` holds the table's row for the edge's source and its row for the edge's target. Raises
    CancelledError if `given.stop` is set.
    """
    terms, finished = terms_for(shares), []
    # An instance that ends in a window's look-back belongs to the window before. If all shares are credited
    # at the last edge, it is enough not to credit those edges. Otherwise each look-back is counted as a
    # window of its own, and subtracted.
    by_last_edge = all(share.place == LAST_EDGE for share in shares)
    look_backs = given.windows.copy()
    look_backs[:, END] = given.windows[:, CREDITED]

    def count(kind: type) -> NDArray[Any]:
        counts: NDArray[Any] = np.zeros((shape[0] + 1, shape[1]), kind)
        for windows, sign in [(given.windows, 1)] + [(look_backs, -1)] * (not by_last_edge):
            ledger = CreditTable(rows, counts, sign)
            finished.append(_credit_windows(given._replace(windows=windows), terms, ledger, by_last_edge))
        if given.stop[0]:
            raise CancelledError
        return counts[:-1]

    if not shares:
        return Credited(np.zeros(shape, np.int64), True)
    return Credited(exactly(count, _most_triples(given)), all(finished))


def first_in_reach(time: Ints, moments: Ints, delta_ns: int) -> Ints:
    """For each moment, the first row of `time` that is at most δ before it. The subtraction cannot wrap."""
    return time.searchsorted(np.maximum(moments, np.iinfo(np.int64).min + delta_ns) - delta_ns)


def _most_triples(given: TaskArrays) -> float:
    """Return an upper bound on the number of three-edge instances, for `exactly`."""
    sizes = (given.windows[:, END] - given.windows[:, FIRST]).astype(np.float64)
    if (by_windows := float((sizes**3).sum()) / 6) < 2**63:
        return by_windows
    within_reach = np.arange(len(given.time)) - first_in_reach(given.time, given.time, given.delta)
    return float((within_reach.astype(np.float64) ** 2).sum()) / 2


@kernel
def _credit_windows(given: TaskArrays, terms: AllTerms, ledger: CreditTable, by_last_edge: bool) -> bool:
    """Credit the instances of every window. Returns False if the budget ran out or `stop` was set.

    The ledger's last row is spare. With `by_last_edge`, the edges of the look-back are credited to it, and
    the caller drops it.
    """
    within_budget = True
    for row in range(len(given.windows)):
        if is_raised(given.stop):
            return False
        if edges_in(given, row) < 3:
            continue
        window, first = prepare(given, row), given.windows[row, FIRST]
        rows = ledger.rows[first : given.windows[row, END]].copy()
        for edge in range(given.windows[row, CREDITED] - first if by_last_edge else 0):
            rows[edge, 0] = rows[edge, 1] = len(ledger.counts) - 1
        own = CreditTable(rows, ledger.counts, signed(ledger.sign))
        allowance = budget_of(given, row) + _FREE_STEPS_PER_EDGE * edges_in(given, row)
        credit_stars(window, terms.forward, terms.backward, own)
        if within_budget and terms.triangles.cells:
            within_budget = credit_triangles(window, terms.triangles, own, allowance, given.stop)
        if within_budget:
            within_budget = credit_paths(window, terms.paths, own, allowance, given.stop)
    return within_budget
