"""How many paths of three edges pass through each edge, in O(m^1.5 log m) at worst.

A path is a link with one more edge at each end. For each link, the shorter of the two end lists is
scanned. The counts include walks whose ends meet, which the terms of other counters take off.
"""

from typing import NamedTuple

from motifkernels.arrays import Bytes, signed
from motifkernels.attribution.ledger import CreditTable, Terms
from motifkernels.attribution.triples import TripleCells, credit_changes, no_changes, scan
from motifkernels.compiler.machine import is_raised
from motifkernels.jit import kernel
from motifkernels.records import RecordArray, record_of
from motifkernels.window.index import list_around, list_size
from motifkernels.window.prepare import Window

# The lists around the link that hold its two other edges, and the path's range of terms.
PATH = record_of("at_source", "at_target", "first_term", "end_term")


class PathTerms(NamedTuple):
    """A path's cells are its three places in time."""

    paths: RecordArray
    # Four rows for each path: the link earlier than the list at its source, then later; then its target.
    table: TripleCells
    terms: Terms


@kernel
def credit_paths(window: Window, wanted: PathTerms, ledger: CreditTable, allowance: int, stop: Bytes) -> bool:
    """False if a path used up the allowance of steps."""
    lists = window.lists
    for number in range(len(wanted.paths)):
        path, changes, steps = wanted.paths[number], no_changes(window, signed(0), signed(3)), 0
        for link in range(lists.first_link, len(lists.start) - 1):
            if not list_size(lists, link):
                continue
            edge = signed(lists.members[lists.start[link]])
            ends = list_around(lists, edge, path.at_source), list_around(lists, edge, path.at_target)
            swap = list_size(lists, ends[0]) > list_size(lists, ends[1])
            short, far = (ends[1], ends[0]) if swap else ends
            row = 4 * number + 2 * swap
            for side in range(2 if list_size(lists, short) else 0):
                sides = (short, link, far) if side else (link, short, far)
                steps += scan(window, changes, wanted.table, (row + 1 - side, row + side), sides)
            if steps > allowance or is_raised(stop):
                return False
        credit_changes(window, changes, wanted.terms[path.first_term : path.end_term], ledger)
    return True
