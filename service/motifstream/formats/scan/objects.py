"""Finds a JSON object's end, its members and its shape, in one pass and without building the object.

The shape is a hash of the keys, of their nesting, and of the kind of each value. What is inside an array is
left out. For example, `{"a":1,"b":{"c":[1]}}` ends at 21 and has these members:

    member   KEY_AT   COLON_AT   DEPTH   VALUE_KIND
    1 (a)    1        4          1       SCALAR
    2 (b)    7        10         1       NESTED
    3 (b.c)  12       15         2       SCALAR_ARRAY

`{"a":"x","b":{"c":[2,3]}}` has the same shape. Python examines a shape once and says which members it wants,
such as 1 and 3. In every object of that shape, their values follow the first and the third colon.
"""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.compiler.bits import leading_zeros, trailing_zeros
from motifkernels.compiler.bytewise import BLOCK, byte_mask, eight_bytes
from motifkernels.jit import rare_step, step
from motifstream.formats.limits import MAX_MEMBERS, MAX_NESTING
from motifstream.formats.scan.buffer import (
    BACKSLASH,
    CLOSE_ARRAY,
    CLOSE_OBJECT,
    COLON,
    COMMA,
    NEWLINE,
    OPEN_ARRAY,
    OPEN_OBJECT,
    QUOTE,
    SPACE,
    at,
    below_lowest,
    mixed,
    skip_space,
    without_lowest,
)
from motifstream.formats.scan.strings import between, escaped_bytes, scalar_span

# What `scan_container` returns in place of a position when it fails.
DAMAGED, UNFINISHED, TOO_DEEP = -1, -2, -3
# The columns of the table of members. Its row 0 is spare, and row n has the nth member.
KEY_AT, COLON_AT, DEPTH, VALUE_KIND = range(4)
# The kinds of value. JSON_TEXT is a string that starts with `{`, and NESTED is an object.
# A pair is an object such as {"key": "a", "value": 1}; an array's kind is that of its first item.
SCALAR, JSON_TEXT, NESTED, EMPTY_ARRAY, SCALAR_ARRAY, RECORD_ARRAY, PAIR_ARRAY = range(7)

_OPENS_JSON_TEXT = int.from_bytes(b'"{', "little")
_NAMED_PAIR = int.from_bytes(b'"key"', "little")
_NUMBERED_PAIR = int.from_bytes(b'"I"', "little")


@step
def is_name_of_pair(buffer: Bytes, position: int) -> bool:
    """Whether the key at `position` is the one by which OTLP or vflow names an attribute."""
    word = eight_bytes(buffer, position)
    return (word & 0xFFFFFFFFFF == _NAMED_PAIR) | (word & 0xFFFFFF == _NUMBERED_PAIR)


@step
def _array_kind(buffer: Bytes, position: int, end: int) -> int:
    position = skip_space(buffer, position + 1, end)
    byte = at(buffer, position)
    if byte == OPEN_OBJECT:
        return PAIR_ARRAY if is_name_of_pair(buffer, skip_space(buffer, position + 1, end)) else RECORD_ARRAY
    return EMPTY_ARRAY if byte == CLOSE_ARRAY else RECORD_ARRAY if byte == OPEN_ARRAY else SCALAR_ARRAY


@step
def _scalar_kind(buffer: Bytes, colon: int) -> int:
    word = eight_bytes(buffer, colon + 1)
    word = word >> 8 if word & 0xFF == SPACE else word
    return JSON_TEXT if word & 0xFFFF == _OPENS_JSON_TEXT else SCALAR


@step
def _key_hash(buffer: Bytes, position: int, colon: int, digest: int) -> int:
    """Mix the bytes from a key's opening quote up to its colon into `digest`, eight at a time."""
    while position + 8 < colon:
        digest = mixed(digest, eight_bytes(buffer, position))
        position += 8
    return digest ^ eight_bytes(buffer, position) << 8 * (position + 8 - colon)


@rare_step
def _starts_next_record(buffer: Bytes, newline: int, in_array: bool) -> bool:
    """A `{` that begins a line begins the next record, unless an array is waiting for an item there."""
    if at(buffer, newline + 1) != OPEN_OBJECT:
        return False
    while at(buffer, newline) <= SPACE:
        newline -= 1
    return not in_array & ((at(buffer, newline) == COMMA) | (at(buffer, newline) == OPEN_ARRAY))


