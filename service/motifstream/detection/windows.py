"""What the detector reads: a run of one grid's windows, as columns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifkernels.task import Counts
from motifstream.edges import Edges
from motifstream.estimators.jobs import Job


@dataclass(frozen=True)
class CountedWindows:
    """Windows in order, with their own counts, not divided by their chance. Those left out were empty."""

    start: Ints
    end: Ints
    # Where sampling left a window out, its values are 0.
    counted: Bools
    values: Floats
    variances: Floats
    # All the windows' edges, and those that an `overlap` window looks back on. It may hold others too.
    edges: Edges

    @classmethod
    def of(cls, job: Job, counts: Counts) -> Self:
        """Return the job's windows on the first grid.

        Call it for every job in order, as `Job.by_window` asks.
        """
        windows, counts = job.windows, job.by_window(counts)
        values, variances = np.zeros((2, len(windows), counts.values.shape[1]))
        values[windows.counted], variances[windows.counted] = counts.values, counts.variances
        return cls(windows.start, windows.end, windows.counted, values, variances, job.edges)[
            windows.grid == 0
        ]

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: slice | Bools) -> Self:
        names = ("start", "end", "counted", "values", "variances")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def edges_between(self, start_ns: int, end_ns: int) -> Edges:
        return self.edges[slice(*self.edges.time.searchsorted([start_ns, end_ns]))]
