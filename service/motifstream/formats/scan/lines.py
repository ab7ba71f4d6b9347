"""Reduces each line of text to its outline, so that columns are chosen once for all lines that look alike.

An outline keeps a line's punctuation, and replaces each token in between with a code for its type. For
example, `ann,10.0.0.1,1700000000` and `bo,::1,1700000009` both give the five codes `WORD , ADDRESS , EPOCH`,
and so the same hash. Python groups the lines by that hash.
"""

import numpy as np

from motifkernels.arrays import Bytes, Indices, Ints, signed
from motifkernels.jit import kernel, step
from motifstream.formats.scan.buffer import (
    CLOSE_ARRAY,
    CLOSE_OBJECT,
    COLON,
    MINUS,
    OPEN_OBJECT,
    QUOTE,
    SPACE,
    TAB,
    at,
    is_digit,
    mixed,
)
from motifstream.formats.scan.nodes import digits
from motifstream.formats.scan.times import IMPOSSIBLE, unit_of
from motifstream.formats.scan.trie import DEAD, ROOT

# The codes of tokens, which lie above the bytes of punctuation. FINE numbers have nine decimal places.
WORD, NUMBER, FINE_NUMBER, EPOCH, FINE_EPOCH, ADDRESS, DATE, CLOCK, DATE_TIME, UNCLEAR = range(128, 138)
FIRST_KEYWORD = 138
# A number of at least this size may be an epoch time. As seconds, it is a date in 1973.
SMALLEST_EPOCH = 10**8

_LONGEST_TOKEN = 63
_LONGEST_KEYWORD = 8
# Each class of character has a weight in a different byte of an integer. So the sum over a token holds five
# counters: its dots, colons, dashes or slashes, hexadecimal letters, and other non-digits.
_DOT, _COLON, _DASH, _HEX, _OTHER = (1 << 8 * place for place in range(5))
_PUNCTUATION = -1


def _weights() -> Ints:
    weights = np.full(256, _OTHER)
    classes = {b"0123456789": 0, b".": _DOT, b":": _COLON, b"-/": _DASH, b"abcdefABCDEF": _HEX}
    for members, weight in (classes | {b'\t\r ;|,"=[]{}': _PUNCTUATION}).items():
        weights[list(members)] = weight
    return weights


_WEIGHTS = _weights()


@step
def _number_code(whole: int, length: int, places: int) -> int:
    is_epoch = (length <= 19) & (whole >= SMALLEST_EPOCH) and unit_of(whole) != IMPOSSIBLE
    return (EPOCH if is_epoch else NUMBER) + (places == 9)


@step
def _token(buffer: Bytes, start: int, end: int) -> tuple[int, int]:
    """Return the code of the token at `start`, and the position after it."""
    negative = (at(buffer, start) == MINUS) & is_digit(at(buffer, start + 1)) & (start + 1 < end)
    whole, after_digits = digits(buffer, start + negative, end)
    position, counts = after_digits, 0
    while (position < end) & (_WEIGHTS[at(buffer, position)] != _PUNCTUATION):
        counts += _WEIGHTS[at(buffer, position)]
        position += 1
    leading, length = after_digits - start, position - start
    dots, colons, dashes = counts & 0xFF, counts >> 8 & 0xFF, counts >> 16 & 0xFF
    following = _WEIGHTS[at(buffer, after_digits)]
    code = WORD
    if length > _LONGEST_TOKEN:
        code = WORD
    elif (leading > 0) & ((counts == 0) | (counts == _DOT)):
        code = _number_code(0 if negative else whole, leading, position - after_digits - 1)
    elif (leading > 0) & (counts == 3 * _DOT):
        code = ADDRESS
    elif (
        (leading > 0)
        & (leading <= 2)
        & (following == _COLON)
        & is_digit(at(buffer, after_digits + 1))
        & ((colons <= 2) | (counts >= _OTHER) | (dashes > 0))
    ):
        code = CLOCK
    elif (colons >= 2) & (dashes == 0) & (counts < _OTHER) & ((colons != 5) | (length != 17)):  # not a MAC
        code = ADDRESS
    elif (
        (leading > 0)
        & (leading <= 4)
        & (length >= 6)
        & ((following == _DASH) & (dashes >= 2) | (following == _DOT) & (dots >= 2) & (dots < 3 + colons))
    ):
        code = DATE_TIME if colons else DATE
    elif (leading > 0) & (following == _DOT) & (counts >> 24 & 0xFF == 1):  # such as 1.7e9
        code = UNCLEAR
    elif (length == 1) & (at(buffer, start) == MINUS):
        code = MINUS
    return code, position


@step
def _keyword_code(buffer: Bytes, start: int, stop: int, moves: Indices, keywords: Ints) -> int:
    """Return the code of the keyword that the token spells, or WORD if it is not in the trie."""
    state = ROOT
    while (start < stop) & (state != DEAD):
        state = signed(moves[state, at(buffer, start)])
        start += 1
    return FIRST_KEYWORD + keywords[state] if keywords[state] >= 0 else WORD


@kernel
def outline_lines(
    buffer: Bytes,
    starts: Ints,
    ends: Ints,
    seed: int,
    moves: Indices,
    keywords: Ints,
    digests: Ints,
    codes: Bytes,
) -> int:
    """Set each line's digest to the hash of its outline. Returns the length of the last line's outline.

    As much of that outline as fits is left in `codes`.
    """
    count = 0
    for row in range(len(starts)):
        position, end, digest = starts[row], ends[row], seed
        count = previous = 0
        while position < end:
            code, stop = at(buffer, position), position + 1
            if _WEIGHTS[code] != _PUNCTUATION:
                code, stop = _token(buffer, position, end)
                if (code == WORD) & (stop - position <= _LONGEST_KEYWORD):
                    code = _keyword_code(buffer, position, stop, moves, keywords)
            if (code != SPACE) | (previous != SPACE):
                digest = mixed(digest, code)
                codes[min(count, len(codes) - 1)] = code
                count += 1
            position, previous = stop, code
        digests[row] = digest
    return count


@kernel
def find_json_tails(buffer: Bytes, starts: Ints, ends: Ints, tails: Ints) -> int:
    """Find lines that end in a JSON object after a prefix such as syslog's, and return their number.

    `tails[row]` is set to the position of the object's opening brace, or to -1.
    """
    count = 0
    for row in range(len(starts)):
        start, last = starts[row], ends[row] - 1
        tails[row] = -1
        while last > start and (at(buffer, last) <= SPACE) | (at(buffer, last) == CLOSE_ARRAY):
            last -= 1
        if at(buffer, last) == CLOSE_OBJECT:
            for position in range(start + 1, last):
                if (at(buffer, position) == OPEN_OBJECT) & (at(buffer, position + 1) == QUOTE):
                    before = at(buffer, position - 1)
                    if (before == SPACE) | (before == TAB) | (before == COLON):
                        tails[row] = position
                        count += 1
                    break
    return count
