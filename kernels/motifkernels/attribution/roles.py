"""Exact counts for each node, motif and role. A role is a node's number in the motif's pattern."""

from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from motifkernels.arrays import Bools, Bytes, Ints
from motifkernels.attribution.ledger import Exact
from motifkernels.attribution.terms import is_star, share_of_node
from motifkernels.attribution.three_edges import credit_shares
from motifkernels.jit import kernel
from motifkernels.listing.credit import credit_by_listing
from motifkernels.motif import Motif, orientations
from motifkernels.task import Task
from motifkernels.window.numbering import give_number, room_for
from motifkernels.window.prepare import input_of


@dataclass(frozen=True)
class RoleCounts:
    """How often each node takes each role of each motif.

    `counts` has a row for each node key in `keys`. Its columns are the roles of the first motif, then those
    of the second, and so on.
    """

    motifs: tuple[Motif, ...]
    keys: Ints
    counts: Exact
    # False for a motif whose budget ran out. Its columns then mean nothing.
    complete: Bools

    def of(self, motif_number: int) -> Exact:
        """One motif's counts by node and role."""
        bounds = first_columns(self.motifs)
        return self.counts[:, bounds[motif_number] : bounds[motif_number + 1]]


def first_columns(motifs: tuple[Motif, ...]) -> list[int]:
    """Return the column of each motif's role 0, followed by the total number of columns."""
    return [0, *accumulate(motif.node_count for motif in motifs)]


def count_roles(task: Task, stop: Bytes | None = None) -> RoleCounts:
    """Count the instances in which each node takes each role, unweighted, over all windows of a task.

    Motifs that do not have three edges are counted by listing. Raises CancelledError soon after stop[0] is
    set.
    """
    motifs, given = (
        task.question.motifs,
        input_of(replace(task, question=replace(task.question, span_ns=0)), stop),
    )
    keys, rows = _number_nodes(given.src, given.dst, given.salt)
    bounds = first_columns(motifs)
    # Each orientation, with the column of each of its nodes.
    directed = [
        (number, way.motif.edges, {node: bounds[number] + role for role, node in enumerate(way.nodes)})
        for number, motif in enumerate(motifs)
        for way in orientations(motif)
    ]
    shares = tuple(
        share_of_node(column, pattern, node)
        for _, pattern, columns in directed
        if len(pattern) == 3
        for node, column in columns.items()
    )
    counts, within_budget = credit_shares(given, shares, rows, (len(keys), bounds[-1]))
    complete = np.ones(len(motifs), np.bool_)
    for number, pattern, columns in directed:
        if len(pattern) == 3:
            complete[number] &= within_budget or is_star(pattern)
        elif complete[number]:
            listed, complete[number] = credit_by_listing(given, pattern, rows, len(keys))
            counts[:, [columns[node] for node in range(len(columns))]] += listed
    if given.stop[0]:
        raise CancelledError
    return RoleCounts(motifs, keys, counts, complete)


@kernel
def _number_nodes(src: Ints, dst: Ints, salt: int) -> tuple[Ints, Ints]:
    """Return the distinct node keys by first appearance, and the indices of each edge's two ends in them."""
    numbering, rows = room_for(2 * len(src), salt), np.empty((len(src), 2), np.int64)
    for edge in range(len(src)):
        rows[edge, 0] = give_number(numbering, src[edge]) - 1
        rows[edge, 1] = give_number(numbering, dst[edge]) - 1
    return numbering.keys[1 : numbering.keys[0] + 1].copy(), rows
