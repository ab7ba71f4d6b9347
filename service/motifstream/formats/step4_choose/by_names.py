"""Chooses the source, destination and time by the field names in a record or a header.

The user's options come first, then the presets of known producers, and then the common names in `vocabulary`.
A record may be nested under a key, as in `{"payload": {"src": ...}}`, so each prefix of the dotted names is
tried, starting with the least deeply nested.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from motifstream.errors import UsageError
from motifstream.formats.decoded import NO_ADDRESS, NO_TIME, Refusal, shown
from motifstream.formats.presets import PLAIN, PRESETS, Preset, Syntax
from motifstream.formats.reading import Reading
from motifstream.formats.step4_choose.vocabulary import is_specific_source, simplified, usual_ends, usual_time

_UNIT_SUFFIX = re.compile(r"(?:[_ (\[]|time|stamp|start)(ms|us|ns)[)\]]?$", re.IGNORECASE)
_MOST_LISTED = 24
_MOST_PREFIXES = 64
_ROLES = {"src": "source", "dst": "destination", "time": "time"}


class Choice(NamedTuple):
    """The result of step 4: which fields make the edge, and where each wanted field is found."""

    preset: Preset  # with the chosen fields in place of its own
    places: tuple[tuple[str, int], ...]  # each wanted field that is there, and its index among the names
    other_event: str | None = None  # the field that shows such records to be no flows

    def describe(self, syntax: str) -> str:
        """Describe the format for the user, as in `zeek JSON`, naming the fields if they are unusual."""
        names = [self.preset.src[0], self.preset.dst[0], self.preset.time[0]]
        usual = self.preset.addresses or names == list(_ROLES)
        return f"{self.preset.name} {syntax}" + (
            "" if usual else " ({} → {} at {})".format(*map(label, names))
        )


def label(field: str) -> str:
    return f"column {shown(field)}" if field[:1].isdecimal() else shown(field)


class FieldNames:
    """Looks up fields among a record's names under one prefix, such as `payload.`.

    A field that the user named is also looked for without the prefix.
    """

    def __init__(self, fields: Sequence[str], is_table: bool, reading: Reading, prefix: str = "") -> None:
        self.fields, self.prefix, self._is_table = fields, prefix, is_table
        self.inner = [field[len(prefix) :] for field in fields if field.startswith(prefix)]
        self.given = set(reading.named_fields)
        self._exact = {field: place for place, field in reversed(list(enumerate(fields)))}
        self._lower = {field.lower(): place for place, field in reversed(list(enumerate(fields)))}

    def find(self, field: str) -> int | None:
        """Return the index of a field. In a table the user may name it loosely, or by its number from 1."""
        for name in (self.prefix + field, field) if field in self.given else (self.prefix + field,):
            if (place := self._exact.get(name, self._lower.get(name.lower()))) is not None:
                return place
        if not (self._is_table and field in self.given) or "+" in field:
            return None
        if field.isdecimal():
            return int(field) - 1 if 1 <= int(field[:9]) <= len(self.fields) else None
        return next((n for n, name in enumerate(self.fields) if simplified(name) == simplified(field)), None)

    def has(self, field: str) -> bool:
        """Whether the field is present. For one that is joined, as in `date+time`, its parts count."""
        # In JSON a part may belong to the envelope.
        enough = all if self._is_table else any
        parts = field.split("+") if "+" in field else ()
        return self.find(field) is not None or (
            bool(parts) and enough(self.find(p) is not None for p in parts)
        )

    def has_edge(self, preset: Preset) -> bool:
        return all(any(map(self.has, names)) for names in (preset.src, preset.dst, preset.time))


def candidates(reading: Reading, syntaxes: Sequence[Syntax]) -> list[Preset]:
    """Return the presets that have one of these syntaxes and that --format allows."""
    return [
        p
        for syntax in syntaxes
        for p in PRESETS
        if syntax in p.syntaxes and reading.format in ("auto", p.name)
    ]


def with_user_fields(preset: Preset, reading: Reading) -> Preset:
    if reading.src_field:
        preset = replace(preset, src=(reading.src_field,), addresses=False, dual_stack=False)
    if reading.dst_field:
        preset = replace(preset, dst=(reading.dst_field,), addresses=False, dual_stack=False)
    if reading.time_field:
        preset = replace(preset, time=(reading.time_field,))
    return preset


def choose(fields: Sequence[str], syntaxes: Sequence[Syntax], reading: Reading) -> Choice | None:
    """Return how to read records with these fields, or None if no edge can be found in them.

    Raise UsageError if the choice is ambiguous.
    """
    is_table = "table" in syntaxes
    for prefixes in _prefixes_by_depth(fields) if "json" in syntaxes else [[""]]:
        scopes = [FieldNames(fields, is_table, reading, prefix) for prefix in prefixes]
        found = [(preset, names) for names in scopes if (preset := _preset_for(names, syntaxes, reading))]
        if len(found) > 1:
            keys = [shown(names.prefix) for _, names in found]
            src, dst, time = (
                keys[0] + shown(role[0]) for role in (found[0][0].src, found[0][0].dst, found[0][0].time)
            )
            raise UsageError(
                f"there is a record under each of {', '.join(key[:-1] for key in keys)}; name one, as in "
                f"--src-field {src} --dst-field {dst} --time-field {time}"
            )
        if found:
            return placed(*found[0], reading)
    return None


def _prefixes_by_depth(fields: Sequence[str]) -> list[list[str]]:
    """Return the prefixes under which a record may be nested, grouped by depth from the top."""
    # Debezium's `before` holds a row's old values, so it is never taken for the record.
    found = dict.fromkeys(field[: dot.end()] for field in fields for dot in re.finditer(r"\.", field[:256]))
    prefixes = sorted(
        (p for p in found if "before" not in p.split(".")), key=lambda prefix: prefix.count(".")
    )
    by_depth: dict[int, list[str]] = {0: [""]}
    for prefix in prefixes[:_MOST_PREFIXES]:
        by_depth.setdefault(prefix.count("."), []).append(prefix)
    return list(by_depth.values())


def _preset_for(names: FieldNames, syntaxes: Sequence[Syntax], reading: Reading) -> Preset | None:
    """Return the preset that fits these names, or None.

    A producer's preset is tried first, then plain names, and last a preset that the user's fields complete.
    """
    presets = [] if all(reading.edge_fields) and reading.format == "auto" else candidates(reading, syntaxes)
    for preset in presets:
        signed = any(all(map(names.has, signature.split())) for signature in preset.signatures)
        whole = names.has_edge(preset) and all(map(names.has, preset.required))
        if whole or signed or any(map(names.has, preset.never)):
            return with_user_fields(preset, reading)
    if reading.format in ("auto", PLAIN.name):
        src, dst, time = plain_fields(names.inner, reading)
        if not time and names.prefix and src and is_specific_source(src):  # use the envelope's time
            time = usual_time([field for field in names.fields if "." not in field])
            names.given.add(time or "")
        if src and dst and time and all(map(names.has, (src, dst, time))):
            return plain_preset(src, dst, time)
    adjusted = (with_user_fields(preset, reading) for preset in presets if any(reading.edge_fields))
    return next((p for p in adjusted if names.has_edge(p) and all(map(names.has, p.required))), None)


def plain_fields(fields: Sequence[str], reading: Reading) -> tuple[str | None, str | None, str | None]:
    """Return the source, destination and time: as the user named them, or else by their usual names."""
    src, dst = usual_ends(fields)
    return reading.src_field or src, reading.dst_field or dst, reading.time_field or usual_time(fields)


def plain_preset(src: str, dst: str, time: str) -> Preset:
    """Make a preset for three fields. The time's name may imply its unit, as `time_ms` does."""
    suffix = _UNIT_SUFFIX.search(time)
    unit = suffix[1].lower() if suffix else "date" if re.search("date|day", time, re.IGNORECASE) else None
    return replace(PLAIN, src=(src,), dst=(dst,), time=(time,), units=((time, unit),) if unit else ())


