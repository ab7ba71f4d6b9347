r"""Extracts what JSON envelopes hold: the text of strings, the items of arrays, and lists of pairs.

For example:

    unescape_strings   {\"a\":1}                              writes {"a":1} and a newline
    list_items         [{"a":1},"x"]                          lists an OBJECT at 1:8 and a LINE at 10:11
    pairs_as_objects   [{"key":"a","value":{"intValue":1}}]   writes {"a":"1",} and a newline

The results are scanned again as messages. That scanner accepts the comma before the closing brace.
"""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.compiler.bits import trailing_zeros
from motifkernels.compiler.bytewise import BLOCK, byte_mask, copy_block
from motifkernels.jit import kernel, rare_step, step
from motifstream.formats.scan.buffer import (
    BACKSLASH,
    CLOSE_ARRAY,
    CLOSE_OBJECT,
    COLON,
    COMMA,
    NEWLINE,
    OPEN_OBJECT,
    QUOTE,
    RETURN,
    TAB,
    at,
    is_digit,
    skip_space,
    without_lowest,
)
from motifstream.formats.scan.objects import (
    COLON_AT,
    JSON_TEXT,
    KEY_AT,
    VALUE_KIND,
    is_name_of_pair,
    scan_container,
    value_span,
)
from motifstream.formats.scan.record_table import BROKEN, LINE, OBJECT, add_record
from motifstream.formats.scan.strings import escaped_bytes, scalar_span

_B, _F, _N, _R, _T, _U = b"bfnrtu"


@step
def _code_unit(buffer: Bytes, position: int, end: int) -> int:
    r"""The number of the `\uXXXX` escape at `position`, or -1."""
    if position + 6 > end or (at(buffer, position) != BACKSLASH) | (at(buffer, position + 1) != _U):
        return -1
    unit = 0
    for place in range(position + 2, position + 6):
        byte = at(buffer, place)
        if not is_digit(byte) | (byte | 0x20 >= 0x61) & (byte | 0x20 <= 0x66):
            return -1
        unit = unit << 4 | (byte & 15) + (0 if is_digit(byte) else 9)
    return unit


@rare_step
def _write_unicode(buffer: Bytes, position: int, end: int, output: Bytes, size: int) -> tuple[int, int]:
    r"""Write a `\u` escape as UTF-8, and return the new input position and output size.

    A broken escape or half of a surrogate pair gives invalid UTF-8, so a name that holds it is refused later.
    """
    code = _code_unit(buffer, position, end)
    if code < 0:
        output[size] = 0xFF
        return position + 2, size + 1
    position += 6
    low = _code_unit(buffer, position, end)
    if (code >> 10 == 0x36) & (low >> 10 == 0x37):
        code, position = 0x10000 + ((code & 0x3FF) << 10 | low & 0x3FF), position + 6
    further = signed(code >= 0x80) + signed(code >= 0x800) + signed(code >= 0x10000)
    output[size] = 0xFF80 >> further & 0xFF | code >> 6 * further if further else code
    for index in range(1, further + 1):
        output[size + index] = 0x80 | code >> 6 * (further - index) & 0x3F
    return position, size + further + 1


@step
def _escaped_byte(letter: int) -> int:
    if (letter == _N) | (letter == _T) | (letter == _R):
        return NEWLINE if letter == _N else TAB if letter == _T else RETURN
    return 0x08 if letter == _B else 0x0C if letter == _F else letter


@step
def _unescape(buffer: Bytes, position: int, end: int, output: Bytes, size: int) -> int:
    """Append a JSON string's unescaped text to `output` at `size`, and return the new size.

    The text between escapes is copied as a whole block, even if it is shorter. The next write covers the
    excess.
    """
    while position < end:
        block, stop = position, min(position + BLOCK, end)
        backslashes = byte_mask(buffer, block, BACKSLASH)
        backslashes &= ~escaped_bytes(backslashes, signed(0))[0]
        while backslashes:
            backslash = block + trailing_zeros(backslashes)
            backslashes = without_lowest(backslashes)
            if backslash >= stop:
                break
            if backslash < position:  # the second half of a surrogate pair
                continue
            copy_block(buffer, position, output, size)
            size += backslash - position
            letter = at(buffer, backslash + 1)
            if letter == _U:
                position, size = _write_unicode(buffer, backslash, end, output, size)
            else:
                output[size] = letter if letter <= BACKSLASH else _escaped_byte(letter)
                position, size = backslash + 2, size + 1
        if position < stop:
            copy_block(buffer, position, output, size)
            position, size = stop, size + stop - position
    return size


