r"""The padded buffer that scanners read, and the small operations that they share.

Scanners compare a block of 64 bytes with one character at once. The result is a mask, in which bit i is set
if byte i of the block matched. In `ab\ncd` the mask of newlines has bit 2 as its lowest, so `line_end`
counts two trailing zeros and returns 2.

Every buffer ends with PADDING newlines. So a scanner at any position up to the content's end may load a whole
block, and any loop that stops at a newline stops inside the buffer.
"""

import numpy as np

from motifkernels.arrays import Bytes, signed
from motifkernels.compiler.bits import trailing_zeros
from motifkernels.compiler.bytewise import BLOCK, byte_mask
from motifkernels.jit import step
from motifstream.messages import PADDING

TAB, NEWLINE, RETURN, SPACE = b"\t\n\r "
QUOTE, BACKSLASH, COMMA, COLON, DOT, MINUS, PLUS, HASH, PERCENT, ZERO = b'"\\,:.-+#%0'
OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY = b"{}[]"

_PAD = b"\n" * PADDING


def padded(*parts: bytes | memoryview) -> Bytes:
    """Return the parts, one after another, as a buffer that scanners may read."""
    return np.frombuffer(b"".join([*parts, _PAD]), np.uint8)


def sealed(output: Bytes, size: int) -> Bytes:
    """Pad the `size` bytes that a kernel wrote, and return them as a buffer that scanners may read."""
    output[size : size + PADDING] = NEWLINE
    output.flags.writeable = False
    return output


@step
def at(buffer: Bytes, position: int) -> int:
    return signed(buffer[position])


@step
def word_at(buffer: Bytes, position: int) -> int:
    """Four bytes as a big-endian number."""
    word = at(buffer, position) << 24 | at(buffer, position + 1) << 16
    return word | at(buffer, position + 2) << 8 | at(buffer, position + 3)


@step
def below_lowest(mask: int) -> int:
    """Return a mask of the bits below the lowest set bit of `mask`, or of all bits if none is set."""
    return signed(np.uint64(mask) - np.uint64(1)) & ~mask


@step
def without_lowest(mask: int) -> int:
    return signed(np.uint64(mask) - np.uint64(1)) & mask


@step
def mixed(digest: int, word: int) -> int:
    """Fold a word into a hash."""
    product = signed(np.uint64(digest ^ word) * np.uint64(0x9E3779B97F4A7C15))
    return product ^ (product >> 32 & 0xFFFFFFFF)


@step
def skip_space(buffer: Bytes, position: int, end: int) -> int:
    while position < end:
        byte = at(buffer, position)
        if byte > SPACE or not ((byte == SPACE) | (byte == NEWLINE) | (byte == RETURN) | (byte == TAB)):
            break
        position += 1
    return position


@step
def is_digit(byte: int) -> bool:
    return (byte >= ZERO) & (byte <= ZERO + 9)


@step
def line_end(buffer: Bytes, position: int, end: int) -> int:
    """The next newline, or `end` if that comes first."""
    while position < end:
        newlines = byte_mask(buffer, position, NEWLINE)
        if newlines:
            position += trailing_zeros(newlines)
            break
        position += BLOCK
    return min(position, end)