def wanted_fields(preset: Preset, reading: Reading) -> list[str]:
    """List every field that converting will look at."""
    chosen = (*preset.src, *preset.dst, *preset.time)
    tested = dict((*preset.only, *(preset.unanswered if reading.add_reply else ())))
    parts = (part for field in chosen for part in field.split("+"))
    return list(dict.fromkeys((*chosen, *parts, *tested, *reading.filtered_fields)))


def as_read(preset: Preset, reading: Reading) -> Preset:
    """Return the preset, with the exporter's fields in place of the source if `reading` asks for that."""
    if not reading.exporter_as_source:
        return preset
    return replace(preset, src=(*preset.exporter, "exporter"), addresses=False, dual_stack=False)


def placed(preset: Preset, names: FieldNames, reading: Reading) -> Choice:
    """Make a Choice by finding the index of each wanted field. Raise UsageError if an end's name repeats."""
    preset = as_read(preset, reading)
    places = {
        field: place for field in wanted_fields(preset, reading) if (place := names.find(field)) is not None
    }
    for field in (*preset.src, *preset.dst):
        twins = [
            str(n) for n, name in enumerate(names.fields, 1) if name.lower() == (names.prefix + field).lower()
        ]
        if len(twins) > 1 and len({names.fields[int(n) - 1] for n in twins}) == 1:
            raise UsageError(
                f"columns {' and '.join(twins)} have the same name, {shown(field)}; give column numbers, "
                f"as in --src-field {twins[0]} --dst-field {twins[1]}"
            )
    return Choice(preset, tuple(places.items()), _other_event(preset, names))


def _other_event(preset: Preset, names: FieldNames) -> str | None:
    """Return a field which shows that these records are not flows, or None if there is none."""
    if preset.flow_fields and names.has("uid") and not any(map(names.has, preset.flow_fields)):
        common = set(map(simplified, preset.common))
        return next((field for field in names.inner if simplified(field) not in common | {"id"}), None)
    return next(filter(names.has, preset.never), None)


def what_is_missing(fields: Sequence[str], syntaxes: Sequence[Syntax], reading: Reading) -> Refusal:
    """Explain which of the source, destination and time could not be found, and which flag helps."""
    names = FieldNames(fields, "table" in syntaxes, reading)
    roles = dict(zip(_ROLES, plain_fields(fields, reading), strict=True))
    lacking = [role for role, field in roles.items() if not (field and names.has(field))]
    for preset in candidates(reading, syntaxes):
        if any(map(names.has, preset.src)) and any(map(names.has, preset.dst)):
            lacking = ["time"]
    what = ", no ".join(_ROLES[role] + (f" {roles[role]!r}" if roles[role] else "") for role in lacking)
    advice = "give " + ", ".join(f"--{role}-field" for role in lacking)
    if reading.format not in ("auto", PLAIN.name):
        what, advice = f"{reading.format} record", "check --format"
    reason = NO_TIME if lacking == ["time"] else NO_ADDRESS
    return Refusal(reason, f"no {what} in the fields {listing(fields)}; {advice}")


def listing(fields: Sequence[str]) -> str:
    more = f" and {len(fields) - _MOST_LISTED} more" if len(fields) > _MOST_LISTED else ""
    return (", ".join(map(shown, fields[:_MOST_LISTED])) or "(none)") + more
