"""Turns the chosen columns into edges, and records the reason for each record that gives none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.edges import Edges
from motifstream.formats.columns import Column, Fields, Numbers
from motifstream.formats.decoded import (
    FILTERED,
    IMPOSSIBLE_TIME,
    MALFORMED,
    NO_ADDRESS,
    NO_TIME,
    OTHER_EVENT,
    TOO_LARGE,
    Format,
    Outcomes,
    quote,
    shown,
)
from motifstream.formats.limits import MAX_NAME_BYTES
from motifstream.formats.presets import Preset
from motifstream.formats.reading import Reading
from motifstream.formats.scan.times import ABSENT, IMPOSSIBLE, INFERRED
from motifstream.formats.step4_choose.by_names import Choice, label
from motifstream.formats.step5_convert.dates import OTHER_UNIT, UNREADABLE
from motifstream.formats.step5_convert.filters import Filter
from motifstream.formats.step5_convert.nodes import (
    MISSING,
    NOT_AN_ADDRESS,
    TOO_LONG,
    UNDECODABLE,
    NameReader,
    joined_keys,
)
from motifstream.formats.step5_convert.times import COMPLAINTS, TimeReader, joined, mask_of, unit_code
from motifstream.node_keys import Names, key_of
from motifstream.units import MAX_TIME_NS, SECOND

_LAST_FLOW_TIME_NS = 2**32 * SECOND
_UNSPECIFIED = (key_of("0.0.0.0"), key_of("::"), MISSING)
NODE_FAULTS = {
    MISSING: (NO_ADDRESS, "is empty or absent"),
    NOT_AN_ADDRESS: (NO_ADDRESS, "is not an IP address"),
    TOO_LONG: (TOO_LARGE, f"is longer than {MAX_NAME_BYTES} bytes"),
    UNDECODABLE: (MALFORMED, "is not text in UTF-8; for a file, give --encoding"),
}


class _End(NamedTuple):
    """The node keys of one end of the edges, which is either their sources or their destinations."""

    keys: Ints
    parts: list[Ints]  # for a node joined from several fields, the keys of each part, which filters test


class _Sieve:
    """Tracks which records have passed every check so far.

    A record is counted as skipped only for the first check that it fails. `is_whole` says that none has
    failed.
    """

    def __init__(self, fields: Fields, outcomes: Outcomes) -> None:
        self.fields, self.outcomes = fields, outcomes
        self.kept = np.ones(len(fields.records), np.bool_)
        self.is_whole = True

    def drop(self, failing: Bools, reason: str, names: Sequence[str], why: str) -> None:
        """Skip the `failing` records that are still kept, quoting a field in `names` before `why`."""
        failing = failing & self.kept
        if failing.any():
            self.outcomes.skip_all(
                reason, self.fields.records, failing, lambda row: f"{self._show(names, row)} {why}"
            )
            self.kept &= ~failing
            self.is_whole = False

    def _show(self, names: Sequence[str], row: int) -> str:
        for name in names:
            parts = _columns(self.fields, name)
            if raw := b" ".join(part.raw(row) for part in parts if part.present()[row]):
                return f"{label(name)} {quote(raw)}"
        return label(names[0])


@dataclass(frozen=True)
class Converter:
    """Runs step 5, with the readers of names and times and the filters of one stream or file."""

    reading: Reading
    nodes: NameReader
    times: TimeReader
    filters: Sequence[Filter]

    def convert(self, choice: Choice, syntax: str, fields: Fields, outcomes: Outcomes) -> None:
        """Add to the outcomes the edge of each record, or the reason for which it has none."""
        if not len(fields.records):
            return
        preset, sieve = choice.preset, _Sieve(fields, outcomes)
        found = Format(choice.describe(syntax), preset.lateness_ns)
        if choice.other_event:
            why = f"a record with the field {shown(choice.other_event)} is of another log, and not a flow"
            outcomes.skip(OTHER_EVENT, int(fields.records[0]), why, len(fields.records))
            outcomes.note_format(found, gave_edges=False)
            return
        self._select(preset, sieve)
        src, dst = self._ends(preset, sieve)
        edges, records, kept = Edges(src, dst, self._times(preset, sieve)), fields.records, sieve.kept
        if self.reading.add_reply:
            answered = kept & (src != dst) & (edges.time < MAX_TIME_NS)
            for name, values in preset.unanswered:
                if name in fields.columns:
                    answered &= ~fields.columns[name].is_one_of(values)
            # One nanosecond later, since under strict ties a reply has to follow its request.
            edges = Edges(_weave(src, dst), _weave(dst, src), _weave(edges.time, edges.time + 1))
            records, kept = records.repeat(2), np.column_stack([kept, answered]).ravel()
        if self.reading.add_reply or not sieve.is_whole:
            edges, records = edges[kept], records[kept]
        outcomes.keep(edges, records)
        outcomes.note_format(found, gave_edges=len(edges) > 0)

    def _select(self, preset: Preset, sieve: _Sieve) -> None:
        """Drop records that are not flows, and those that fail a filter on a field other than the ends."""
        columns = sieve.fields.columns
        for name, values in preset.only:
            if name in columns:
                failing = columns[name].present() & ~columns[name].is_one_of(values)
                sieve.drop(
                    failing, OTHER_EVENT, [name], f"marks an event that is not a new {preset.name} flow"
                )
        for one in self.filters:
            if one.field in columns and one.field not in ("src", "dst"):
                _apply(one, one.matches_column(columns[one.field], self.nodes), [one.field], sieve)
            elif one.field not in ("src", "dst"):
                _apply(one, np.zeros_like(sieve.kept), [one.field], sieve)

    def _ends(self, preset: Preset, sieve: _Sieve) -> tuple[Ints, Ints]:
        """Return the source and destination keys. Drop records whose ends are unusable or filtered out."""
        part_names: Names = {}
        src, dst = (self._end(names, preset, sieve, part_names) for names in (preset.src, preset.dst))
        if (
            preset.dual_stack
            and (unused := np.isin(src.keys, _UNSPECIFIED) & np.isin(dst.keys, _UNSPECIFIED)).any()
        ):
            for end, names in ((src, preset.src), (dst, preset.dst)):
                ipv6 = self._end(names[1:], preset, sieve, part_names).keys
                np.copyto(end.keys, ipv6, where=unused & (ipv6 != MISSING))
        for role, end, names in (("src", src, preset.src), ("dst", dst, preset.dst)):
            if end.keys.max() >= MISSING:
                for fault, (reason, why) in NODE_FAULTS.items():
                    advice = _any_name_advice(preset, sieve.fields) if fault == NOT_AN_ADDRESS else ""
                    sieve.drop(end.keys == fault, reason, names, why + advice)
            for one in self.filters:
                if one.field == role:
                    matches = [one.matches_nodes(part, part_names) for part in end.parts]
                    matches.append(one.matches_nodes(end.keys, sieve.outcomes.names))
                    _apply(one, np.logical_or.reduce(matches), names, sieve)
        return src.keys, dst.keys

    def _end(self, names: Sequence[str], preset: Preset, sieve: _Sieve, part_names: Names) -> _End:
        """Take each node from the first of the fields that has a value."""
        keys = None
        for columns in filter(None, (_columns(sieve.fields, name) for name in names)):
            if len(columns) > 1:
                parts = [self.nodes.keys(column, False, part_names) for column in columns]
                return _End(joined_keys(parts, part_names, sieve.outcomes.names), parts)
            if keys is None:
                keys = self.nodes.keys(columns[0], preset.addresses, sieve.outcomes.names)
            elif len(rows := np.flatnonzero(keys == MISSING)):
                keys[rows] = self.nodes.keys(columns[0].take(rows), preset.addresses, sieve.outcomes.names)
        return _End(np.full(len(sieve.kept), MISSING) if keys is None else keys, [])

    def _times(self, preset: Preset, sieve: _Sieve) -> Ints:
        """Take each time from the first of the fields that has one."""
        found = None
        for name in preset.time:
            if not (columns := _columns(sieve.fields, name)):
                continue
            if found is None:
                found = self._read_times(name, columns, preset, sieve.kept, sieve)
            else:
                times, notation, _ = found
                wanted = sieve.kept & (
                    (notation == ABSENT) | (notation == UNREADABLE) & ("+" in preset.time[0])
                )
                if wanted.any():
                    more_times, more_notation, _ = self._read_times(name, columns, preset, wanted, sieve)
                    times[wanted], notation[wanted] = more_times[wanted], more_notation[wanted]
                    found = times, notation, mask_of(notation)
            if found[2] < 1 << ABSENT:
                break
        times, notation, notation_mask = found or (
            np.zeros(len(sieve.kept), np.int64),
            np.array(ABSENT),
            1 << ABSENT,
        )
        for code in (code for code in range(notation_mask.bit_length()) if notation_mask >> code & 1):
            if code < ABSENT:
                self.times.seen.add(code)
            elif code == ABSENT:
                sieve.drop(notation == code, NO_TIME, preset.time, "is empty, zero or absent")
            else:
                reason = IMPOSSIBLE_TIME if code in (IMPOSSIBLE, OTHER_UNIT) else MALFORMED
                sieve.drop(notation == code, reason, preset.time, COMPLAINTS[code])
        return times

    def _read_times(
        self, name: str, columns: list[Column | Numbers], preset: Preset, wanted: Bools, sieve: _Sieve
    ) -> tuple[Ints, Ints, int]:
        """Read one time field as `TimeReader.read` does, and apply the preset's range of times.

        Rows that are not `wanted` are marked ABSENT, so that they do not affect the file's inferred unit.
        """
        unit = unit_for(name, preset, self.reading)
        column = columns[0] if len(columns) == 1 else joined(columns)
        times, notation, notation_mask = self.times.read(column, unit, sieve.fields.decimal_comma)
        if not (sieve.is_whole and wanted is sieve.kept):
            notation[~wanted] = ABSENT
            notation_mask = mask_of(notation)
        if preset.flow_time and not (times.min() > 0 and times.max() <= _LAST_FLOW_TIME_NS):
            readable = notation < ABSENT
            notation[readable & ((times < 0) | (times > _LAST_FLOW_TIME_NS))] = IMPOSSIBLE
            notation[readable & (times == 0)] = ABSENT
            notation_mask = mask_of(notation)
        return (
            times,
            notation,
            self.times.check_units(notation, notation_mask) if unit <= INFERRED else notation_mask,
        )


def unit_for(name: str, preset: Preset, reading: Reading) -> int:
    """Return the unit code of a time field: the user's, or else the preset's, or else INFERRED."""
    return unit_code(reading.time_unit or dict(preset.units).get(name))


def _columns(fields: Fields, name: str) -> list[Column | Numbers]:
    """Return a field's column, or those of its parts if it is joined, or none if any is absent."""
    names = [name] if name in fields.columns else name.split("+")
    return [fields.columns[part] for part in names] if all(part in fields.columns for part in names) else []


def _apply(one: Filter, matches: Bools, names: Sequence[str], sieve: _Sieve) -> None:
    one.has_matched = one.has_matched or bool(matches.any())
    why = "matches --exclude" if one.excludes else "does not match --where"
    sieve.drop(matches if one.excludes else ~matches, FILTERED, names, why)


def _any_name_advice(preset: Preset, fields: Fields) -> str:
    src, dst = (
        next(filter(fields.columns.__contains__, names), names[0]) for names in (preset.src, preset.dst)
    )
    return f"; to take any name for a node, give --src-field {shown(src)} --dst-field {shown(dst)}"


def _weave(even: Ints, odd: Ints) -> Ints:
    """Interleave two arrays, so that each reply comes right after its request."""
    return np.column_stack([even, odd]).ravel()
