"""The records of one partition, as columns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from aiokafka import ConsumerRecord
from aiokafka.errors import CorruptRecordException
from aiokafka.record.util import decode_varint_py

from motifkernels.arrays import Ints
from motifstream.messages import Messages

Headers = Mapping[str, bytes | None]


def _headers_after_value(records: "FetchedRecords", index: int) -> Headers:
    """Parse one record's headers, which the walk copied to just after its value's newline.

    They are a count, and then a name and a value for each header.
    """
    data, position = records.messages.buffer.data, int(records.messages.ends[index]) + 1

    def field() -> bytes | None:
        nonlocal position
        size, start = decode_varint_py(data, position)
        position = start + max(size, 0)
        return bytes(data[start:position]) if size >= 0 else None

    try:
        count, position = decode_varint_py(data, position)
        return {(field() or b"").decode(errors="replace"): field() for _ in range(count)}
    except (IndexError, ValueError):
        raise CorruptRecordException(f"the headers at offset {records.offsets[index]} are damaged") from None


@dataclass(frozen=True)
class FetchedRecords:
    """Committed records in offset order. A record with no timestamp has −1."""

    messages: Messages
    offsets: Ints
    timestamps_ms: Ints
    _read_headers: Callable[["FetchedRecords", int], Headers] = _headers_after_value

    @classmethod
    def of(cls, records: Sequence[ConsumerRecord]) -> Self:
        """Build the columns from aiokafka's own record objects, which is the slow path."""
        headers = {record.offset: record.headers for record in records}
        return cls(
            Messages.of([record.value for record in records]),
            np.array([record.offset for record in records], np.int64),
            np.array([-1 if record.timestamp is None else record.timestamp for record in records], np.int64),
            lambda some, index: dict(headers[int(some.offsets[index])]),
        )

    def __len__(self) -> int:
        return len(self.offsets)

    def headers(self, index: int) -> Headers:
        return self._read_headers(self, index)

    def between(self, first_offset: int, stop_offset: int) -> Self:
        """Return the records from `first_offset` up to, but not including, `stop_offset`."""
        rows = slice(*self.offsets.searchsorted([first_offset, stop_offset]))
        offsets, timestamps_ms = self.offsets[rows], self.timestamps_ms[rows]
        return replace(
            self, messages=self.messages.select(rows), offsets=offsets, timestamps_ms=timestamps_ms
        )
