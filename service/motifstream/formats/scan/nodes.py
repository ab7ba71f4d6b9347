"""Turns node names into keys: decimals and IPv4 at once, other names by listing each distinct one."""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.jit import kernel, step
from motifstream.formats.scan.buffer import DOT, ZERO, at, is_digit, word_at
from motifstream.node_keys import IPV4_BASE

NO_KEY = -1
_FNV_PRIME = 0x100000001B3
_LONGEST_PROBE = 32  # past it a name is listed again, so names made to collide cost no more than others


@step
def digits(buffer: Bytes, position: int, end: int) -> tuple[int, int]:
    """The value of a run of digits, which wraps past 18 of them, and the position after it."""
    value = 0
    while (position < end) & is_digit(at(buffer, position)):
        value = value * 10 + at(buffer, position) - ZERO
        position += 1
    return value, position


@step
def _is_canonical(buffer: Bytes, start: int, stop: int, most: int) -> bool:
    return (stop - start == 1) | (stop > start) & (stop - start <= most) & (at(buffer, start) != ZERO)


@step
def numeric_key(buffer: Bytes, start: int, end: int) -> tuple[int, int]:
    """The key of the decimal or IPv4 address at `start`, or NO_KEY, and the position after it."""
    key, position = digits(buffer, start, end)
    if (at(buffer, position) != DOT) | (position == end):
        return key if _is_canonical(buffer, start, position, 18) else NO_KEY, position
    sound = _is_canonical(buffer, start, position, 3) & (key < 256)
    for _ in range(3):
        if (at(buffer, position) != DOT) | (position == end):
            return NO_KEY, position
        start = position + 1
        octet, position = digits(buffer, start, end)
        sound &= _is_canonical(buffer, start, position, 3) & (octet < 256)
        key = key << 8 | octet
    return IPV4_BASE + key if sound else NO_KEY, position


@kernel
def text_keys(buffer: Bytes, starts: Ints, ends: Ints, least: int, keys: Ints) -> int:
    """Fill in the keys, of at least `least`, that need no name. Returns how many are left as NO_KEY."""
    left = 0
    for row in range(len(starts)):
        key = NO_KEY
        if starts[row] < ends[row]:
            key, stop = numeric_key(buffer, starts[row], ends[row])
            key = key if (stop == ends[row]) & (key >= least) else NO_KEY
        keys[row] = key
        left += key == NO_KEY
    return left


@kernel
def packed_keys(buffer: Bytes, starts: Ints, ends: Ints, keys: Ints) -> int:
    """As `text_keys`, for addresses in raw bytes."""
    left = 0
    for row in range(len(starts)):
        if ends[row] - starts[row] == 4:
            keys[row] = IPV4_BASE + word_at(buffer, starts[row])
        else:
            keys[row] = NO_KEY
            left += 1
    return left


@step
def _same(buffer: Bytes, start: int, end: int, other_start: int, other_end: int) -> bool:
    if end - start != other_end - other_start:
        return False
    difference = 0
    for offset in range(end - start):
        difference |= at(buffer, start + offset) ^ at(buffer, other_start + offset)
    return difference == 0


@kernel
def distinct_spans(buffer: Bytes, starts: Ints, ends: Ints, table: Ints, firsts: Ints, codes: Ints) -> int:
    """List in `firsts` a row of each distinct text, and give every row its text's place in that list.

    `table` is filled with -1, and its size is a power of two. Returns the length of the list.
    """
    count = 0
    for row in range(len(starts)):
        digest = signed(0)
        for position in range(starts[row], ends[row]):
            digest = (digest ^ at(buffer, position)) * _FNV_PRIME
        digest ^= digest >> 29
        code = -1
        for probe in range(_LONGEST_PROBE):
            place = (digest + probe) & (len(table) - 1)
            if table[place] < 0:
                table[place] = count
                break
            first = firsts[table[place]]
            if _same(buffer, starts[row], ends[row], starts[first], ends[first]):
                code = table[place]
                break
        if code < 0:
            code = count
            firsts[code] = row
            count += 1
        codes[row] = code
    return count
