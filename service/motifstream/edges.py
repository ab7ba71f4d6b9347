"""A batch of edges held as three columns, which is the form in which every stage passes edges on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from motifkernels.arrays import Bools, Ints

# What a stage saves in a checkpoint: JSON values and numpy arrays, nested in dicts and lists.
State = dict[str, Any]


@dataclass(frozen=True)
class Edges:
    """Node keys and nanosecond times, as three int64 arrays that nobody changes once they are shared."""

    src: Ints
    dst: Ints
    time: Ints

    @classmethod
    def empty(cls) -> Self:
        return cls(*(np.empty(0, np.int64) for _ in range(3)))

    @classmethod
    def concat(cls, batches: Sequence[Self]) -> Self:
        if len(batches) <= 1:
            return batches[0] if batches else cls.empty()
        return cls(
            np.concatenate([batch.src for batch in batches]),
            np.concatenate([batch.dst for batch in batches]),
            np.concatenate([batch.time for batch in batches]),
        )

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Bools | Ints) -> Self:
        return type(self)(self.src[rows], self.dst[rows], self.time[rows])

    def since(self, time_ns: int) -> Self:
        """Return the edges at or after `time_ns`. The batch must be in time order."""
        return self[int(self.time.searchsorted(time_ns)) :]

    def without_self_loops(self) -> Self:
        proper = self.src != self.dst
        return self if proper.all() else self[proper]

    def is_in_time_order(self) -> bool:
        return bool((self.time[1:] >= self.time[:-1]).all())

    def in_time_order(self) -> Self:
        """Return the edges sorted by time. Edges with equal times keep their order."""
        return self if self.is_in_time_order() else self[np.argsort(self.time, kind="stable")]

    def snapshot(self) -> State:
        return {"src": self.src, "dst": self.dst, "time": self.time}
