"""Parses and formats durations and shares, such as `500ms` and `25%`. All times are in nanoseconds."""

import re
from decimal import Decimal

from motifstream.errors import UsageError

SECOND = 10**9
MINUTE = 60 * SECOND
DAY = 86_400 * SECOND
# Times lie within ±MAX_TIME_NS (the years 1716 to 2223), so that MAX_WINDOW_NS (31 years) can be added
# to any of them, or taken off, in int64.
MAX_TIME_NS = 8 * 10**18
MAX_WINDOW_NS = 10**18

_NANOSECONDS = {
    "w": 604_800 * SECOND,
    "d": DAY,
    "h": 3_600 * SECOND,
    "m": MINUTE,
    "s": SECOND,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
}
_OTHER_SPELLINGS = {"": "s", "sec": "s", "min": "m", "µs": "us", "μs": "us"}
_QUANTITY = re.compile(r"\s*((?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,2})?)\s*([^\d\s]*)\s*")


def parse_duration(text: str) -> int:
    """Return the nanoseconds in a text such as `500ms`, `10s` or `1h`. A bare number is seconds."""
    match = _QUANTITY.fullmatch(text)
    unit = match and _NANOSECONDS.get(_OTHER_SPELLINGS.get(match[2], match[2]))
    if not match or not unit:
        raise UsageError(f"{text!r} is not a duration such as 500ms, 10s, 5m, 1h or 1d")
    nanoseconds = Decimal(match[1]) * unit
    if nanoseconds >= 2**63:
        raise UsageError(f"{text!r} is longer than the 292 years that fit in a time")
    if nanoseconds != int(nanoseconds):
        raise UsageError(f"{text!r} is not a whole number of nanoseconds")
    return int(nanoseconds)


def format_duration(nanoseconds: int) -> str:
    """Write a duration in the largest unit that divides it, in a form that `parse_duration` reads."""
    if nanoseconds == 0:
        return "0s"
    return next(
        f"{nanoseconds // size}{unit}" for unit, size in _NANOSECONDS.items() if nanoseconds % size == 0
    )


def parse_share(text: str) -> float:
    """A share above 0 and at most 1, written `0.25` or `25%`."""
    match = _QUANTITY.fullmatch(text)
    share = float(match[1]) / (100 if match[2] else 1) if match and match[2] in ("", "%") else 0
    if not 0 < share <= 1:
        raise UsageError(f"{text!r} is not a share above 0 and at most 1, such as 0.25 or 25%")
    return share
