"""Cuts messages into records, and in the same pass finds the wanted fields of JSON objects.

A message's first bytes tell whether it is Arrow, gzip, protobuf, a Schema Registry value or text. Text is cut
into JSON objects and lines. For example, the messages `{"a":1}{"a":2}`, `1 2 3` and an empty one give:

    span    kind     message
    0:7     OBJECT   0
    7:14    OBJECT   0
    15:20   LINE     1
    21:21   EMPTY    2

OBJECT means that the object's shape (see `objects`) is not in the table of known shapes. The caller then adds
it and scans again. This time the object gets the kind of its layout, and its wanted values are located.
"""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.jit import kernel, rare_step, step
from motifstream.formats.limits import MAX_MESSAGE_BYTES, MAX_RECORD_BYTES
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
    skip_space,
    word_at,
)
from motifstream.formats.scan.objects import COLON_AT, TOO_DEEP, UNFINISHED, scan_container, value_span
from motifstream.formats.scan.protobuf import varint
from motifstream.formats.scan.record_table import (
    ARROW,
    BROKEN,
    COMMENT,
    EMPTY,
    GZIP,
    LINE,
    OBJECT,
    OVERSIZED,
    PROTOBUF,
    QUOTED_JSON,
    REGISTERED,
    SHAPE,
    add_record,
)

# The table of known shapes has a row for each, sorted by hash: the hash, the kind to give its objects, their
# size limit in bytes, the number of wanted members, and from FIRST_WANTED on the numbers of those members.
KNOWN_SHAPE, KNOWN_KIND, LONGEST, WANTED_COUNT, FIRST_WANTED = range(5)
# What the input is: Kafka values, whole texts, or a block of a text file that more will follow.
VALUES, TEXTS, OPEN_TEXT = range(3)
REGISTRY_PREFIX_BYTES = 5

_FIELD_ONE = 0x08
_OPENS_QUOTED_JSON = int.from_bytes(b'"{\\"')


@step
def _is_array_punctuation(buffer: Bytes, position: int, end: int) -> bool:
    """Whether this is a bracket or comma of an array around records, which can be skipped."""
    byte = at(buffer, position)
    if not ((byte == OPEN_ARRAY) | (byte == COMMA) | (byte == CLOSE_ARRAY)):
        return False
    position = skip_space(buffer, position + 1, end)
    byte = at(buffer, position)
    return (position == end) | (byte == OPEN_OBJECT) | (byte == OPEN_ARRAY) | (byte == CLOSE_ARRAY)


@rare_step
def _broken_object_end(buffer: Bytes, position: int, end: int) -> int:
    """Return where a broken object ends, so that scanning can go on after it.

    That is the end of its line, or of the last following line that looks like part of a pretty-printed
    object.
    """
    while True:
        stop = line_end(buffer, position, end)
        position = skip_space(buffer, stop, end)
        byte = at(buffer, position)
        if not (position < end) & ((byte == QUOTE) | (byte == CLOSE_OBJECT) | (byte == CLOSE_ARRAY)):
            return stop


@step
def _line(buffer: Bytes, position: int, end: int) -> tuple[int, int]:
    """The end and kind of a record that is not a JSON object."""
    stop, byte = line_end(buffer, position, end), at(buffer, position)
    if stop - position > MAX_RECORD_BYTES:
        return stop, OVERSIZED
    if (stop - position > 4) & (word_at(buffer, position) == _OPENS_QUOTED_JSON):
        return stop, QUOTED_JSON
    return stop, COMMENT if (byte == HASH) | (byte == PERCENT) else LINE


@step
def _locate(
    buffer: Bytes, start: int, end: int, shape: int, known: Ints, members: Ints, spans: Ints, record: int
) -> int:
    """If an object's shape is known, set spans[slot, :, record] to its wanted values. Returns its kind."""
    row, rows = 0, len(known)
    while rows > 1:
        half = rows // 2
        row += half if known[row + half, KNOWN_SHAPE] <= shape else 0
        rows -= half
    if rows == 0 or known[row, KNOWN_SHAPE] != shape:
        return OBJECT
    if end - start > known[row, LONGEST]:
        return OVERSIZED
    for slot in range(known[row, WANTED_COUNT]):
        colon = members[known[row, FIRST_WANTED + slot], COLON_AT]
        spans[slot, 0, record], spans[slot, 1, record], sound = value_span(buffer, colon, end)
        if not sound:
            return BROKEN
    return known[row, KNOWN_KIND]  # type: ignore[no-any-return]


