"""Reads epoch numbers and year-first dates as nanoseconds, in integers throughout.

Each time also gets a notation: a code for how it was written, or for why it is not a time. Unless a unit is
given, a number's unit is inferred from its size. For example:

    text                   nanoseconds           notation
    1700000000.5           1700000000500000000   SECONDS
    1700000000500          1700000000500000000   MILLISECONDS
    2023-11-14T22:13:20Z   1700000000000000000   ZONED
    99999999999            0                     IMPOSSIBLE (too large for seconds, too small for ms)
    14 Nov 2023            0                     UNUSUAL (left to `step5_convert.dates`)
"""

from motifkernels.arrays import Bytes, Ints
from motifkernels.jit import kernel, step
from motifstream.formats.scan.buffer import COLON, COMMA, DOT, MINUS, PLUS, SPACE, ZERO, at, is_digit
from motifstream.formats.scan.nodes import digits
from motifstream.units import MAX_TIME_NS, SECOND

# The notations. The first four index UNIT_NAMES. ZONED and LOCAL are dates with and without a time zone.
# From ABSENT on, no time was read.
SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS, ZONED, LOCAL, ABSENT, IMPOSSIBLE, UNUSUAL = range(9)
UNIT_NAMES = ("s", "ms", "us", "ns")
SCALES = (10**9, 10**6, 10**3, 1)
LARGEST = tuple(MAX_TIME_NS // scale for scale in SCALES)
INFERRED = -1
# A unit finer than seconds is inferred only for a time after mid-1979. That leaves a wide gap between
# the ranges of any two units, and a number in a gap is refused.
SMALLEST = (0, *(3 * 10**17 // scale for scale in SCALES[1:]))

_SLASH, _T, _Z = b"/TZ"


@step
def unit_of(whole: int) -> int:
    """Infer the unit of an epoch time from its size, or return IMPOSSIBLE if it fits none."""
    for unit in range(4):
        if whole <= LARGEST[unit]:
            return unit if whole >= SMALLEST[unit] else IMPOSSIBLE
    return IMPOSSIBLE


@step
def _fraction(buffer: Bytes, position: int, end: int) -> tuple[int, int]:
    """The digits after a decimal point in billionths, and the position after them."""
    start = position
    value, position = digits(buffer, position, min(end, start + 9))
    for _ in range(9 - (position - start)):
        value *= 10
    while (position < end) & is_digit(at(buffer, position)):
        position += 1
    return value, position


@step
def epoch(buffer: Bytes, start: int, end: int, unit: int, commas: bool) -> tuple[int, int, int]:
    """Read an unsigned number as a time. Return its nanoseconds, its notation and the position after it.

    `commas` allows a comma as the decimal point.
    """
    whole, position = digits(buffer, start, end)
    if (position == start) | (position - start > 19):
        return 0, UNUSUAL, position
    billionths = 0
    # After three digits or fewer, a comma may be a thousands separator.
    point = (at(buffer, position) == DOT) | commas & (at(buffer, position) == COMMA) & (position - start > 3)
    if point & (position + 1 < end) & is_digit(at(buffer, position + 1)):
        billionths, position = _fraction(buffer, position + 1, end)
    if unit == INFERRED:
        unit = unit_of(whole)
    if unit == IMPOSSIBLE or (whole < 0) | (whole > LARGEST[unit]):
        return 0, IMPOSSIBLE, position
    time = whole * SCALES[unit] + billionths * SCALES[unit] // SECOND
    return time, unit if time <= MAX_TIME_NS else IMPOSSIBLE, position


@step
def _pair(buffer: Bytes, position: int) -> int:
    """Read two digits. Anything else gives a number so negative that the caller's range check fails."""
    tens, ones = at(buffer, position), at(buffer, position + 1)
    return (tens - ZERO) * 10 + ones - ZERO if is_digit(tens) & is_digit(ones) else -10_000


@step
def _days_before(year: int, month: int) -> int:
    """Days from 1970 to a month's first, counting years from March so that a leap day comes last."""
    year -= month <= 2
    return year * 365 + year // 4 - year // 100 + year // 400 + (153 * ((month + 9) % 12) + 2) // 5 - 719_468


@step
def _zone(buffer: Bytes, position: int, end: int) -> tuple[int, int]:
    """Return the UTC offset in seconds at the end of a date, and the notation ZONED, LOCAL or UNUSUAL."""
    byte, length = at(buffer, position), end - position
    if (length == 0) | (length == 1) & (byte == _Z):
        return 0, ZONED if length else LOCAL
    hours, minutes = _pair(buffer, position + 1), _pair(buffer, end - 2)
    shaped = (length == 5) | (length == 6) & (at(buffer, position + 3) == COLON)
    ranged = (hours >= 0) & (hours < 24) & (minutes >= 0) & (minutes < 60)
    if not shaped & ranged & ((byte == PLUS) | (byte == MINUS)):
        return 0, UNUSUAL
    return (hours * 3600 + minutes * 60) * (1 if byte == PLUS else -1), ZONED


@step
def _date(buffer: Bytes, start: int, end: int) -> tuple[int, int]:
    """Return the nanoseconds and notation of a date like `2024-01-31T10:00:00.5+01:00`."""
    year = _pair(buffer, start) * 100 + _pair(buffer, start + 2)
    month, day = _pair(buffer, start + 5), _pair(buffer, start + 8)
    hour, minute, second = _pair(buffer, start + 11), _pair(buffer, start + 14), _pair(buffer, start + 17)
    dash, gap = at(buffer, start + 4), at(buffer, start + 10)
    shaped = ((dash == MINUS) | (dash == _SLASH)) & (at(buffer, start + 7) == dash)
    shaped &= ((gap == _T) | (gap <= SPACE) | (gap == COMMA)) & (at(buffer, start + 13) == COLON)
    shaped &= (at(buffer, start + 16) == COLON) & ((hour | minute | second) >= 0)
    ranged = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    if not shaped & ranged & (hour < 24) & (minute < 60) & (second <= 60):
        return 0, UNUSUAL
    days = _days_before(year, month) + day - 1
    if day > 28 and days >= _days_before(year + month // 12, month % 12 + 1):
        return 0, IMPOSSIBLE
    billionths, position = 0, start + 19
    if (position < end) & ((at(buffer, position) == DOT) | (at(buffer, position) == COMMA)):
        billionths, position = _fraction(buffer, position + 1, end)
    offset, notation = _zone(buffer, position, end)
    return (days * 86_400 + hour * 3600 + minute * 60 + second - offset) * SECOND + billionths, notation


@kernel
def read_times(buffer: Bytes, starts: Ints, ends: Ints, unit: int, times: Ints, notation: Ints) -> int:
    """Fill in each row's time and notation. Return a mask with bit n set if notation n occurred."""
    notation_mask = 0
    for row in range(len(starts)):
        start, end = starts[row], ends[row]
        time, code = 0, ABSENT
        if start < end:
            time, code, stop = epoch(buffer, start, end, unit, True)
            if stop != end:
                time, code = _date(buffer, start, end) if end - start >= 19 else (0, UNUSUAL)
        times[row] = time
        notation[row] = code
        notation_mask |= 1 << code
    return notation_mask
