"""Many message values in one buffer, which is how sources hand them to the decoder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from motifkernels.arrays import Bytes, Ints

# Scanners load 64 bytes at a time and may read past the content, so this many newlines follow it.
PADDING = 128


@dataclass(frozen=True)
class Messages:
    """Message i is `buffer[starts[i]:ends[i]]`. A null value is an empty message.

    The buffer is read-only. The messages lie in it in order, and the byte after each is a newline, which
    stops a scanner. Other bytes between them, such as Kafka's framing, mean nothing.
    """

    buffer: Bytes
    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, values: Sequence[bytes | None]) -> Self:
        present = cast(Sequence[bytes], values)
        try:
            lengths = np.fromiter(map(len, present), np.int64, len(present))
        except TypeError:  # a null value; looking for one first would cost every batch
            return cls.of([value or b"" for value in values])
        ends = np.cumsum(lengths + 1) - 1
        return cls(np.frombuffer(b"\n".join([*present, b"\n" * PADDING]), np.uint8), ends - lengths, ends)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: int) -> bytes:
        return self.buffer[self.starts[index] : self.ends[index]].tobytes()

    def __iter__(self) -> Iterator[bytes]:
        return map(self.__getitem__, range(len(self)))

    def select(self, rows: slice) -> Self:
        """Return a slice of the messages. They share this buffer, so no bytes are copied."""
        return type(self)(self.buffer, self.starts[rows], self.ends[rows])