@step
def _is_binary(buffer: Bytes, start: int, end: int) -> bool:
    # A flow's first tag is a control character, and follows a length of at most three bytes.
    found = False
    for position in range(start, min(start + 4, end)):
        byte = at(buffer, position)
        found |= (byte < SPACE) & (byte != TAB) & (byte != NEWLINE) & (byte != RETURN)
    return found


@step
def _value_kind(buffer: Bytes, start: int, end: int) -> tuple[int, int]:
    """Return a Kafka value's kind, which is LINE for any text, and where its content starts."""
    head = word_at(buffer, start) if end - start >= 4 else 0x20202020
    if end - start > MAX_MESSAGE_BYTES:
        return OVERSIZED, start
    if (head == 0xFFFFFFFF) | (head == 0x4152524F) & (at(buffer, start + 6) == 0):  # ARRO(W1\0)
        return ARROW, start
    if not _is_binary(buffer, start, end):
        return LINE, start + 3 if head >> 8 == 0xEFBBBF else start  # a byte-order mark
    if head >> 8 == 0x1F8B08:
        return GZIP, start
    if (head >> 24 != 0) | (end - start <= REGISTRY_PREFIX_BYTES):
        return PROTOBUF, start
    content = start + REGISTRY_PREFIX_BYTES
    is_json = at(buffer, content) == OPEN_OBJECT and at(buffer, skip_space(buffer, content + 1, end)) == QUOTE
    return (LINE, content) if is_json else (REGISTERED, start)


@step
def _has_length_prefixes(buffer: Bytes, position: int, end: int) -> bool:
    """Whether a value is exactly a run of protobuf messages, each preceded by its length."""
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
    """List the complete length-prefixed messages. Return the new count and the position after them."""
    while position < end:
        length, start = varint(buffer, position)
        if (length < 0) | (length > end - start):
            break
        position = start + length
        kind = OVERSIZED if length > MAX_RECORD_BYTES else PROTOBUF
        count = add_record(records, count, start, position, kind, message)
    return count, position


@kernel
def frame_messages(
    buffer: Bytes,
    starts: Ints,
    ends: Ints,
    mode: int,
    seed: int,
    known: Ints,
    members: Ints,
    spans: Ints,
    records: Ints,
) -> tuple[int, int]:
    """List the records of the messages. Returns their number, and the position after the last whole one."""
    count = position = signed(0)
    for message in range(len(starts)):
        before, end = count, ends[message]
        kind, position = (
            _value_kind(buffer, starts[message], end) if mode == VALUES else (LINE, starts[message])
        )
        if kind == PROTOBUF and _has_length_prefixes(buffer, position, end):
            count, position = _frame_prefixed(buffer, position, end, message, records, count)
        while kind == LINE:
            position = skip_space(buffer, position, end)
            if position >= end:
                kind = EMPTY
            elif _is_array_punctuation(buffer, position, end):
                position += 1
            else:
                if at(buffer, position) == OPEN_OBJECT:
                    stop, shape, _ = scan_container(buffer, position, end, seed, members, True)
                    found, open_ended = OVERSIZED if stop == TOO_DEEP else BROKEN, stop == UNFINISHED
                    if stop < 0:
                        stop = _broken_object_end(buffer, position, end)
                        open_ended |= stop == end
                    elif count < records.shape[1]:
                        found = _locate(buffer, position, stop, shape, known, members, spans, count)
                        records[SHAPE, count] = shape
                else:
                    stop, found = _line(buffer, position, end)
                    open_ended = stop == end
                if open_ended & (mode == OPEN_TEXT):
                    return count, position
                count = add_record(records, count, position, stop, found, message)
                position = stop
        if (count == before) & (mode == VALUES):
            count = add_record(records, count, starts[message], end, kind, message)
    return count, position


@kernel
def frame_protobuf(buffer: Bytes, size: int, last: bool, records: Ints) -> tuple[int, int]:
    """List the whole length-prefixed messages of a file's block. Returns their number and their bytes."""
    zero = signed(0)
    count, used = _frame_prefixed(buffer, zero, size, zero, records, zero)
    if last and used < size:
        return add_record(records, count, used, size, BROKEN, zero), size
    return count, used
