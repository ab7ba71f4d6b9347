"""Counts the three-edge paths through each edge, in O(m^1.5 log m) at worst for m edges.

A path is an edge of one link, with one more edge at each end of that link. For each link, its own list and
the shorter of the two end lists are scanned, and the longer is the far list of `triples`. The counts include
walks whose nodes coincide, which the terms of the star and triangle counters take off.

Take a>b at 1, b>c at 2, c>d at 3 and c>e at 4, with δ = 5 and the motif `relay`. For the link b>c, the two
edges out of c are the far list, and both lie in the range for far last. Once the changes are summed, the
cells (first, middle, last) are (2, 0, 0) for a>b, (0, 2, 0) for b>c, and (0, 0, 1) for c>d and for c>e.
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

# For one path pattern: which of the six lists around the link hold its two other edges, and which range of
# `PathTerms.terms` is its own.
PATH = record_of("at_source", "at_target", "first_term", "end_term")


class PathTerms(NamedTuple):
    """The path patterns to count. An edge has three cells: as the first, the middle and the last edge."""

    paths: RecordArray
    # Four rows for each path. Rows 0 and 1 are for scanning the list at the link's source, with the link's
    # edge as the earlier and as the later partner. Rows 2 and 3 are the same for the list at its target.
    table: TripleCells
    terms: Terms


@kernel
def credit_paths(window: Window, wanted: PathTerms, ledger: CreditTable, allowance: int, stop: Bytes) -> bool:
    """Credit each path pattern in turn. Returns False if one passed `allowance` steps or `stop` was set."""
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
