"""Decompresses all of a response's batches of one codec as a single stream, a bounded part at a time.

A producer with no linger compresses each record in a batch of its own, and a call from Python for each would
cost more than all else. But gzip, lz4 and zstd read frames that are laid end to end as one stream. Snappy has
no frames, yet its blocks only refer back by distance, so several join into one under the sum of their sizes.

For example, `ab` and `c` are the snappy blocks `02 04 61 62` and `01 00 63`, whose first bytes are their
decompressed sizes. They are joined as the size 3 followed by `04 61 62 00 63`, and one call gives `abc`.
"""

from collections.abc import Iterator
from typing import Protocol

import cramjam
import numpy as np
from aiokafka.errors import CorruptRecordException

from motifkernels.arrays import Bytes, Ints
from motifkernels.compiler.bytewise import copy_bytes
from motifkernels.jit import kernel, step
from motifstream.sources.kafka.fetching.batches import GZIP, LZ4, SNAPPY, ZSTD, Batches
from motifstream.sources.kafka.fetching.wire import big_endian, unsigned_varint

_NAMES = {GZIP: "gzip", SNAPPY: "snappy", LZ4: "lz4", ZSTD: "zstd"}
# Java frames its snappy blocks as the xerial library does: this magic, two versions, then sized blocks.
_XERIAL_MAGIC = int.from_bytes(b"\x82SNAPPY\0", signed=True)
_XERIAL_HEADER_BYTES = 16
_SNAPPY_GROUP_BYTES = 2**20
# The densest snappy element makes 64 bytes of 3.
_SNAPPY_MOST_EXPANSION = 22


class _Stream(Protocol):
    def readinto(self, target: Bytes, /) -> int: ...


class Decompressor:
    """Reads the decompressed records of all the batches that have one codec, as a single stream."""

    def __init__(self, data: Bytes, batches: Batches, codec: int) -> None:
        self._name = _NAMES[codec]
        start, stop = batches.start[batches.codec == codec], batches.stop[batches.codec == codec]
        if codec == SNAPPY:
            self._stream: _Stream = _SnappyStream(data, start, stop)
        else:
            import pyarrow  # it is slow to import, and only these three codecs need it

            frames = pyarrow.BufferReader(_joined(data, start, stop))
            self._stream = pyarrow.CompressedInputStream(frames, self._name)

    def read_into(self, target: Bytes) -> int:
        """Fill `target` and return the number of bytes written, which is short only at the end."""
        try:
            return self._stream.readinto(target)
        except (OSError, ValueError, cramjam.DecompressionError) as error:
            raise CorruptRecordException(f"a batch is not valid {self._name}: {error}") from None


class _SnappyStream:
    def __init__(self, data: Bytes, start: Ints, stop: Ints) -> None:
        self._groups = _snappy_groups(data, start, stop)
        self._ready: Bytes = np.empty(0, np.uint8)

    def readinto(self, target: Bytes) -> int:
        filled = 0
        while filled < len(target):
            if not len(self._ready):
                if (group := next(self._groups, None)) is None:
                    break
                self._ready = group
            size = min(len(self._ready), len(target) - filled)
            target[filled : filled + size], self._ready = self._ready[:size], self._ready[size:]
            filled += size
        return filled


def _snappy_groups(data: Bytes, start: Ints, stop: Ints) -> Iterator[Bytes]:
    """Decompress the snappy blocks, joining enough for each call to give about _SNAPPY_GROUP_BYTES."""
    start, stop, sizes = _snappy_blocks(data, start, stop)
    if (sizes < 0).any() or (sizes > _SNAPPY_MOST_EXPANSION * (stop - start)).any():
        raise ValueError("a block's size is impossible")
    groups = (np.cumsum(sizes) - sizes) // _SNAPPY_GROUP_BYTES
    first = 0
    for after in [*(np.flatnonzero(np.diff(groups)) + 1).tolist(), len(sizes)]:
        size = int(sizes[first:after].sum())
        size_bytes = bytes([*(size >> shift & 0x7F | 0x80 for shift in range(0, 28, 7)), size >> 28])
        block = size_bytes + _joined(data, start[first:after], stop[first:after]).tobytes()
        yield np.asarray(cramjam.snappy.decompress_raw(block), np.uint8)
        first = after


def _joined(data: Bytes, start: Ints, stop: Ints) -> Bytes:
    joined = np.empty(int((stop - start).sum()), np.uint8)
    _join(data, start, stop, joined)
    return joined


@kernel
def _join(data: Bytes, start: Ints, stop: Ints, joined: Bytes) -> None:
    size = 0
    for part in range(len(start)):
        copy_bytes(joined, size, data, start[part], stop[part] - start[part])
        size += stop[part] - start[part]


@kernel
def _snappy_blocks(data: Bytes, start: Ints, stop: Ints) -> tuple[Ints, Ints, Ints]:
    """Find the snappy blocks of the batches, each of which is one raw block or has xerial's framing.

    Return each block's start (after its size prefix), its end, and its decompressed size, or −1 if it is
    broken.
    """
    room = len(start) + len(data) // 5
    blocks = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    count = 0
    for batch in range(len(start)):
        position, end = start[batch], stop[batch]
        if end - position < _XERIAL_HEADER_BYTES or big_endian(data, position, 8) != _XERIAL_MAGIC:
            _note_block(data, position, end, blocks, count)
            count += 1
            continue
        position += _XERIAL_HEADER_BYTES
        while position < end:
            size = big_endian(data, position, 4) if position + 4 < end else 0
            is_whole = 0 < size <= end - position - 4
            _note_block(data, position + 4, position + 4 + size * is_whole, blocks, count)
            count += 1
            position = position + 4 + size if is_whole else end
    return blocks[0][:count], blocks[1][:count], blocks[2][:count]


@step
def _note_block(data: Bytes, position: int, stop: int, blocks: tuple[Ints, Ints, Ints], row: int) -> None:
    size, position = unsigned_varint(data, position, stop)
    blocks[0][row], blocks[1][row], blocks[2][row] = position, stop, size if position <= stop else -1
