"""Finds the wanted fields of JSON objects, without building the objects.

A nested key is matched as its path with dots, so `{"a": {"b": 1}}` and `{"a.b": 1}` read alike. Once every
wanted field is found the rest is passed over: framing has already checked its quotes and brackets.
"""

import numpy as np

from motifkernels.arrays import Bools, Bytes, Indices, Ints, signed
from motifkernels.jit import kernel, step
from motifstream.formats.limits import MAX_NESTING
from motifstream.formats.scan.brackets import container_end, string_end
from motifstream.formats.scan.buffer import (
    CLOSE_OBJECT,
    COLON,
    COMMA,
    DOT,
    OPEN_OBJECT,
    QUOTE,
    SPACE,
    at,
    word_at,
)
from motifstream.formats.scan.trie import DEAD, ROOT

_NULL = int.from_bytes(b"null")
_TRUE = int.from_bytes(b"true")
_FALSE = int.from_bytes(b"fals")
# These two are not JSON, but Python writes them.
_NAN = int.from_bytes(b"NaN")
_INFINITY = int.from_bytes(b"Infi")


@step
def _token(buffer: Bytes, position: int, end: int) -> int:
    while (at(buffer, position) <= SPACE) & (position < end):
        position += 1
    return position


@step
def _key(buffer: Bytes, position: int, end: int, moves: Indices, state: int) -> tuple[int, int]:
    """Follow a key's bytes from `state`. Returns the state reached and the key's closing quote."""
    stop = string_end(buffer, position, end)
    while (position < stop) & (state != DEAD):
        state = signed(moves[np.uint64(state), np.uint64(at(buffer, position))])
        position += 1
    return state, stop


@step
def _scalar(buffer: Bytes, position: int, end: int) -> tuple[int, int, int]:
    """The start and end of a value's text, without quotes, and the position after the value."""
    if at(buffer, position) == QUOTE:
        stop = string_end(buffer, position + 1, end)
        return min(position + 1, stop), stop, stop + 1
    stop = position
    while stop < end:
        byte = at(buffer, stop)
        if (byte == COMMA) | (byte | 0x20 == CLOSE_OBJECT) | (byte <= SPACE) | (byte == QUOTE):
            break  # the bit 0x20 is all that tells ] from }
        stop += 1
    return position, stop, stop


@step
def _value(buffer: Bytes, position: int, end: int) -> tuple[int, int, int]:
    """As `_scalar`, for any value. An array's text is its first item's, and null and objects have none.

    The position after is negative if the value is not JSON.
    """
    byte = at(buffer, position)
    after = 0
    if byte | 0x20 == OPEN_OBJECT:
        after = container_end(buffer, position, end)
        position = _token(buffer, position + 1, end)
        if (byte == OPEN_OBJECT) | (at(buffer, position) | 0x20 == OPEN_OBJECT):
            return position, position, after
    start, stop, after_scalar = _scalar(buffer, position, end)
    if (at(buffer, position) > COLON) & (start < stop):
        word = word_at(buffer, position)
        if (word == _NULL) | (word >> 8 == _NAN) | (word == _INFINITY):
            stop = start
        elif (word != _TRUE) & (word != _FALSE):
            after = -1
    return start, stop, after if after else after_scalar


@step
def _next_member(buffer: Bytes, position: int, end: int) -> int:
    """The next key or closing brace after a value, or -1."""
    position = _token(buffer, position, end)
    if at(buffer, position) == COMMA:
        return _token(buffer, position + 1, end)
    return position if at(buffer, position) == CLOSE_OBJECT else -1


@step
def _locate(
    buffer: Bytes, position: int, end: int, moves: Indices, slots: Ints, spans: Ints, record: int, path: Ints
) -> bool:
    missing = len(spans)
    depth = 0
    path[0] = ROOT
    position = _token(buffer, position + 1, end)
    while (position >= 0) & (position < end) & (missing > 0):
        if at(buffer, position) == CLOSE_OBJECT:
            if depth == 0:
                return True
            depth -= 1
            position = _next_member(buffer, position + 1, end)
            continue
        if at(buffer, position) != QUOTE:
            return False
        state, position = _key(buffer, position + 1, end, moves, path[depth])
        position = _token(buffer, position + 1, end)
        if (at(buffer, position) != COLON) | (position >= end):
            return False
        position = _token(buffer, position + 1, end)
        if at(buffer, position) == OPEN_OBJECT and (moves[state, DOT] != DEAD) & (depth < MAX_NESTING):
            depth += 1
            path[depth] = moves[state, DOT]
            position = _token(buffer, position + 1, end)
            continue
        start, stop, position = _value(buffer, position, end)
        slot = slots[state]
        if slot >= 0 and spans[slot, 0, record] < 0:
            spans[slot, 0, record] = start
            spans[slot, 1, record] = stop
            missing -= 1
        if position >= 0:
            position = _next_member(buffer, position, end)
    return (position >= 0) & (position < end)


@kernel
def locate_in_objects(
    buffer: Bytes, starts: Ints, ends: Ints, moves: Indices, slots: Ints, spans: Ints, sound: Bools
) -> None:
    """Set spans[slot, :, record] to each wanted value's text, and `sound` where an object parses."""
    path = np.empty(MAX_NESTING + 1, np.int64)
    for record in range(len(starts)):
        sound[record] = _locate(buffer, starts[record], ends[record], moves, slots, spans, record, path)
