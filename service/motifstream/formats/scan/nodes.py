"""Turns node names into keys where that needs no hashing, and finds the distinct names among the rest.

For example, `text_keys` turns `42`, `10.0.0.1`, `007` and `ann` into 42, IPV4_BASE + 0x0A000001, NO_KEY and
NO_KEY. `007` is a different node from `7`, so it has to be hashed like any other name.

Python does that hashing, once for each distinct name. Given `ann`, `bo` and `ann`, `distinct_spans` returns
2, with `firsts` starting [0, 1] and `codes` [0, 1, 0].
"""

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.jit import kernel, step
from motifstream.formats.scan.buffer import DOT, ZERO, at, is_digit, word_at
from motifstream.node_keys import IPV4_BASE

NO_KEY = -1
_FNV_PRIME = 0x100000001B3
_LONGEST_PROBE = 32  # after this many probes a name is listed as new, which bounds the cost of collisions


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
    """Whether a run of digits has from 1 to `most` of them and no leading zero."""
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
    """Set the key of each span that is a decimal or an IPv4 address, and return how many others there are.

    The others get NO_KEY, as do keys below `least`. Passing IPV4_BASE for it accepts only addresses.
    """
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
    """Find the distinct texts among the spans, and return how many there are.

    `firsts[k]` becomes the first row with text k, and `codes[row]` the k of that row's text. `table` is an
    empty hash table: it must be filled with -1, and its size must be a power of two.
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