@kernel
def unescape_strings(buffer: Bytes, starts: Ints, ends: Ints, output: Bytes, bounds: Ints) -> int:
    """Write each string's text and a newline, set bounds[:, row] around the text, and return the size."""
    size = signed(0)
    for row in range(len(starts)):
        bounds[0, row] = size
        size = _unescape(buffer, starts[row], ends[row], output, size)
        bounds[1, row] = size
        output[size] = NEWLINE
        size += 1
    return size


@kernel
def list_items(buffer: Bytes, starts: Ints, ends: Ints, members: Ints, items: Ints) -> tuple[int, int]:
    """List the items of the arrays at `starts` as records: containers as OBJECT, and scalars as LINE."""
    count = zero = signed(0)
    for row in range(len(starts)):
        end = ends[row]
        position = skip_space(buffer, starts[row] + 1, end)
        while (position < end) & (at(buffer, position) != CLOSE_ARRAY):
            if at(buffer, position) | 0x20 == OPEN_OBJECT:  # or [
                after = scan_container(buffer, position, end, zero, members, False)[0]
                start, stop, kind = position, after, OBJECT
            else:
                start, stop, after = scalar_span(buffer, position, end)
                kind = LINE
            following = skip_space(buffer, max(after, position), end)
            if (after < 0) | (at(buffer, following) != COMMA) & (at(buffer, following) != CLOSE_ARRAY):
                count = add_record(items, count, position, end, BROKEN, row)
                break
            count = add_record(items, count, start, stop, kind, row)
            position = skip_space(buffer, following + (at(buffer, following) == COMMA), end)
    return count, zero


@step
def _append(buffer: Bytes, start: int, stop: int, output: Bytes, size: int) -> int:
    for position in range(start, stop, BLOCK):
        copy_block(buffer, position, output, size + position - start)
    return size + stop - start


@step
def _append_quoted(buffer: Bytes, colon: int, end: int, mark: int, output: Bytes, size: int) -> int:
    """Append the value after `colon` in quotes, and then the byte `mark`. Return the new size."""
    start, stop, _ = value_span(buffer, colon, end)
    output[size] = QUOTE
    size = _append(buffer, start, stop, output, size + 1)
    output[size], output[size + 1] = QUOTE, mark
    return size + 2


@kernel
def pairs_as_objects(
    buffer: Bytes, starts: Ints, ends: Ints, members: Ints, output: Bytes, bounds: Ints
) -> int:
    """Rewrite each array of name and value pairs as one JSON object.

    A pair is left out unless it has just its name and one scalar. `output`, `bounds` and the result are as in
    `unescape_strings`.
    """
    size = zero = signed(0)
    for row in range(len(starts)):
        end = ends[row]
        bounds[0, row] = size
        output[size] = OPEN_OBJECT
        size += 1
        position = skip_space(buffer, starts[row] + 1, end)
        while (position < end) & (at(buffer, position) == OPEN_OBJECT):
            after, _, count = scan_container(buffer, position, end, zero, members, True)
            if after < 0:
                break
            scalars = 0
            for member in range(1, count + 1):
                scalars += members[member, VALUE_KIND] <= JSON_TEXT
            ends_are_scalars = max(members[1, VALUE_KIND], members[count, VALUE_KIND]) <= JSON_TEXT
            if (scalars == 2) & ends_are_scalars and is_name_of_pair(buffer, members[1, KEY_AT]):
                size = _append_quoted(buffer, members[1, COLON_AT], after, signed(COLON), output, size)
                size = _append_quoted(buffer, members[count, COLON_AT], after, signed(COMMA), output, size)
            position = skip_space(buffer, after, end)
            position = skip_space(buffer, position + 1, end) if at(buffer, position) == COMMA else end
        output[size], output[size + 1] = CLOSE_OBJECT, NEWLINE
        bounds[1, row] = size + 1
        size += 2
    return size


@kernel
def join_spans(buffer: Bytes, starts: Ints, ends: Ints, places: Ints, output: Bytes) -> None:
    """Copy each row's span to `output` at `places[row]`, and advance that past it and a one-byte gap."""
    for row in range(len(starts)):
        place = places[row]
        for position in range(starts[row], ends[row]):
            output[place] = buffer[position]
            place += 1
        places[row] = place + 1
