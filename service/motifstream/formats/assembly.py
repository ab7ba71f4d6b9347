"""Applies a preset to columns of fields: which records are edges, and why the others are not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.edges import Edges
from motifstream.formats.columns import Column, Numbers
from motifstream.formats.dates import OTHER_UNIT
from motifstream.formats.decoded import (
    FILTERED,
    IMPOSSIBLE_TIME,
    MALFORMED,
    NO_ADDRESS,
    NO_TIME,
    OTHER_EVENT,
    TOO_LARGE,
    Findings,
    quote,
)
from motifstream.formats.limits import MAX_NAME_BYTES
from motifstream.formats.names import MISSING, NOT_AN_ADDRESS, TOO_LONG, UNDECODABLE, NameReader
from motifstream.formats.presets import Preset
from motifstream.formats.reading import Reading
from motifstream.formats.scan.times import ABSENT, IMPOSSIBLE, INFERRED
from motifstream.formats.times import COMPLAINTS, TimeReader, unit_code
from motifstream.units import MAX_TIME_NS, SECOND

_LAST_FLOW_TIME_NS = 2**32 * SECOND
_NODE_FAULTS = {
    MISSING: (NO_ADDRESS, "is empty or absent"),
    NOT_AN_ADDRESS: (NO_ADDRESS, "is not an IP address"),
    TOO_LONG: (TOO_LARGE, f"is longer than {MAX_NAME_BYTES} bytes"),
    UNDECODABLE: (MALFORMED, "is not text in UTF-8; for a file, give --encoding"),
}


@dataclass(frozen=True)
class Fields:
    """Some records of a batch, by field. A field that none of them can have is left out."""

    records: Ints
    texts: Mapping[str, Column]
    times: Mapping[str, Column | Numbers]
    decimal_comma: bool = False

    def has_any(self, names: tuple[str, ...]) -> Bools:
        found = np.zeros(len(self.records), np.bool_)
        for name in names:
            if column := self.texts.get(name) or self.times.get(name):
                found |= column.present()
        return found

    def is_one_of(self, name: str, values: tuple[str, ...]) -> Bools:
        return self.texts[name].is_one_of(values) if name in self.texts else self.has_any(())

    def show(self, names: tuple[str, ...], row: int) -> str:
        """The first of these fields that has a value in the row, for a message."""
        for name in names:
            column = self.times.get(name) or self.texts.get(name)
            if column and column.present()[row] and column.raw(row):
                return f"{_label(name)} {quote(column.raw(row))}"
        return _label(names[0])


def text_fields(preset: Preset, reading: Reading) -> list[str]:
    """Every field but the time that a preset and a reading look at."""
    tests = (*preset.only, *preset.implies, *reading.where, *(preset.unanswered if reading.add_reply else ()))
    implied = (name for _, names in preset.implies for name in names)
    return list(dict.fromkeys((*preset.src, *preset.dst, *preset.never, *dict(tests), *implied)))


class _Sieve:
    """The records that are still taken for edges. Each leaves for the first reason that applies to it."""

    def __init__(self, records: Ints, kept: Bools, findings: Findings) -> None:
        self.kept = kept.copy()
        self.findings = findings
        self._records = records

    def drop(self, failing: Bools, reason: str, explain: Callable[[int], str]) -> None:
        self.findings.skip_all(reason, self._records, failing & self.kept, explain)
        self.kept &= ~failing

    def drop_by(self, failing: Bools, reason: str, fields: Fields, names: tuple[str, ...], why: str) -> None:
        self.drop(failing, reason, lambda row: f"{fields.show(names, row)} {why}")


@dataclass(frozen=True)
class Assembler:
    reading: Reading
    names: NameReader
    times: TimeReader

    def assemble(self, preset: Preset, fields: Fields, chosen: Bools, findings: Findings) -> None:
        """Add to the findings the edge of each chosen record, or the reason for which it has none."""
        sieve = _Sieve(fields.records, chosen, findings)
        self._select(preset, fields, sieve)
        src, dst = (self._nodes(names, preset, fields, sieve) for names in (preset.src, preset.dst))
        edges, records = Edges(src, dst, self._times(preset, fields, sieve)), fields.records
        kept = sieve.kept
        if self.reading.add_reply:
            answered = kept & (src != dst) & (edges.time < MAX_TIME_NS)
            for name, values in preset.unanswered:
                answered &= ~fields.is_one_of(name, values)
            # One nanosecond later, since under strict ties a reply has to follow its request.
            edges = Edges(_weave(src, dst), _weave(dst, src), _weave(edges.time, edges.time + 1))
            records, kept = records.repeat(2), np.column_stack([kept, answered]).ravel()
        if not kept.all():
            edges, records = edges[kept], records[kept]
        findings.keep(edges, records)

    def _select(self, preset: Preset, fields: Fields, sieve: _Sieve) -> None:
        other = f"marks an event that is not a {preset.name} flow"
        for name, values in preset.only:
            failing = fields.has_any((name,)) & ~fields.is_one_of(name, values)
            sieve.drop_by(failing, OTHER_EVENT, fields, (name,), other)
        if preset.never:
            sieve.drop_by(fields.has_any(preset.never), OTHER_EVENT, fields, preset.never, other)
        for name, implied in preset.implies:
            failing = fields.has_any((name,)) & ~fields.has_any(implied)
            sieve.drop_by(failing, OTHER_EVENT, fields, (name,), f"without {implied[0]} {other}")
        for name, values in self.reading.where:
            sieve.drop_by(
                ~fields.is_one_of(name, values), FILTERED, fields, (name,), "does not match --where"
            )

    def _nodes(self, names: tuple[str, ...], preset: Preset, fields: Fields, sieve: _Sieve) -> Ints:
        keys = np.full(len(fields.records), MISSING)
        for name in names:
            if name in fields.texts:
                found = self.names.keys(fields.texts[name], preset.addresses, sieve.findings.names)
                np.copyto(keys, found, where=keys == MISSING)
                if keys.max() < MISSING:
                    return keys
        for fault, (reason, why) in _NODE_FAULTS.items():
            sieve.drop_by(keys == fault, reason, fields, names, why)
        return keys

    def _times(self, preset: Preset, fields: Fields, sieve: _Sieve) -> Ints:
        times, written = np.zeros(len(fields.records), np.int64), np.full(len(fields.records), ABSENT)
        for name in preset.time:
            wanted = (written == ABSENT) & sieve.kept
            if name in fields.times and wanted.any():
                found, found_written = self._read_times(name, preset, fields, wanted)
                np.copyto(times, found, where=wanted)
                np.copyto(written, found_written, where=wanted)
        for how in np.flatnonzero(np.bincount(written[sieve.kept])).tolist():
            if how < ABSENT:
                self.times.seen.add(how)
            elif how == ABSENT:
                sieve.drop_by(written == how, NO_TIME, fields, preset.time, "is empty, zero or absent")
            else:
                reason = IMPOSSIBLE_TIME if how in (IMPOSSIBLE, OTHER_UNIT) else MALFORMED
                sieve.drop_by(written == how, reason, fields, preset.time, COMPLAINTS[how])
        return times

    def _read_times(self, name: str, preset: Preset, fields: Fields, wanted: Bools) -> tuple[Ints, Ints]:
        unit = unit_for(name, preset, self.reading)
        times, written = self.times.read(fields.times[name], unit, fields.decimal_comma)
        written[~wanted] = ABSENT
        if preset.flow_time:
            readable = written < ABSENT
            written[readable & ((times < 0) | (times > _LAST_FLOW_TIME_NS))] = IMPOSSIBLE
            written[readable & (times == 0)] = ABSENT
        if unit == INFERRED:
            self.times.check_units(written)
        return times, written


def unit_for(name: str, preset: Preset, reading: Reading) -> int:
    return unit_code(reading.time_unit or dict(preset.units).get(name))


def _weave(even: Ints, odd: Ints) -> Ints:
    return np.column_stack([even, odd]).ravel()


def _label(field: str) -> str:
    return f"column {field}" if field[:1].isdecimal() else field if field.isprintable() else repr(field)
