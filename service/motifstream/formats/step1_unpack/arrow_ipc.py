"""Measures an Arrow IPC stream or file before it is unpacked, which pyarrow would do at any size.

The sizes are in each message's FlatBuffers header (Message.fbs in the Arrow format), which pyarrow
verifies but does not expose.
"""

import struct
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

FILE_MAGIC = b"ARROW1"

_MESSAGE_HEADER = 2
_DICTIONARY_DATA = 1
_BATCH_NODES, _BATCH_BUFFERS, _BATCH_COMPRESSION = 1, 2, 3
_BYTES_A_ROW = 32  # allowed for reading each row, even one that takes no room in the stream
_FOOTER_DICTIONARIES, _FOOTER_BATCHES = 2, 3


class TooLargeError(ValueError):
    pass


def batches_in(content: Any) -> Iterator[Any]:
    if not _is_file(content):
        yield from pa.ipc.open_stream(content)
        return
    file = pa.ipc.open_file(content)
    yield from map(file.get_batch, range(file.num_record_batches))


def unpacked_sizes(content: Any) -> Iterator[int]:
    """The bytes that each batch and dictionary will take."""
    messages = _listed_in_footer(content) if _is_file(content) else pa.ipc.MessageReader.open_stream(content)
    return (_unpacked_size(message) for message in messages if message.type in ("record batch", "dictionary"))


def _is_file(content: Any) -> bool:
    return bool(content[: len(FILE_MAGIC)].to_pybytes() == FILE_MAGIC)


def _listed_in_footer(content: Any) -> Iterator[Any]:
    """Yield the IPC messages that an Arrow file's footer lists.

    The bytes before the footer cannot simply be read as a stream: in files from Polars they are not one.
    """
    pa.ipc.open_file(content)  # verifies the footer
    end = len(content) - len(FILE_MAGIC) - 4
    footer = content[end - struct.unpack_from("<i", content, end)[0] : end].to_pybytes()
    for field in (_FOOTER_DICTIONARIES, _FOOTER_BATCHES):
        for offset, _, _ in _structs(footer, _follow(footer, 0), field, "<qqq"):
            try:
                yield pa.ipc.read_message(content[offset:])
            except EOFError:
                raise ValueError("the footer lists a batch that is not there") from None


def _unpacked_size(message: Any) -> int:
    """Estimate from its header how many bytes a batch or dictionary will take once it is read."""
    header = message.metadata.to_pybytes()
    try:
        batch = _child(header, _follow(header, 0), _MESSAGE_HEADER)
        if message.type == "dictionary":
            batch = _child(header, batch, _DICTIONARY_DATA)
        rows = max((length for length, _ in _structs(header, batch, _BATCH_NODES, "<qq")), default=0)
        size = len(message.body)
        if _child(header, batch, _BATCH_COMPRESSION):  # then each buffer starts with its full size
            starts = (offset for offset, length in _structs(header, batch, _BATCH_BUFFERS, "<qq") if length)
            size += sum(max(struct.unpack_from("<q", message.body, start)[0], 0) for start in starts)
    except (struct.error, TypeError) as error:
        raise ValueError(f"a damaged header: {error}") from None
    return max(size, rows * _BYTES_A_ROW)


def _follow(header: bytes, position: int) -> int:
    """Return the position that the FlatBuffers offset at `position` points to."""
    return position + int(struct.unpack_from("<I", header, position)[0])


def _child(header: bytes, table: int, field: int) -> int:
    """Where a table's field points, or 0 if it is absent."""
    offsets = table - struct.unpack_from("<i", header, table)[0]
    entry = 4 + 2 * field
    if entry >= struct.unpack_from("<H", header, offsets)[0]:
        return 0
    offset = struct.unpack_from("<H", header, offsets + entry)[0]
    return _follow(header, table + offset) if offset else 0


def _structs(header: bytes, table: int, field: int, form: str) -> list[tuple[int, ...]]:
    """Return a table's vector of structs, each unpacked with the `struct` format `form`."""
    vector = _child(header, table, field)
    count = struct.unpack_from("<I", header, vector)[0] if vector else 0
    return list(struct.iter_unpack(form, header[vector + 4 : vector + 4 + struct.calcsize(form) * count]))
