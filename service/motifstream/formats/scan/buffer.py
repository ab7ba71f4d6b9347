"""The padded buffer that scanners read, and their ways of looking at it.

Every buffer ends with PADDING newlines. So a scanner at any position up to the content's end may look
at a whole block, and any loop that stops at a newline stops inside the buffer.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from motifkernels.arrays import Bytes, signed
from motifkernels.jit import step
from motifstream.messages import PADDING

BLOCK = PADDING // 2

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


def _pointer(context: Any, builder: Any, kind: Any, place: Any, pointee: Any) -> Any:
    array, position = place
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [position]), pointee.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _move_block(_: Any, source: Any, position: Any, target: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), BLOCK)
        block = builder.load(_pointer(context, builder, signature.args[0], arguments[:2], vector), align=1)
        builder.store(block, _pointer(context, builder, signature.args[2], arguments[2:], vector), align=1)
        return context.get_dummy_value()

    return types.void(source, types.int64, target, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _compare_block(_: Any, array: Any, position: Any, byte: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), BLOCK)
        block = builder.load(_pointer(context, builder, signature.args[0], arguments[:2], vector), align=1)
        lanes = ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None)
        first = builder.insert_element(ir.Constant(vector, None), arguments[2], ir.IntType(32)(0))
        equal = builder.icmp_unsigned("==", block, builder.shuffle_vector(first, first, lanes))
        return builder.bitcast(equal, ir.IntType(BLOCK))

    return types.int64(array, types.int64, types.uint8), generate


@step
def at(buffer: Bytes, position: int) -> int:
    return signed(buffer[position])


@step
def word_at(buffer: Bytes, position: int) -> int:
    """Four bytes as a big-endian number."""
    word = at(buffer, position) << 24 | at(buffer, position + 1) << 16
    return word | at(buffer, position + 2) << 8 | at(buffer, position + 3)


@step
def where(buffer: Bytes, position: int, byte: int) -> int:
    """A mask whose bit i tells whether `byte` stands at position + i: one SIMD comparison."""
    at(buffer, position + BLOCK - 1)  # free, except that it puts the block under NUMBA_BOUNDSCHECK
    return _compare_block(buffer, position, byte)  # type: ignore[no-any-return]


@step
def copy_block(source: Bytes, position: int, target: Bytes, place: int) -> None:
    """Copy a whole block, which is faster than copying just the bytes that are needed."""
    at(source, position + BLOCK - 1)
    at(target, place + BLOCK - 1)
    _move_block(source, position, target, place)


@step
def below_lowest(mask: int) -> int:
    """The bits below a mask's lowest one, which are all of them if it has none."""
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
        newlines = where(buffer, position, NEWLINE)
        if newlines:
            position += trailing_zeros(newlines)
            break
        position += BLOCK
    return min(position, end)
