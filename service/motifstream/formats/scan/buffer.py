"""The padded buffer that scanners read, and their ways of looking at it.

Every buffer ends with PADDING newlines. So a scanner at any position up to the content's end may look
at a whole block, and any loop that stops at a newline stops inside the buffer.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from motifkernels.arrays import Bytes, signed
from motifkernels.jit import step

BLOCK = 64
PADDING = 2 * BLOCK

TAB, NEWLINE, RETURN, SPACE = b"\t\n\r "
QUOTE, BACKSLASH, COMMA, COLON, DOT, MINUS, PLUS, HASH, PERCENT, ZERO = b'"\\,:.-+#%0'
OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY = b"{}[]"

_PAD = b"\n" * (PADDING - 1)


class Buffer:
    """Parts joined by newlines, as `data` for Python and as a read-only `array` for scanners."""

    def __init__(self, parts: Sequence[bytes | memoryview]) -> None:
        self.data = b"\n".join([*parts, _PAD])
        self.array: Bytes = np.frombuffer(self.data, np.uint8)
        self.size = len(self.data) - PADDING


@intrinsic  # type: ignore[untyped-decorator]
def _compare_block(_: Any, array: Any, position: Any, byte: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), BLOCK)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        block = builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer()), align=1)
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
def is_digit(byte: int) -> bool:
    return (byte >= ZERO) & (byte <= ZERO + 9)


@step
def line_end(buffer: Bytes, position: int) -> int:
    while True:
        newlines = where(buffer, position, NEWLINE)
        if newlines:
            return position + trailing_zeros(newlines)  # type: ignore[no-any-return]
        position += BLOCK
