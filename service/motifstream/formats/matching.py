"""Chooses a preset by the names of a record's fields or a table's columns."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from motifstream.formats.presets import DST_NAMES, PLAIN, PRESETS, SRC_NAMES, TIME_NAMES, Preset, Syntax
from motifstream.formats.reading import Reading

_UNIT_SUFFIX = re.compile(r"(?:[_ (\[]|time|stamp)(ms|us|ns)[)\]]?$", re.IGNORECASE)
_REMARK = re.compile(r"\(.*\)|\[.*\]|[\W_]")
_MOST_LISTED = 24
_LONGEST_NAME = 128


def simplified(name: str) -> str:
    """A name without case, punctuation or a remark in brackets: `Source IP (v4)` is `sourceip`."""
    return _simplified(name) if len(name) <= _LONGEST_NAME else name


@functools.lru_cache(4096)
def _simplified(name: str) -> str:
    return _REMARK.sub("", name.lower()) or name


def candidates(reading: Reading, syntax: Syntax) -> list[Preset]:
    return [p for p in PRESETS if syntax in p.syntaxes and reading.format in ("auto", p.name)]


def with_user_fields(preset: Preset, reading: Reading) -> Preset:
    if reading.src_field:
        preset = replace(preset, src=(reading.src_field,), addresses=False)
    if reading.dst_field:
        preset = replace(preset, dst=(reading.dst_field,), addresses=False)
    if reading.time_field:
        preset = replace(preset, time=(reading.time_field,))
    return preset


def plain_fields(fields: Sequence[str], reading: Reading) -> list[str | None]:
    """The source, destination and time among the fields, by the user's word or by their usual names."""
    by_name = {simplified(field): field for field in reversed(fields)}
    roles = ((reading.src_field, SRC_NAMES), (reading.dst_field, DST_NAMES), (reading.time_field, TIME_NAMES))
    return [
        given or next((by_name[name] for name in usual.split() if name in by_name), None)
        for given, usual in roles
    ]


def choose_preset(fields: Sequence[str], syntax: Syntax, reading: Reading) -> Preset | None:
    """The preset that reads such records, with the user's fields in place of its own."""
    known = _Known(fields, syntax)
    named_all = reading.src_field and reading.dst_field and reading.time_field
    presets = [] if named_all and reading.format == "auto" else candidates(reading, syntax)
    adjusted = [with_user_fields(preset, reading) for preset in presets]
    for preset, chosen in zip(presets, adjusted, strict=True):
        signed = preset.signature and all(map(known.has, preset.signature))
        if known.has_edge(preset) or signed or known.any(preset.never):
            return chosen
    if reading.format in ("auto", PLAIN.name) and (plain := _plain(fields, known, reading)):
        return plain
    return next((chosen for chosen in adjusted if known.has_edge(chosen)), None)


def what_is_missing(fields: Sequence[str], syntax: Syntax, reading: Reading) -> tuple[bool, str]:
    """For fields that no preset fits: whether they have both ends, and what to tell the user."""
    known = _Known(fields, syntax)
    roles = dict(zip(("src", "dst", "time"), plain_fields(fields, reading), strict=True))
    lacking = [role for role, field in roles.items() if not (field and known.has(field))]
    if any(known.any(p.src) and known.any(p.dst) for p in candidates(reading, syntax)):
        lacking = ["time"]
    words = {"src": "source", "dst": "destination", "time": "time"}
    what = ", no ".join(words[role] + (f" {roles[role]!r}" if roles[role] else "") for role in lacking)
    advice = "give " + ", ".join(f"--{role}-field" for role in lacking)
    if reading.format not in ("auto", PLAIN.name):
        what, advice = f"{reading.format} record", "check --format"
    return lacking == ["time"], f"no {what} in the fields {listing(fields)}; {advice}"


def listing(fields: Sequence[str]) -> str:
    shown = [field[:40] if field.isprintable() else repr(field[:40]) for field in fields[:_MOST_LISTED]]
    more = f" and {len(fields) - _MOST_LISTED} more" if len(fields) > _MOST_LISTED else ""
    return (", ".join(shown) or "(none)") + more


def column_number(field: str, columns: Sequence[str]) -> int | None:
    """The index of the column that a field names, exactly, loosely or by its number from 1."""
    if field in columns:
        return columns.index(field)
    if field.isdecimal():
        return int(field) - 1 if 1 <= int(field[:9]) <= len(columns) else None
    return next((n for n, column in enumerate(columns) if simplified(column) == simplified(field)), None)


class _Known:
    def __init__(self, fields: Sequence[str], syntax: Syntax) -> None:
        self._fields = fields
        self._is_table = syntax == "table"
        self._names = {field.lower() for field in fields}

    def has(self, field: str) -> bool:
        if field.lower() in self._names:
            return True
        parts = field.split("+")
        return self._is_table and all(column_number(part, self._fields) is not None for part in parts)

    def any(self, fields: Iterable[str]) -> bool:
        return any(field.lower() in self._names for field in fields)

    def has_edge(self, preset: Preset) -> bool:
        return self.any(preset.src) and self.any(preset.dst) and self.any(preset.time)


def _plain(fields: Sequence[str], known: _Known, reading: Reading) -> Preset | None:
    src, dst, time = plain_fields(fields, reading)
    if not (src and dst and time and all(map(known.has, (src, dst, time)))):
        return None
    suffix = _UNIT_SUFFIX.search(time)
    units = ((time, suffix[1].lower()),) if suffix else ()
    return replace(PLAIN, src=(src,), dst=(dst,), time=(time,), units=units)
