"""Operations on 64-bit words that Python cannot express: bit counts, and a product with its carry."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros
from numba.extending import intrinsic

__all__ = ["bit_length", "leading_zeros", "times_signed", "times_unsigned", "trailing_zeros"]

_LIMB, _DOUBLE = ir.IntType(64), ir.IntType(128)


def _limb_product(is_signed: bool) -> Any:
    def typed(_: Any, addend: Any, limb: Any, factor: Any, carry: Any) -> Any:
        """The low and the high limb of addend + limb × factor + carry."""

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            widen = builder.sext if is_signed else builder.zext
            total = builder.mul(builder.zext(values[1], _DOUBLE), widen(values[2], _DOUBLE))
            total = builder.add(
                builder.add(total, builder.zext(values[0], _DOUBLE)), widen(values[3], _DOUBLE)
            )
            halves = builder.trunc(total, _LIMB), builder.trunc(builder.lshr(total, _DOUBLE(64)), _LIMB)
            return context.make_tuple(builder, signature.return_type, halves)

        return types.UniTuple(types.int64, 2)(*[types.int64] * 4), emit

    return intrinsic(typed)


def _bit_length(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.sub(_LIMB(64), builder.ctlz(values[0], ir.IntType(1)(0)))

    return types.int64(types.int64), emit


times_signed, times_unsigned = _limb_product(True), _limb_product(False)
bit_length = intrinsic(_bit_length)
