"""Listed instances: as lines of JSON, or as a table with a row for each edge."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Self

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.listing.instances import ListedInstances
from motifkernels.motif import Motif
from motifkernels.task import Task
from motifstream.analysis.labels import NodeLabeller, names_of, patterns_of
from motifstream.tabular.columns import Columns, Labels, spelled


@dataclass(frozen=True)
class InstanceEdges:
    """Listed instances as columns, with a row for each of their edges in the pattern's order.

    `motif` is an index into the motifs counted, and `place` is the edge's position in the pattern.
    """

    instance: Ints  # counted from 0 over the whole listing
    motif: Ints
    delta_ns: Ints
    place: Ints
    src: Ints
    dst: Ints
    time: Ints

    @classmethod
    def of(cls, task: Task, listing: ListedInstances, first_number: int, count: int) -> Self:
        """The first `count` instances of a listing."""
        instance, place = np.nonzero(listing.rows[:count] >= 0)
        rows, deltas = listing.rows[instance, place], np.full(len(place), task.question.delta_ns)
        edges = task.src[rows], task.dst[rows], task.time[rows]
        return cls(first_number + instance, listing.motifs[instance], deltas, place, *edges)

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        nothing = np.empty(0, np.int64)
        return cls(*(np.concatenate([nothing, *(getattr(p, f.name) for p in parts)]) for f in fields(cls)))

    def columns(self, motifs: Sequence[Motif], label: NodeLabeller) -> Columns:
        src, dst = self._ends(label)
        return {
            "instance": self.instance,
            "pattern": patterns_of(motifs, self.motif),
            "edge": self.place,
            "src": src,
            "dst": dst,
            "time_ns": self.time,
            "delta_ns": self.delta_ns,
            "name": names_of(motifs, self.motif),
        }

    def json_lines(self, motifs: Sequence[Motif], label: NodeLabeller, with_delta: bool) -> str:
        """A line for each instance. JSON spells out control characters, so the names are safe as they are."""
        src, dst = (spelled(end, lambda node: json.dumps(str(node))) for end in self._ends(label))
        edges = [f"[{a}, {b}, {time}]" for a, b, time in zip(src, dst, self.time.tolist(), strict=True)]
        patterns, numbers = [motif.pattern for motif in motifs], self.motif.tolist()
        ending = f', "delta_ns": {self.delta_ns[0]}' if with_delta and edges else ""
        openings = [f'{{"pattern": "{pattern}", "edges": [' for pattern in patterns]
        return "".join(
            f"{openings[numbers[first]]}{', '.join(edges[first:stop])}]{ending}}}\n"
            for first, stop in pairwise([*np.flatnonzero(self.place == 0).tolist(), len(edges)])
        )

    def _ends(self, label: NodeLabeller) -> tuple[Labels, Labels]:
        keys = np.union1d(self.src, self.dst)
        nodes = label(keys)
        return nodes[keys.searchsorted(self.src)], nodes[keys.searchsorted(self.dst)]
