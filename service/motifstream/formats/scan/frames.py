"""Cuts messages and files into records: JSON objects, lines of text and protobuf messages."""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.jit import kernel, step
from motifstream.formats.limits import MAX_MESSAGE_BYTES, MAX_RECORD_BYTES
from motifstream.formats.scan.brackets import TOO_DEEP, UNFINISHED, container_end
from motifstream.formats.scan.buffer import (
    CLOSE_ARRAY,
    CLOSE_OBJECT,
    COMMA,
    HASH,
    NEWLINE,
    OPEN_ARRAY,
    OPEN_OBJECT,
    PERCENT,
    QUOTE,
    RETURN,
    SPACE,
    TAB,
    at,
    line_end,
    word_at,
)
from motifstream.formats.scan.protobuf import varint

# The rows of a table of records, which has a column for each record.
START, END, KIND, MESSAGE = range(4)
OBJECT, LINE, COMMENT, PROTOBUF, ARROW, BROKEN, OVERSIZED, EMPTY = range(8)

_FIELD_ONE = 0x08


@step
def add_record(records: Ints, count: int, start: int, end: int, kind: int, message: int) -> int:
    # Past the table's end records are only counted, and the caller tries again with room for all.
    if count < records.shape[1]:
        records[START, count] = start
        records[END, count] = end
        records[KIND, count] = OVERSIZED if end - start > MAX_RECORD_BYTES and kind != ARROW else kind
        records[MESSAGE, count] = message
    return count + 1


@step
def _skip_space(buffer: Bytes, position: int, end: int) -> int:
    while position < end:
        byte = at(buffer, position)
        if byte > SPACE or not ((byte == SPACE) | (byte == NEWLINE) | (byte == RETURN) | (byte == TAB)):
            break
        position += 1
    return position


@step
def _is_array_punctuation(buffer: Bytes, position: int, end: int) -> bool:
    byte = at(buffer, position)
    if not ((byte == OPEN_ARRAY) | (byte == COMMA) | (byte == CLOSE_ARRAY)):
        return False
    position = _skip_space(buffer, position + 1, end)
    byte = at(buffer, position)
    return (position == end) | (byte == OPEN_OBJECT) | (byte == OPEN_ARRAY) | (byte == CLOSE_ARRAY)


@step
def _broken_object_end(buffer: Bytes, position: int, end: int) -> int:
    """The end of the line, and of the further lines of a pretty-printed object."""
    while True:
        stop = min(line_end(buffer, position), end)
        position = _skip_space(buffer, stop, end)
        byte = at(buffer, position)
        if not (position < end) & ((byte == QUOTE) | (byte == CLOSE_OBJECT) | (byte == CLOSE_ARRAY)):
            return stop


@step
def _text_record(buffer: Bytes, position: int, end: int) -> tuple[int, int, bool]:
    """The end and kind of the record at `position`, and whether more input could change them."""
    byte = at(buffer, position)
    if byte != OPEN_OBJECT:
        stop = min(line_end(buffer, position), end)
        return stop, COMMENT if (byte == HASH) | (byte == PERCENT) else LINE, stop == end
    stop = container_end(buffer, position, end)
    if stop >= 0:
        return stop, OBJECT, False
    kind = OVERSIZED if stop == TOO_DEEP else BROKEN
    resume = _broken_object_end(buffer, position, end)
    return resume, kind, (stop == UNFINISHED) | (resume == end)


@step
def _is_binary(buffer: Bytes, start: int, end: int) -> bool:
    # A flow's first tag is a control character, and follows a length of at most three bytes.
    found = False
    for position in range(start, min(start + 4, end)):
        byte = at(buffer, position)
        found |= (byte < SPACE) & (byte != TAB) & (byte != NEWLINE) & (byte != RETURN)
    return found


@step
def _is_arrow(buffer: Bytes, start: int) -> bool:
    head = word_at(buffer, start)
    return (head == 0xFFFFFFFF) | (head == 0x4152524F) & (at(buffer, start + 6) == 0)  # ARRO(W1\0)


@step
def _has_length_prefixes(buffer: Bytes, position: int, end: int) -> bool:
    # A bare flow starts with field 1; as a length, that byte would be too short for two addresses.
    if at(buffer, position) == _FIELD_ONE:
        return False
    while position < end:
        length, position = varint(buffer, position)
        if (length <= 0) | (length > end - position):
            return False
        position += length
    return True


@step
def _frame_prefixed(
    buffer: Bytes, position: int, end: int, message: int, records: Ints, count: int
) -> tuple[int, int]:
    while position < end:
        length, start = varint(buffer, position)
        if (length < 0) | (length > end - start):
            break
        position = start + length
        count = add_record(records, count, start, position, PROTOBUF, message)
    return count, position


@step
def _frame_text(
    buffer: Bytes, position: int, end: int, last: bool, message: int, records: Ints, count: int
) -> tuple[int, int]:
    while True:
        position = _skip_space(buffer, position, end)
        if position >= end:
            return count, end
        if _is_array_punctuation(buffer, position, end):
            position += 1
            continue
        stop, kind, open_ended = _text_record(buffer, position, end)
        if open_ended and not last:
            return count, position
        count = add_record(records, count, position, stop, kind, message)
        position = stop


@kernel
def frame_messages(buffer: Bytes, lengths: Ints, records: Ints) -> int:
    """List the records of messages that lie one byte apart, and return how many there are."""
    count = start = signed(0)
    for message in range(len(lengths)):
        end = start + lengths[message]
        kind = EMPTY
        before = count
        if end - start > MAX_MESSAGE_BYTES:
            kind = OVERSIZED
        elif _is_arrow(buffer, start):
            kind = ARROW
        elif not _is_binary(buffer, start, end):
            marked = (at(buffer, start) == 0xEF) & (at(buffer, start + 1) == 0xBB)
            first = start + 3 if marked else start
            count = _frame_text(buffer, first, end, True, message, records, count)[0]
        elif _has_length_prefixes(buffer, start, end):
            count = _frame_prefixed(buffer, start, end, message, records, count)[0]
        else:
            kind = PROTOBUF
        if count == before:
            count = add_record(records, count, start, end, kind, message)
        start = end + 1
    return count


@kernel
def frame_objects(buffer: Bytes, size: int, last: bool, records: Ints) -> tuple[int, int]:
    """List the whole records of a block of a JSON file. Returns their number and the bytes they take."""
    zero = signed(0)
    return _frame_text(buffer, zero, size, last, zero, records, zero)


@kernel
def frame_protobuf(buffer: Bytes, size: int, last: bool, records: Ints) -> tuple[int, int]:
    """As `frame_objects`, for a file of length-prefixed messages."""
    zero = signed(0)
    count, used = _frame_prefixed(buffer, zero, size, zero, records, zero)
    if last and used < size:
        return add_record(records, count, used, size, BROKEN, zero), size
    return count, used
