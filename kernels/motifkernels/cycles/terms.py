"""Writes four-cycles as pairs of wedges between two opposite nodes."""

import functools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.branches.wedge_tables import UNWANTED, Term, WedgeTables, wedge_tables
from motifkernels.motif import Motif


def is_four_cycle(motif: Motif) -> bool:
    degrees = Counter(node for edge in motif.edges for node in edge)
    return list(degrees.values()) == [2, 2, 2, 2]


@functools.cache
def tables_for(cycles: tuple[Motif, ...], weighted: bool) -> tuple[WedgeTables, Ints]:
    """Return the wedge tables for these motifs, and the 2 × 2 masks that become `Activity.wanted`."""
    terms = [term for column, cycle in enumerate(cycles) for term in _terms(column, cycle)]
    tables = wedge_tables(terms, weighted)
    wanted = tables.kind_of.reshape(4, 4) != UNWANTED
    return tables, -np.ascontiguousarray((wanted | wanted.T)[:2, 2:], np.int64)


def _terms(column: int, cycle: Motif) -> Iterator[Term]:
    """Yield four terms, one for each node of the motif that may be the instance's highest-ranking node.

    That node is the first node of the core, and the node opposite it is the second.
    """
    for top in range(4):
        middles = {node for edge in cycle.edges if top in edge for node in edge} - {top}
        branches = [src if src in middles else dst for src, dst in cycle.edges]
        letters = tuple(2 * (top not in edge) + (edge[0] in middles) for edge in cycle.edges)
        yield Term(column, 1, tuple(int(branch != branches[0]) for branch in branches), letters)
