"""Finds the wanted fields of protobuf messages.

A message is a run of fields. Each starts with a tag, which is the field's number times 8 plus its wire type,
and the wire type tells how long the value is. The caller's table `slot_of_tag` says which tags are wanted.

For example, `08 01 32 04 0a 00 00 01` has field 1 with the number 1, and field 6 (tag 0x32) with four bytes.
If `slot_of_tag[0x32]` is 0, slot 0 gets the span 4:8, which holds 10.0.0.1, and the verdict is EXPECTED.
"""

from motifkernels.arrays import Bytes, Ints
from motifkernels.jit import kernel, step
from motifstream.formats.scan.buffer import at

_VARINT, _FIXED_64, _SIZED, _FIXED_32 = 0, 1, 2, 5
# Entries of `slot_of_tag` that are not slots. An UNWANTED field is skipped. A CLASHING tag shows that the
# message has another schema, and so does a ONE_BYTE field whose value is longer than that.
UNWANTED, CLASHING, ONE_BYTE = -1, -2, -3
# A message is of the expected schema, is protobuf of another, or does not parse.
EXPECTED, FOREIGN, DAMAGED = range(3)


@step
def varint(buffer: Bytes, position: int) -> tuple[int, int]:
    """The number at `position`, negative if it needs over 63 bits, and the position after it."""
    value = at(buffer, position)
    if value < 0x80:
        return value, position + 1
    value &= 0x7F
    for index in range(1, 10):
        byte = at(buffer, position + index)
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return -1 if (index == 9) & (byte > 0) else value, position + index + 1
    return -1, position + 10


@step
def _value_span(buffer: Bytes, position: int, end: int, wire_type: int) -> tuple[int, int]:
    """Return the start and end of a field's value. The end is past `end` if the field is invalid."""
    if wire_type == _VARINT:
        return position, varint(buffer, position)[1]
    if wire_type == _SIZED:
        length, start = varint(buffer, position)
        return start, start + length if (length >= 0) & (length <= end) else end + 1
    if wire_type == _FIXED_64:
        return position, position + 8
    return position, position + 4 if wire_type == _FIXED_32 else end + 1


@kernel
def locate_in_protobuf(
    buffer: Bytes, starts: Ints, ends: Ints, slot_of_tag: Ints, spans: Ints, verdicts: Ints
) -> None:
    """Set spans[slot, :, record] to each wanted value's bytes, and give each message a verdict."""
    for record in range(len(starts)):
        position, end = starts[record], ends[record]
        verdict = FOREIGN
        clash = False
        for slot in range(len(spans)):
            spans[slot, 0, record] = spans[slot, 1, record] = -1
        while position < end:
            tag, position = varint(buffer, position)
            start, position = _value_span(buffer, position, end, tag & 7)
            if (tag < 8) | (position > end):
                position = end + 1
            elif tag < len(slot_of_tag) and slot_of_tag[tag] != UNWANTED:
                slot = slot_of_tag[tag]
                if slot >= 0:
                    spans[slot, 0, record] = start
                    spans[slot, 1, record] = position
                    verdict = EXPECTED
                else:
                    clash |= (slot == CLASHING) | (position - start > 1)
        verdicts[record] = DAMAGED if position != end else FOREIGN if clash else verdict


@kernel
def skip_message_indexes(buffer: Bytes, starts: Ints, ends: Ints) -> None:
    """Move each start past the list by which the Schema Registry names a message type in its schema."""
    for record in range(len(starts)):
        count, position = varint(buffer, starts[record])
        for _ in range(count >> 1):  # the count is in zigzag form
            if position >= ends[record]:
                break
            position = varint(buffer, position)[1]
        starts[record] = min(position, ends[record])


@kernel
def read_varints(buffer: Bytes, starts: Ints, values: Ints) -> None:
    """Read the varint at each start. An absent field (start -1) reads as 0, protobuf's default."""
    for record in range(len(starts)):
        values[record] = varint(buffer, starts[record])[0] if starts[record] >= 0 else 0
