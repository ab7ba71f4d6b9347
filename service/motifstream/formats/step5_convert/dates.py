"""Parses, one at a time, the times that the compiled scanner leaves as UNUSUAL.

These are numbers with signs, exponents or grouped digits, and most ways of writing a date.
"""

import re
import unicodedata
from datetime import datetime, timedelta
from decimal import Decimal

from motifstream.formats.scan.times import (
    ABSENT,
    IMPOSSIBLE,
    INFERRED,
    LARGEST,
    LOCAL,
    SCALES,
    SMALLEST,
    UNUSUAL,
    ZONED,
)
from motifstream.units import DAY, MAX_TIME_NS, SECOND

# Further notations, which continue those of `scan.times`. Each says why a text is not a usable time.
UNREADABLE, NO_YEAR, AMBIGUOUS_DATE, AMBIGUOUS_NUMBER, ROUNDED, OTHER_UNIT = range(UNUSUAL, UNUSUAL + 6)
# In place of a unit: a number is a date if it is one as YYYYMMDD, and otherwise its unit is inferred.
COMPACT = -2
EPOCH = datetime(1970, 1, 1)
LONGEST_TIME = 80

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: n for n, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_SPREADSHEET_ROUNDED = re.compile(r"\d[.,]\d{1,5}E\+(09|1\d)")
_GROUPED = re.compile(r"([-+]?\d{1,3}([ ,.'’_])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_CLOCK = (
    r"(?:(?:[T\s,;:_\"]+|\sat\s)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>[01]?\d|2[0-3]):?(?P<minutes>[0-5]\d)?)?(?:\[\S+\])?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATES = tuple(
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _CLOCK,
        r"(?P<one>\d\d?)(?P<mark>[-/.])(?P<two>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)" + _CLOCK,
        _WEEKDAY + r"(?P<day>\d\d?)[-/ ](?P<month>[a-z]{3,9})\.?[-/ ](?P<year>\d{4}|\d\d)" + _CLOCK,
        _WEEKDAY + r"(?P<month>[a-z]{3,9})\.? +(?P<day>\d\d?),? (?P<year>\d{4})" + _CLOCK,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)T(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
        r"(?:\.(?P<fraction>\d+))?(?P<zone>Z)?",
        r"(?P<year>\d{4})[-/.]?(?P<month>\d\d)[-/.]?(?P<day>\d\d) (?P<hour>\d\d):?(?P<minute>\d\d)"
        r"(?::?(?P<second>\d\d)(?:\.(?P<fraction>\d+))?)?",
    )
)
# YYYYMMDD, perhaps with the hour, minute and second. As epoch seconds, ten such digits would be after 2032.
COMPACT_DATE = re.compile(
    r"(?P<year>19\d\d|20[0-6]\d)(?P<month>0[1-9]|1[0-2])(?P<day>0[1-9]|[12]\d|3[01])"
    r"(?:(?P<hour>[01]\d|2[0-3])(?:(?P<minute>[0-5]\d)(?P<second>[0-5]\d)?)?)?",
    re.ASCII,
)
_WITHOUT_YEAR = re.compile(r"(\d\d/\d\d[. ]|[A-Za-z]{3} +\d\d? )?\d\d?:\d\d:\d\d(\.\d+)?")


def parse_time(text: str, unit: int, date_order: str | None, decimal_comma: bool) -> tuple[int, int]:
    """Return a time's nanoseconds and its notation, which says how it was written or why it is no time."""
    text = unicodedata.normalize("NFKC", text)
    text = " ".join(text.replace("\\/", "/").replace("\\u002B", "+").replace("−", "-").split())
    if text in ("", "-") or text.startswith("0000-00-00"):
        return 0, ABSENT
    if unit == COMPACT:
        if match := COMPACT_DATE.fullmatch(text):
            return _date({name: part for name, part in match.groupdict().items() if part}, None)
        unit = INFERRED
    if _SPREADSHEET_ROUNDED.fullmatch(text):
        return 0, ROUNDED
    number = _plain_number(text, decimal_comma)
    if number is None:
        return 0, AMBIGUOUS_NUMBER
    if _NUMBER.fullmatch(number):
        return _epoch(Decimal(number), unit)
    for pattern in _DATES:
        if match := pattern.fullmatch(text):
            return _date({name: part for name, part in match.groupdict().items() if part}, date_order)
    return 0, NO_YEAR if _WITHOUT_YEAR.fullmatch(text) else UNREADABLE


def is_time(text: str) -> bool:
    """Whether a text is meant as a time, even one that cannot be used."""
    return len(text) <= LONGEST_TIME and parse_time(text, INFERRED, None, True)[1] not in (UNREADABLE, ABSENT)


def order_shown_by(text: str) -> str | None:
    """Return `dmy` or `mdy` if the date can be read in only one of those orders, and otherwise None."""
    match = _DATES[1].fullmatch(text)
    if not match or (int(match["one"]) > 12) == (int(match["two"]) > 12):
        return None
    return "dmy" if int(match["one"]) > 12 else "mdy"


def _plain_number(text: str, decimal_comma: bool) -> str | None:
    """The text with a decimal point and no grouping, or None for a number like 1,234."""
    match = _GROUPED.fullmatch(text)
    if not match:
        return text.replace(",", ".")
    whole, mark, fraction = match.groups()
    if mark in ".," and whole.count(mark) == 1 and not fraction:
        return text.replace(",", ".") if mark == "." or decimal_comma else None
    return f"{whole.replace(mark, '')}.{fraction or 0}"


def _epoch(number: Decimal, unit: int) -> tuple[int, int]:
    if unit == INFERRED:
        # Only seconds may be negative: a time before 1970 in a finer unit is more likely an error.
        fits = (u for u in range(4) if (SMALLEST[u] or -LARGEST[u]) <= number <= LARGEST[u])
        unit = next(fits, IMPOSSIBLE)
    if unit == IMPOSSIBLE or abs(number) > LARGEST[unit]:
        return 0, IMPOSSIBLE
    return int(number * SCALES[unit]), unit


def _date(parts: dict[str, str], date_order: str | None) -> tuple[int, int]:
    """Return the nanoseconds and notation of a date, given the named groups that its pattern matched."""
    if "one" in parts:
        dotted = parts["mark"] == "." and len(parts["year"]) == 4  # no country writes month.day.year
        date_order = date_order or ("dmy" if dotted else None)
        if date_order is None:
            return 0, AMBIGUOUS_DATE
        parts["day"], parts["month"] = (parts["one"], parts["two"])[:: 1 if date_order == "dmy" else -1]
    month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.get(parts["month"].lower())
    if month is None:
        return 0, UNREADABLE
    year, day, hour, minute, second, hours, minutes = (
        int(parts.get(name, 0)) for name in ("year", "day", "hour", "minute", "second", "hours", "minutes")
    )
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    if "half" in parts:
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    try:
        seconds = (datetime(year, month, day, hour, minute, second) - EPOCH) // timedelta(seconds=1)
    except ValueError:
        return 0, IMPOSSIBLE
    seconds -= (hours * 3600 + minutes * 60) * (-1 if parts.get("sign") == "-" else 1)
    time = seconds * SECOND + int(parts.get("fraction", "")[:9].ljust(9, "0"))
    if abs(time) > MAX_TIME_NS - DAY:  # leaves room for any zone's offset
        return 0, IMPOSSIBLE
    return time, ZONED if "zone" in parts or "sign" in parts else LOCAL
