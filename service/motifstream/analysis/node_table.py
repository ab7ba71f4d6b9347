"""The counts for each node, as a long table for people or a wide one for models."""

from collections.abc import Sequence

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.attribution.ledger import Exact
from motifkernels.motif import Motif
from motifstream.analysis.labels import NodeLabeller, names_of, patterns_of
from motifstream.analysis.sums import as_reported
from motifstream.tabular.columns import Column, Columns
from motifstream.units import format_duration

# For each δ, a row for each node and a column for each role of each motif.
CountsByDelta = dict[int, Exact]


def long_columns(
    keys: Ints, by_delta: CountsByDelta, motifs: Sequence[Motif], label: NodeLabeller, top: int | None
) -> Columns:
    """Return a row for each node, δ, motif and role whose count is above 0.

    Within each δ, motif and role the rows come largest first, and only the first `top` are kept.
    """
    nodes, counts, groups = [], [], []
    for delta_ns, table in by_delta.items():
        for column, (number, role) in zip(np.ascontiguousarray(table.T), _roles(motifs), strict=True):
            rows = np.flatnonzero(column)
            nodes.append(rows[np.argsort(-column[rows], kind="stable")[:top]])
            counts.append(column[nodes[-1]])
            groups.append((number, role, delta_ns))
    numbers, roles, deltas = np.repeat(np.array(groups).T, list(map(len, nodes)), axis=1)
    rows = np.concatenate(nodes)
    is_shown = np.zeros(len(keys), np.bool_)
    is_shown[rows] = True
    return {
        "node": label(keys[is_shown])[(np.cumsum(is_shown) - 1)[rows]],
        "pattern": patterns_of(motifs, numbers),
        "role": roles,
        "delta_ns": deltas,
        "count": as_reported(np.concatenate(counts)),
        "name": names_of(motifs, numbers),
    }


def wide_columns(
    keys: Ints, by_delta: CountsByDelta, motifs: Sequence[Motif], label: NodeLabeller
) -> Columns:
    """A row for every node, and a column such as `fan-out:0`, or `fan-out:0@1h` where there are several δ."""
    columns: dict[str, Column] = {"node": label(keys)}
    for delta_ns, table in by_delta.items():
        suffix = f"@{format_duration(delta_ns)}" if len(by_delta) > 1 else ""
        for column, (number, role) in zip(np.ascontiguousarray(table.T), _roles(motifs), strict=True):
            columns[f"{motifs[number].name}:{role}{suffix}"] = as_reported(column)
    return columns


def _roles(motifs: Sequence[Motif]) -> list[tuple[int, int]]:
    return [(number, role) for number, motif in enumerate(motifs) for role in range(motif.node_count)]
