"""A state as bytes: a line that names the format, JSON, the raw arrays, and a checksum of all that.

Nothing in it is executed, so a checkpoint from an untrusted disk can at worst give wrong numbers.
"""

import json
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from motifstream.edges import State
from motifstream.errors import UsageError
from motifstream.state.migrations import FORMAT, migrate

_HEADING = re.compile(rb"motifstream checkpoint (\d{1,9})\n")
_LENGTH = struct.Struct("<Q")
_CHECKSUM = struct.Struct("<I")
_ARRAY = "$array"


class Damaged(ValueError):
    """The bytes are not a whole checkpoint."""


def encode(state: State) -> Iterator[bytes | memoryview]:
    """Yield the bytes of a checkpoint in pieces, so that large arrays are not copied."""
    arrays: list[memoryview] = []
    size = 0

    def describe(value: object) -> Any:
        nonlocal size
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            raise TypeError(f"a checkpoint cannot hold {value!r}")
        arrays.append(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        size += value.nbytes
        return {_ARRAY: [value.dtype.str, value.shape, size - value.nbytes]}

    text = json.dumps(state, default=describe, separators=(",", ":")).encode()
    checksum = 0
    heading = b"motifstream checkpoint %d\n" % FORMAT + _LENGTH.pack(len(text))
    pieces: list[bytes | memoryview] = [heading, text, *arrays]
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
        yield piece
    yield _CHECKSUM.pack(checksum)


def decode(data: bytes) -> State:
    """Return the state in a checkpoint, migrated to the present format. Raises Damaged if it is corrupt."""
    heading = _HEADING.match(data)
    if not heading:
        raise Damaged("it does not start like a checkpoint")
    body = memoryview(data)[: -_CHECKSUM.size]
    if _CHECKSUM.pack(zlib.crc32(body)) != data[-_CHECKSUM.size :]:
        raise Damaged("its checksum is wrong")
    if not 1 <= int(heading[1]) <= FORMAT:
        raise UsageError(
            f"the checkpoint has format {int(heading[1])} and this version reads up to {FORMAT}: "
            "run the version that wrote it, or give another --state-dir"
        )
    try:
        return migrate(_parse(body[heading.end() :]), int(heading[1]))
    except (ValueError, TypeError, LookupError, struct.error) as error:
        raise Damaged(f"its contents make no sense ({error})") from None


def _parse(body: memoryview) -> State:
    arrays_start = _LENGTH.size + _LENGTH.unpack_from(body)[0]

    def revive(item: dict[str, Any]) -> Any:
        if _ARRAY not in item:
            return item
        dtype, shape, start = item[_ARRAY]
        flat = np.frombuffer(body, dtype, int(np.prod(shape)), arrays_start + start)
        return flat.reshape(shape).astype(flat.dtype.newbyteorder("="))

    state: State = json.loads(bytes(body[_LENGTH.size : arrays_start]), object_hook=revive)
    return state
