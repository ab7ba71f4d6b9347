r"""Finds where JSON strings and other scalars end, a block of bytes at a time.

Masks with one bit for each byte tell which bytes are inside strings. For example, with bit 0 on the left:

    text               "a\"b":1
    backslashes        00100000
    escaped_bytes      00010000
    unescaped quotes   10000100
    between            11111000

The colon is not marked in the last mask, so it is JSON's punctuation and not part of a string.
"""

import numpy as np

from motifkernels.arrays import Bytes, signed
from motifkernels.compiler.bits import trailing_zeros
from motifkernels.compiler.bytewise import BLOCK, byte_mask
from motifkernels.jit import step
from motifstream.formats.scan.buffer import BACKSLASH, CLOSE_OBJECT, COLON, COMMA, QUOTE, SPACE, at, word_at

_EVEN_BITS = 0x5555555555555555
_NULL = int.from_bytes(b"null")
_TRUE = int.from_bytes(b"true")
_FALSE = int.from_bytes(b"fals")
# These two are not JSON, but Python writes them.
_NAN = int.from_bytes(b"NaN")
_INFINITY = int.from_bytes(b"Infi")


@step
def escaped_bytes(backslashes: int, carried: int) -> tuple[int, int]:
    """Return the mask of a block's escaped bytes, and 1 if the next block's first byte is escaped.

    `carried` is that second result for the block before. In a run of backslashes every second byte is
    escaped. Adding a run's first bit to the run clears it, which tells the runs that start on an odd bit from
    those that start on an even one.
    """
    if not backslashes:
        return carried, 0
    backslashes &= ~carried
    followers = backslashes << 1 | carried
    odd_starts = backslashes & ~_EVEN_BITS & ~followers
    total = np.uint64(odd_starts) + np.uint64(backslashes)
    return (_EVEN_BITS ^ signed(total) << 1) & followers, signed(total < np.uint64(backslashes))


@step
def between(quotes: int) -> int:
    """Mark the bytes from each opening quote up to, but not including, its closing quote.

    Bit i of the result is the exclusive or of bits 0 to i of `quotes`.
    """
    quotes ^= quotes << 1
    quotes ^= quotes << 2
    quotes ^= quotes << 4
    quotes ^= quotes << 8
    quotes ^= quotes << 16
    return quotes ^ quotes << 32


@step
def string_end(buffer: Bytes, position: int, end: int) -> int:
    """The closing quote of the string whose text starts at `position`, or `end`."""
    carried = signed(0)
    while position < end:
        escaped, carried = escaped_bytes(byte_mask(buffer, position, BACKSLASH), carried)
        quotes = byte_mask(buffer, position, QUOTE) & ~escaped
        if quotes:
            position += trailing_zeros(quotes)
            break
        position += BLOCK
    return min(position, end)


@step
def scalar_span(buffer: Bytes, position: int, end: int) -> tuple[int, int, int]:
    """Return the start and end of a scalar's text without its quotes, and the position after the scalar.

    That position is -1 for a bare word that JSON does not have. The text of null, NaN and Infinity is empty.
    """
    if at(buffer, position) == QUOTE:
        stop = string_end(buffer, position + 1, end)
        return min(position + 1, stop), stop, stop + 1
    stop = position
    while stop < end:
        byte = at(buffer, stop)
        if (byte == COMMA) | (byte | 0x20 == CLOSE_OBJECT) | (byte <= SPACE) | (byte == QUOTE):
            break  # the bit 0x20 is all that tells ] from }
        stop += 1
    if (at(buffer, position) > COLON) & (position < stop):
        word = word_at(buffer, position)
        if (word == _NULL) | (word >> 8 == _NAN) | (word == _INFINITY):
            return position, position, stop
        if (word != _TRUE) & (word != _FALSE):
            return position, stop, -1
    return position, stop, stop
