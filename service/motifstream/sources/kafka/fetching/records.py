"""The records of one partition, as columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from aiokafka import ConsumerRecord

from motifkernels.arrays import Ints
from motifstream.messages import Messages


@dataclass(frozen=True)
class Records:
    """Committed records in offset order. A record with no timestamp has −1."""

    messages: Messages
    offsets: Ints
    timestamps_ms: Ints
    _headers: Sequence[Mapping[str, bytes | None]]

    @classmethod
    def of(cls, records: Sequence[ConsumerRecord]) -> Self:
        return cls(
            Messages.of([record.value for record in records]),
            np.array([record.offset for record in records], np.int64),
            np.array([-1 if record.timestamp is None else record.timestamp for record in records], np.int64),
            [dict(record.headers) for record in records],
        )

    def __len__(self) -> int:
        return len(self.offsets)

    def headers(self, index: int) -> Mapping[str, bytes | None]:
        return self._headers[index]

    def between(self, first_offset: int, stop_offset: int) -> Self:
        """Those from `first_offset` up to, but not including, `stop_offset`."""
        rows = slice(*self.offsets.searchsorted([first_offset, stop_offset]))
        return type(self)(
            self.messages.select(rows), self.offsets[rows], self.timestamps_ms[rows], self._headers[rows]
        )
