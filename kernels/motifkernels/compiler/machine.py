"""What numba has no words for: 128-bit sums, a vector comparison, a prefetch, a shared flag.

A tally is a row of two int64, low word first. Its sums wrap around, so terms may come in any order
and with any sign: the result is right whenever the true one fits in 127 bits.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from motifkernels.arrays import Ints, signed
from motifkernels.jit import step

VECTOR_LENGTH = 16
_INT128 = ir.IntType(128)
# The two words of a tally as a value, which a loop can keep in registers.
Sum128 = tuple[int, int]
_WORDS = types.UniTuple(types.int64, 2)


def _tally_address(context: Any, builder: Any, kind: Any, tallies: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, tallies).data
    return builder.bitcast(builder.gep(data, [builder.add(row, row)]), _INT128.as_pointer())


def _accumulate(builder: Any, address: Any, left: Any, right: Any) -> None:
    total = builder.add(builder.load(address, align=8, typ=_INT128), builder.mul(left, right))
    builder.store(total, address, align=8)


def _add_product(_: Any, tallies: Any, row: Any, left: Any, right: Any) -> Any:
    """tallies[row] += left × right"""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _tally_address(context, builder, tallies, values[0], values[1])
        _accumulate(builder, address, builder.sext(values[2], _INT128), builder.sext(values[3], _INT128))

    return types.void(tallies, types.int64, types.int64, types.int64), emit


def _add_tally(_: Any, tallies: Any, row: Any, others: Any, other_row: Any, factor: Any) -> Any:
    """tallies[row] += others[other_row] × factor"""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _tally_address(context, builder, tallies, values[0], values[1])
        other = _tally_address(context, builder, others, values[2], values[3])
        _accumulate(
            builder, address, builder.load(other, align=8, typ=_INT128), builder.sext(values[4], _INT128)
        )

    return types.void(tallies, types.int64, others, types.int64, types.int64), emit


def _joined(builder: Any, words: Any) -> Any:
    low, high = (builder.zext(word, _INT128) for word in cgutils.unpack_tuple(builder, words, 2))
    return builder.or_(low, builder.shl(high, _INT128(64)))


def _plus_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left × right"""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        product = builder.mul(builder.sext(values[1], _INT128), builder.sext(values[2], _INT128))
        total = builder.add(_joined(builder, values[0]), product)
        words = [builder.trunc(part, ir.IntType(64)) for part in (total, builder.lshr(total, _INT128(64)))]
        return context.make_tuple(builder, _WORDS, words)

    return _WORDS(_WORDS, types.int64, types.int64), emit


def _add_sum(_: Any, tallies: Any, row: Any, total: Any) -> Any:
    """tallies[row] += total"""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _tally_address(context, builder, tallies, values[0], values[1])
        _accumulate(builder, address, _joined(builder, values[2]), _INT128(1))

    return types.void(tallies, types.int64, _WORDS), emit


def _is_raised(_: Any, flag: Any) -> Any:
    """flag[0] != 0, read anew each time; a plain load could be hoisted out of its loop."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(flag)(context, builder, values[0]).data
        return cgutils.is_true(builder, builder.load_atomic(data, "monotonic", 1, typ=ir.IntType(8)))

    return types.boolean(flag), emit


def _leading_below(_: Any, numbers: Any, position: Any, limit: Any) -> Any:
    """How many uint32 in a row from `position` on are below `limit`. It reads VECTOR_LENGTH of them."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        word, vector = ir.IntType(32), ir.VectorType(ir.IntType(32), VECTOR_LENGTH)
        data = context.make_array(numbers)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())
        one = builder.insert_element(ir.Constant(vector, None), builder.trunc(values[2], word), word(0))
        limits = builder.shuffle_vector(one, one, ir.Constant(vector, None))
        below = builder.icmp_unsigned("<", builder.load(address, align=4, typ=vector), limits)
        bits = builder.zext(builder.bitcast(below, ir.IntType(VECTOR_LENGTH)), ir.IntType(64))
        return builder.cttz(builder.not_(bits), ir.IntType(1)(1))

    return types.int64(numbers, types.int64, types.int64), emit


def _prefetch(_: Any, array: Any, position: Any) -> Any:
    """Start to bring array[position] into the cache."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address, word = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(3), word(1)])  # a read of data, for every cache level

    return types.void(array, types.int64), emit


add_product = intrinsic(_add_product)
add_tally = intrinsic(_add_tally)
plus_product = intrinsic(_plus_product)
add_sum = intrinsic(_add_sum)
leading_below = intrinsic(_leading_below)
prefetch = intrinsic(_prefetch)
is_raised = intrinsic(_is_raised)


@step
def zero_sum() -> Sum128:
    return signed(0), signed(0)


@step
def take_tally(tallies: Ints, row: int) -> float:
    """The value of a tally, which is left at zero."""
    value = float(tallies[row, 1]) * 2.0**64 + float(np.uint64(tallies[row, 0]))
    tallies[row, 0] = tallies[row, 1] = 0
    return value


def tallies_as_ints(tallies: Ints) -> tuple[int, ...]:
    return tuple((high << 64) + low % 2**64 for low, high in tallies.tolist())
