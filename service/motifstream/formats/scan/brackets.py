"""Finds the end of a JSON string, object or array, a block of bytes at a time."""

from numba.cpython.unsafe.numbers import trailing_zeros

from motifkernels.arrays import Bytes
from motifkernels.jit import step
from motifstream.formats.limits import MAX_NESTING
from motifstream.formats.scan.buffer import (
    BACKSLASH,
    BLOCK,
    CLOSE_ARRAY,
    CLOSE_OBJECT,
    NEWLINE,
    OPEN_ARRAY,
    OPEN_OBJECT,
    QUOTE,
    at,
    where,
)

BROKEN, UNFINISHED, TOO_DEEP = -1, -2, -3


@step
def string_end(buffer: Bytes, position: int, end: int) -> int:
    """The closing quote of the string that `position` is inside, or `end`."""
    while position < end:
        stops = where(buffer, position, QUOTE) | where(buffer, position, BACKSLASH)
        if not stops:
            position += BLOCK
            continue
        position += trailing_zeros(stops)
        if at(buffer, position) == QUOTE:
            break
        position += 2
    return min(position, end)


@step
def _escaped(backslashes: int, carried: int) -> tuple[int, int]:
    """The bytes of a block that a backslash escapes, and whether the next block's first byte is one."""
    escaped = carried
    backslashes &= ~carried
    carried = 0
    while backslashes:
        first = backslashes & -backslashes
        carried = 1 if first < 0 else 0
        escaped |= first << 1
        backslashes &= ~(first | first << 1)
    return escaped, carried


@step
def _between(quotes: int) -> int:
    """A running parity, which marks the bytes from each opening quote up to its closing one."""
    quotes ^= quotes << 1
    quotes ^= quotes << 2
    quotes ^= quotes << 4
    quotes ^= quotes << 8
    quotes ^= quotes << 16
    return quotes ^ quotes << 32


@step
def container_end(buffer: Bytes, position: int, end: int) -> int:
    """The position after the object or array that opens at `position`, or why there is none before `end`.

    A `{` that begins a line is taken to begin the next record, so one cut short costs only itself.
    """
    depth = carried = in_string = 0
    while position < end:
        escaped, carried = _escaped(where(buffer, position, BACKSLASH), carried)
        quoted = _between(where(buffer, position, QUOTE) & ~escaped) ^ in_string
        in_string = quoted >> 63
        opens = where(buffer, position, OPEN_OBJECT) | where(buffer, position, OPEN_ARRAY)
        closes = where(buffer, position, CLOSE_OBJECT) | where(buffer, position, CLOSE_ARRAY)
        events = (opens | closes) & ~quoted | where(buffer, position, NEWLINE)
        while events:
            bit = trailing_zeros(events)
            events &= events - 1
            if position + bit >= end:
                return UNFINISHED
            if closes >> bit & 1:
                depth -= 1
                if depth == 0:
                    return position + bit + 1  # type: ignore[no-any-return]
            elif opens >> bit & 1:
                depth += 1
                if depth > MAX_NESTING:
                    return TOO_DEEP
            elif quoted >> bit & 1 or at(buffer, position + bit + 1) == OPEN_OBJECT:
                return BROKEN
        position += BLOCK
    return UNFINISHED