@step
def scan_container(
    buffer: Bytes, position: int, end: int, seed: int, members: Ints, lists_members: bool
) -> tuple[int, int, int]:
    """Scan the object or array that opens at `position`, and list its members in `members` if asked to.

    Return the position after it (or DAMAGED, UNFINISHED or TOO_DEEP), its shape, and the number of members.

    Each block is reduced to masks. `events` marks newlines and the brackets outside strings, which are
    visited in order. Before each event, the colons that precede it (`due`) are listed as members, unless they
    are inside an array. `array_depth` is the depth of the outermost open array, or 0 if there is none.
    """
    depth = array_depth = count = carried = in_string = signed(0)
    shape, key = seed, position
    while position < end:
        inside = -1 if end - position >= BLOCK else ~(-1 << end - position)
        escaped, carried = escaped_bytes(byte_mask(buffer, position, BACKSLASH), carried)
        quotes = byte_mask(buffer, position, QUOTE) & ~escaped
        quoted = between(quotes) ^ in_string
        in_string = quoted >> 63
        openings = quotes & quoted
        opens = byte_mask(buffer, position, OPEN_OBJECT) | byte_mask(buffer, position, OPEN_ARRAY)
        closes = byte_mask(buffer, position, CLOSE_OBJECT) | byte_mask(buffer, position, CLOSE_ARRAY)
        colons = byte_mask(buffer, position, COLON) & ~quoted & inside if lists_members else 0
        events = ((opens | closes) & ~quoted | byte_mask(buffer, position, NEWLINE)) & inside
        while True:
            due = colons & below_lowest(events) if array_depth == 0 else 0
            colons &= ~below_lowest(events)
            while due:
                colon = position + trailing_zeros(due)
                key = max(key, _last_bit(openings & below_lowest(due), position))
                due = without_lowest(due)
                kind = _scalar_kind(buffer, colon)
                shape = mixed(shape, _key_hash(buffer, key, colon, seed ^ kind))
                count = min(count + 1, MAX_MEMBERS + 1)
                members[count, KEY_AT], members[count, COLON_AT] = key, colon
                members[count, DEPTH], members[count, VALUE_KIND] = depth, kind
                key = colon
            if not events:
                break
            bit = trailing_zeros(events)
            events = without_lowest(events)
            if closes >> bit & 1:
                depth -= 1
                if depth == 0:
                    return position + bit + 1 if count <= MAX_MEMBERS else TOO_DEEP, shape, count
                if array_depth == 0:
                    shape = mixed(shape, signed(CLOSE_OBJECT))
                array_depth = 0 if depth < array_depth else array_depth
            elif opens >> bit & 1:
                depth += 1
                if depth > MAX_NESTING:
                    return TOO_DEEP, shape, count
                if array_depth == 0:
                    is_array = at(buffer, position + bit) == OPEN_ARRAY
                    kind = _array_kind(buffer, position + bit, end) if is_array else NESTED
                    array_depth = depth if is_array else 0
                    members[count, VALUE_KIND] = kind
                    shape = mixed(shape, kind)
            elif quoted >> bit & 1 or _starts_next_record(buffer, position + bit, array_depth > 0):
                return DAMAGED, shape, count
        key = max(key, _last_bit(openings, position))
        position += BLOCK
    return UNFINISHED, shape, count


@step
def _last_bit(mask: int, position: int) -> int:
    """The position of the last byte that a block's mask marks, or -1."""
    return position + BLOCK - 1 - leading_zeros(mask) if mask else -1


@step
def value_span(buffer: Bytes, colon: int, end: int) -> tuple[int, int, bool]:
    """Return the start and end of the value after a colon, and whether the value is well formed.

    An array's span runs to the end of the whole object. Its real end is found when it is cut into items.
    """
    position = skip_space(buffer, colon + 1, end)
    if at(buffer, position) == OPEN_ARRAY:
        return position, end, True
    start, stop, after = scalar_span(buffer, position, end)
    if after < 0:
        return start, stop, False
    byte = at(buffer, skip_space(buffer, after, end))
    return start, stop, (byte == COMMA) | (byte == CLOSE_OBJECT)
