"""Operations on runs of bytes that numba has no words for: a vector comparison, a copy, a checksum.

No intrinsic checks its bounds. Its step touches the last byte in the plain way first, which costs nothing
and puts it under NUMBA_BOUNDSCHECK.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, registry
from numba.extending import intrinsic

from motifkernels.arrays import Bytes, signed
from motifkernels.jit import step

BLOCK = 64  # bytes in one vector comparison, which gives one bit for each
_WORD, _VECTOR = ir.IntType(64), ir.VectorType(ir.IntType(8), BLOCK)
_HAS_CRC_INSTRUCTION = "+sse4.2" in registry.cpu_target.target_context.codegen().magic_tuple()[2]


def _address(context: Any, builder: Any, kind: Any, array: Any, position: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [position])


@intrinsic  # type: ignore[untyped-decorator]
def _memcpy(_: Any, target: Any, to: Any, source: Any, start: Any, size: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        written = _address(context, builder, target, values[0], values[1])
        read = _address(context, builder, source, values[2], values[3])
        cgutils.raw_memcpy(builder, written, read, values[4], 1)

    return types.void(target, types.int64, source, types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _crc_instruction(_: Any, crc: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if not _HAS_CRC_INSTRUCTION:  # never reached, but it has to compile
            return values[0]
        kind = ir.FunctionType(_WORD, [_WORD, _WORD])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse42.crc32.64.64"), values
        )

    return types.int64(types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _compare_block(_: Any, data: Any, position: Any, byte: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, data, *values[:2]), _VECTOR.as_pointer())
        block = builder.load(address, align=1)
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[2], ir.IntType(32)(0))
        repeated = builder.shuffle_vector(
            first, first, ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None)
        )
        return builder.bitcast(builder.icmp_unsigned("==", block, repeated), ir.IntType(BLOCK))

    return types.int64(data, types.int64, types.uint8), emit


@step
def byte_mask(data: Bytes, position: int, byte: int) -> int:
    """A mask whose bit i tells whether `byte` stands at position + i, for a whole block."""
    signed(data[position + BLOCK - 1])
    return _compare_block(data, position, byte)  # type: ignore[no-any-return]


@step
def copy_block(source: Bytes, position: int, target: Bytes, place: int) -> None:
    """Copy a whole block, which is faster than copying just the bytes that are needed."""
    copy_bytes(target, place, source, position, signed(BLOCK))


@step
def eight_bytes(data: Bytes, position: int) -> int:
    """Read a word whose lowest byte is the first of the eight. The compiler makes one load of this loop."""
    word = 0
    for index in range(8):
        word |= signed(data[position + index]) << 8 * index
    return word


@step
def copy_bytes(target: Bytes, to: int, source: Bytes, start: int, size: int) -> None:
    if size > 0:
        target[to + size - 1] = source[start + size - 1]
        _memcpy(target, to, source, start, size)


def _crc_tables() -> Any:
    """Row n has the remainder of each byte when n zero bytes follow it."""
    row = np.arange(256)
    for _ in range(8):
        row = row >> 1 ^ (row & 1) * 0x82F63B78
    rows = [row]
    for _ in range(7):
        rows.append(rows[-1] >> 8 ^ row[rows[-1] & 0xFF])
    return np.array(rows, np.uint32)


_CRC_TABLES = _crc_tables()


@step
def crc32c(data: Bytes, start: int, stop: int) -> int:
    """The Castagnoli checksum of `data[start:stop]`, eight bytes at a time."""
    crc = 0xFFFFFFFF
    while start + 8 <= stop:
        word = eight_bytes(data, start)
        crc = _crc_instruction(crc, word) if _HAS_CRC_INSTRUCTION else _crc_by_tables(crc ^ word)
        start += 8
    for position in range(start, stop):
        crc = crc >> 8 ^ signed(_CRC_TABLES[0, (crc ^ signed(data[position])) & 0xFF])
    return crc ^ 0xFFFFFFFF


@step
def _crc_by_tables(word: int) -> int:
    crc = 0
    for byte in range(8):
        crc ^= signed(_CRC_TABLES[7 - byte, word >> 8 * byte & 0xFF])
    return crc
