r"""The fast path for files: reads rows of `src dst time` in decimals and IPv4 straight into edges.

For example, `1 2 30\n4 5 60\n` gives the edges 1 → 2 at 30 s and 4 → 5 at 60 s, and returns (2, SECONDS).
With `ann` in place of `4` the count is -1, and the caller reads the whole block again in the general way.
"""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.jit import kernel, step
from motifstream.formats.limits import MAX_NAME_BYTES
from motifstream.formats.scan.buffer import COMMA, NEWLINE, QUOTE, RETURN, TAB, at
from motifstream.formats.scan.nodes import numeric_key
from motifstream.formats.scan.times import NANOSECONDS, epoch

SHORTEST_ROW = len("1 2 3\n")


@step
def _skip_cells(buffer: Bytes, position: int, delimiter: int, cells: int) -> int:
    """The position after that many further cells, such as a label, or -1 if one is unusual."""
    for _ in range(cells):
        if at(buffer, position) != delimiter:
            return -1
        start = position = position + 1
        while (at(buffer, position) != delimiter) & (at(buffer, position) != NEWLINE):
            if (at(buffer, position) == QUOTE) | (at(buffer, position) == TAB):
                return -1
            position += 1
        if (position == start) | (position - start > MAX_NAME_BYTES) | (at(buffer, start) == RETURN):
            return -1
    return position


@kernel
def read_simple_rows(
    buffer: Bytes, size: int, delimiter: int, gap: int, tail: int, unit: int, edges: Ints
) -> tuple[int, int]:
    """Write each row's source, destination and time into a column of `edges`.

    `gap` cells are skipped before the time, and `tail` cells after it. Return the number of edges and the
    unit of their times. The number is -1 if any row is unusual or the units differ.
    """
    count = position = signed(0)
    shared = -1
    while position < size:
        src, position = numeric_key(buffer, position, size)
        if (src < 0) | (at(buffer, position) != delimiter):
            return -1, shared
        dst, position = numeric_key(buffer, position + 1, size)
        position = _skip_cells(buffer, position, delimiter, gap)
        if position < 0 or (dst < 0) | (at(buffer, position) != delimiter):
            return -1, shared
        time, notation, position = epoch(buffer, position + 1, size, unit, delimiter != COMMA)
        position = _skip_cells(buffer, position, delimiter, tail)
        if (position < 0) | (notation > NANOSECONDS) | (count > 0) & (notation != shared):
            return -1, shared
        position += at(buffer, position) == RETURN
        if (at(buffer, position) != NEWLINE) | (count == edges.shape[1]):
            return -1, shared
        edges[0, count], edges[1, count], edges[2, count] = src, dst, time
        shared = notation
        count += 1
        position += 1
    return count, shared
