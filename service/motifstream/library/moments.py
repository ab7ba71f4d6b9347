"""Reads a point in time as a person would give it."""

import zoneinfo
from datetime import UTC, datetime, timedelta

from motifstream.errors import UsageError
from motifstream.units import MAX_TIME_NS, parse_duration

# A bare number of this many digits can only be nanoseconds, as in a `start_ns` that was copied.
_DIGITS_OF_NANOSECONDS = 18


def parse_moment(text: str, zone: str = "UTC") -> int:
    """Nanoseconds since 1970, from an ISO 8601 date, a number of seconds, or a number with its unit."""
    text = text.strip()
    magnitude = text.removeprefix("-")
    try:
        is_nanoseconds = magnitude.isdecimal() and len(magnitude) >= _DIGITS_OF_NANOSECONDS
        moment = parse_duration(magnitude + "ns" * is_nanoseconds) * (1 if magnitude == text else -1)
    except UsageError:
        moment = _parse_date(text, zone)
    if abs(moment) > MAX_TIME_NS:
        raise UsageError(f"{text!r} is outside the years 1716 to 2223")
    return moment


def _parse_date(text: str, zone: str) -> int:
    try:
        date = datetime.fromisoformat(text if not text.isdecimal() else "")
    except ValueError:
        raise UsageError(
            f"{text!r} is not a time such as 2026-03-01T14:05, 1772373900 (seconds) or 1772373900000ms"
        ) from None
    date = date if date.tzinfo else date.replace(tzinfo=zoneinfo.ZoneInfo(zone))
    return (date - datetime.fromtimestamp(0, UTC)) // timedelta(microseconds=1) * 1000
