"""Measures an Arrow IPC stream before it is unpacked, which pyarrow would do at any size.

The sizes are in each message's FlatBuffers header (Message.fbs in the Arrow format), which pyarrow
verifies but does not expose.
"""

import struct
from typing import Any

import pyarrow as pa

FILE_MAGIC = b"ARROW1"
STREAM_MAGIC = b"\xff\xff\xff\xff"

_MESSAGE_HEADER = 2
_DICTIONARY_DATA = 1
_BATCH_NODES, _BATCH_BUFFERS, _BATCH_COMPRESSION = 1, 2, 3
_BYTES_A_ROW = 32  # of what reading a row allocates, even one that takes no room in the stream
_FILE_PREAMBLE = 64  # the magic, and at most this much padding


class TooLargeError(ValueError):
    pass


def stream_in(buffer: Any) -> Any:
    """The stream that an IPC file wraps, or the buffer itself if it is a stream."""
    head = buffer[: _FILE_PREAMBLE + len(STREAM_MAGIC)].to_pybytes()
    return buffer[max(head.find(STREAM_MAGIC), 0) :] if head.startswith(FILE_MAGIC) else buffer


def unpacked_sizes(stream: Any) -> list[int]:
    """The bytes that each batch and dictionary of the stream will take."""
    messages = pa.ipc.MessageReader.open_stream(stream)
    return [_unpacked_size(message) for message in messages if message.type in ("record batch", "dictionary")]


def _unpacked_size(message: Any) -> int:
    header = message.metadata.to_pybytes()
    try:
        batch = _child(header, _follow(header, 0), _MESSAGE_HEADER)
        if message.type == "dictionary":
            batch = _child(header, batch, _DICTIONARY_DATA)
        rows = max((length for length, _ in _pairs(header, batch, _BATCH_NODES)), default=0)
        size = len(message.body)
        if _child(header, batch, _BATCH_COMPRESSION):  # then each buffer starts with its full size
            starts = (offset for offset, length in _pairs(header, batch, _BATCH_BUFFERS) if length)
            size += sum(max(struct.unpack_from("<q", message.body, start)[0], 0) for start in starts)
    except (struct.error, TypeError) as error:
        raise ValueError(f"a damaged header: {error}") from None
    return max(size, rows * _BYTES_A_ROW)


def _follow(header: bytes, position: int) -> int:
    return position + int(struct.unpack_from("<I", header, position)[0])


def _child(header: bytes, table: int, field: int) -> int:
    """Where a table's field points, or 0 if it is absent."""
    offsets = table - struct.unpack_from("<i", header, table)[0]
    entry = 4 + 2 * field
    if entry >= struct.unpack_from("<H", header, offsets)[0]:
        return 0
    offset = struct.unpack_from("<H", header, offsets + entry)[0]
    return _follow(header, table + offset) if offset else 0


def _pairs(header: bytes, table: int, field: int) -> list[tuple[int, int]]:
    vector = _child(header, table, field)
    count = struct.unpack_from("<I", header, vector)[0] if vector else 0
    return list(struct.iter_unpack("<qq", header[vector + 4 : vector + 4 + 16 * count]))
