r"""Finds the rows of a text table and the wanted cells of each. A SPACE delimiter is any run of blanks.

For example, in the block `a, "b,c",7\n# x\nd,e`, `frame_rows` lists a LINE at 0:10 and a COMMENT at 11:14.
It reports 15 bytes as used, because `d,e` may go on in the next block.

Given the first row and `slot_of_column` [-1, 0, 1], `locate_in_rows` skips the first cell. It puts 4:7
(`b,c`, without its quotes) in slot 0 and 9:10 (`7`) in slot 1, and counts three cells.
"""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.compiler.bits import trailing_zeros
from motifkernels.compiler.bytewise import BLOCK, byte_mask
from motifkernels.jit import kernel, step
from motifstream.formats.limits import MAX_RECORD_BYTES
from motifstream.formats.scan.buffer import (
    COMMA,
    HASH,
    NEWLINE,
    PERCENT,
    QUOTE,
    RETURN,
    SPACE,
    TAB,
    at,
    line_end,
)
from motifstream.formats.scan.record_table import COMMENT, LINE, OVERSIZED, add_record

_LONGEST_QUOTED_CELL = 4096  # bytes of a cell that spans lines; bounds the search after a stray quote


@step
def _is_blank(byte: int, delimiter: int) -> bool:
    return (byte == SPACE) | (byte == RETURN) | (byte == TAB) & (delimiter != TAB)


@step
def _is_delimiter(byte: int, delimiter: int) -> bool:
    return (byte == delimiter) | (delimiter == SPACE) & ((byte == TAB) | (byte == RETURN))


@step
def _next_delimiter(buffer: Bytes, position: int, end: int, delimiter: int) -> int:
    while position < end:
        found = byte_mask(buffer, position, delimiter)
        if delimiter == SPACE:
            found |= byte_mask(buffer, position, TAB) | byte_mask(buffer, position, RETURN)
        if found:
            return min(position + signed(trailing_zeros(found)), end)
        position += BLOCK
    return end


@step
def _skip_blanks(buffer: Bytes, position: int, end: int, delimiter: int) -> int:
    while (position < end) & _is_blank(at(buffer, position), delimiter):
        position += 1
    return position


@step
def _closing_quote(buffer: Bytes, position: int, end: int) -> int:
    """Return the position of the next quote that is not doubled, or `end`."""
    while position < end:
        if at(buffer, position) == QUOTE:
            if at(buffer, position + 1) != QUOTE:
                break
            position += 1
        position += 1
    return min(position, end)


@step
def _row_end(buffer: Bytes, start: int, size: int, last: bool, delimiter: int) -> int:
    """The newline that ends a row, passing over those in quoted cells; `size` if there is none yet."""
    stop = line_end(buffer, start, size)
    quotes = 0
    for position in range(start, stop):
        quotes += at(buffer, position) == QUOTE
    position = start
    while (quotes > 0) & (position < stop):
        if at(buffer, position) == QUOTE and (position == start or at(buffer, position - 1) == delimiter):
            limit = min(max(stop, position + _LONGEST_QUOTED_CELL), size)
            closing = _closing_quote(buffer, position + 1, limit)
            after = at(buffer, closing + 1)
            if (closing == size) & (not last):
                return size
            if (closing == limit) | (after != delimiter) & (after != NEWLINE) & (after != RETURN):
                break
            position = closing
            if closing > stop:
                stop = line_end(buffer, closing, size)
        position += 1
    return stop


@kernel
def frame_rows(buffer: Bytes, size: int, last: bool, delimiter: int, records: Ints) -> tuple[int, int]:
    """List a block's complete rows, leaving out blank ones. Return their number and the bytes used."""
    count = start = zero = signed(0)
    while start < size:
        first = start
        while _is_blank(at(buffer, first), delimiter) | (at(buffer, first) == delimiter):
            first += 1
        byte = at(buffer, start)
        kind = COMMENT if (byte == HASH) | (byte == PERCENT) else LINE
        end = (
            line_end(buffer, start, size)
            if kind == COMMENT
            else _row_end(buffer, start, size, last, delimiter)
        )
        if (end >= size) & (not last):
            break
        if first < end:
            kind = OVERSIZED if end - start > MAX_RECORD_BYTES else kind
            count = add_record(records, count, start, end, kind, zero)
        start = end + 1
    return count, min(start, size)


@step
def _cell(buffer: Bytes, position: int, end: int, delimiter: int) -> tuple[int, int, int]:
    """Return the span of a cell's text without quotes and blanks, and the position of the next delimiter.

    That position is `end` for the last cell, and -1 if the cell's quotes are broken.
    """
    if at(buffer, position) == QUOTE and position < end:
        stop = _closing_quote(buffer, position + 1, end)
        after = stop + 1 if delimiter == SPACE else _skip_blanks(buffer, stop + 1, end, delimiter)
        sound = (after == end) | (after < end) & _is_delimiter(at(buffer, after), delimiter)
        start = _skip_blanks(buffer, position + 1, stop, delimiter)
        after = after if sound else -1
    else:
        start = position
        after = stop = _next_delimiter(buffer, position, end, delimiter)
    while stop > start and _is_blank(at(buffer, stop - 1), delimiter):
        stop -= 1
    return start, stop, after


@kernel
def locate_in_rows(
    buffer: Bytes, starts: Ints, ends: Ints, delimiter: int, slot_of_column: Ints, spans: Ints, widths: Ints
) -> None:
    """Set spans[slot, :, row] to each wanted cell's text.

    widths[:, row] becomes the number of cells, with and without empty ones at the end; 0 for a broken row.
    """
    for row in range(len(starts)):
        position, end = starts[row], ends[row]
        column = filled = 0
        while position <= end:
            position = _skip_blanks(buffer, position, end, delimiter)
            start, stop, after = _cell(buffer, position, end, delimiter)
            wanted = column < len(slot_of_column) and slot_of_column[column] >= 0
            # `a, b, 1` is not a row of three blank-separated cells.
            if after < 0 or (wanted & (delimiter == SPACE) and at(buffer, max(after - 1, 0)) == COMMA):
                column = filled = 0
                break
            if wanted:
                spans[slot_of_column[column], 0, row] = start
                spans[slot_of_column[column], 1, row] = stop
            column += 1
            if stop > start:
                filled = column
            position = after + 1
        widths[0, row] = column
        widths[1, row] = filled
