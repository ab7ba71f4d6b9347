"""Reads Kafka's two encodings of an integer: big-endian of a fixed size, and varints.

A varint has seven bits in each byte, lowest first, and the top bit says that another byte follows. So `ac 02`
is 0x2c + (2 << 7) = 300 to `unsigned_varint`. To `varint` the lowest bit is the sign, and it is 150.
"""

from motifkernels.arrays import Bytes, signed
from motifkernels.jit import step


@step
def big_endian(data: Bytes, position: int, size: int) -> int:
    """A signed integer of `size` bytes."""
    value = 0
    for index in range(size):
        value = value << 8 | signed(data[position + index])
    spare_bits = 64 - 8 * size
    return value << spare_bits >> spare_bits


@step
def unsigned_varint(data: Bytes, position: int, stop: int) -> tuple[int, int]:
    """The value and the position after it. That is past `stop` if the varint is cut off or too long.

    A read from past `stop` stays past it, so a caller can read several fields and check once.
    """
    value = shift = 0
    while position < stop and shift < 64:
        byte = signed(data[position])
        value |= (byte & 0x7F) << shift
        position += 1
        if byte < 0x80:
            return value, position
        shift += 7
    return 0, stop + 1


@step
def varint(data: Bytes, position: int, stop: int) -> tuple[int, int]:
    """Like `unsigned_varint`, for the zigzag form in which the lowest bit is the sign."""
    value, after = unsigned_varint(data, position, stop)
    return (value >> 1 & 0x7FFFFFFFFFFFFFFF) ^ -(value & 1), after
