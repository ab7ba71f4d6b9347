"""Undoes gzip inside messages."""

import zlib
from collections.abc import Callable, Iterator

import numpy as np

from motifkernels.arrays import Ints
from motifstream.formats.decoded import MALFORMED, TOO_LARGE, Outcomes, Refusal
from motifstream.formats.limits import MAX_EXPANSION, MAX_MESSAGE_BYTES, MIB, SMALL_MESSAGE_BYTES
from motifstream.messages import Messages

UnpackFunction = Callable[[bytes], bytes | Refusal]

_GZIP = 16 + zlib.MAX_WBITS
_MOST_GZIP_MEMBERS = 4096


def gunzipped(value: bytes) -> bytes | Refusal:
    """Decompress a gzip value, or return a Refusal if it is damaged or expands beyond the limits."""
    room = min(MAX_MESSAGE_BYTES, max(SMALL_MESSAGE_BYTES, MAX_EXPANSION * len(value)))
    parts: list[bytes] = []
    while value:
        stream = zlib.decompressobj(_GZIP)
        try:
            parts.append(stream.decompress(value, room + 1))
        except zlib.error as error:
            return Refusal(MALFORMED, f"a gzip value is damaged: {error}")
        room -= len(parts[-1])
        if room < 0 or len(parts) > _MOST_GZIP_MEMBERS:
            limits = f"{MAX_MESSAGE_BYTES // MIB} MiB or {MAX_EXPANSION} times its size"
            return Refusal(TOO_LARGE, f"a gzip value unpacks to over {limits}")
        if not stream.eof:
            return Refusal(MALFORMED, "a gzip value is cut short")
        value = stream.unused_data
    return b"".join(parts)


def unpack_each(
    values: Messages, records: Ints, unpack: UnpackFunction, outcomes: Outcomes
) -> Iterator[tuple[Messages, Ints]]:
    """Unpack every value, and yield the results as messages, with the index of the value behind each.

    They come in groups of about MAX_MESSAGE_BYTES to bound memory. A refused value is counted in `outcomes`.
    """
    lot: dict[int, bytes] = {}
    size = 0
    for row, value in enumerate(values):
        content = unpack(value)
        if isinstance(content, Refusal):
            outcomes.skip(content.reason, int(records[row]), content.detail)
        else:
            lot[row] = content
            size += len(content)
        if lot and (size > MAX_MESSAGE_BYTES or row == len(values) - 1):
            yield Messages.of(list(lot.values())), np.array(list(lot))
            lot, size = {}, 0
