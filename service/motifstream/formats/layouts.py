"""A layout is a preset bound to a syntax: it finds the preset's fields in the records that fit it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.formats.assembly import Fields, text_fields
from motifstream.formats.columns import Column, Spelling, spellings_of
from motifstream.formats.matching import column_number
from motifstream.formats.presets import PLAIN, Preset
from motifstream.formats.reading import Reading
from motifstream.formats.scan.buffer import Buffer
from motifstream.formats.scan.frames import END, LINE, OBJECT, START
from motifstream.formats.scan.objects import locate_in_objects
from motifstream.formats.scan.rows import locate_in_rows
from motifstream.formats.scan.trie import build_trie

_DELIMITER_NAMES = {" ": "blanks", "\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}


@dataclass(frozen=True)
class Records:
    """A buffer and its table of records."""

    buffer: Buffer
    table: Ints

    def bounds(self, records: Ints) -> tuple[Ints, Ints]:
        return self.table[START][records], self.table[END][records]

    def raw(self, record: int) -> bytes:
        return self.buffer.data[self.table[START, record] : self.table[END, record]]


class Layout(Protocol):
    kind: int
    preset: Preset

    def describe(self) -> str: ...

    def locate(self, batch: Records, records: Ints) -> tuple[Fields, Bools]:
        """The fields of those records, and which of the records are of this layout."""


def no_spans(slots: int, records: int) -> Ints:
    return np.full((slots, 2, records), -1, np.int64)


def title(preset: Preset, syntax: str, names: list[str]) -> str:
    """Such as `zeek JSON`; the fields are named where they are not the preset's usual ones."""
    usual = preset.addresses or names == ["src", "dst", "time"]
    shown = [name if name.isprintable() else repr(name) for name in names]
    return f"{preset.name} {syntax}" + ("" if usual else " ({} → {} at {})".format(*shown))


class ObjectLayout:
    kind = OBJECT

    def __init__(self, preset: Preset, reading: Reading) -> None:
        self.preset = preset
        self._names = [*text_fields(preset, reading), *preset.time]
        self._slots = {name: n for n, name in enumerate(dict.fromkeys(map(str.lower, self._names)))}
        self._trie = build_trie(
            {form: self._slots[name.lower()] for name in self._names for form in spellings_of(name)}
        )

    def describe(self) -> str:
        return title(self.preset, "JSON", [self.preset.src[0], self.preset.dst[0], self.preset.time[0]])

    def locate(self, batch: Records, records: Ints) -> tuple[Fields, Bools]:
        spans, sound = no_spans(len(self._slots), len(records)), np.empty(len(records), np.bool_)
        locate_in_objects(batch.buffer.array, *batch.bounds(records), *self._trie, spans, sound)
        by_slot = [Column(batch.buffer, starts, ends, Spelling.JSON) for starts, ends in spans]
        columns = {name: by_slot[self._slots[name.lower()]] for name in self._names}
        fields, preset = Fields(records, columns, columns), self.preset
        if preset.name == PLAIN.name:  # its names are common ones, so it takes only records with all three
            return fields, sound & fields.has_any(preset.src) & fields.has_any(preset.dst) & fields.has_any(
                preset.time
            )
        marks = (*preset.src, *preset.dst, *preset.never, *dict(preset.only), *dict(preset.implies))
        return fields, sound & fields.has_any(marks)


class RowLayout:
    """Rows with these columns. Where `exact` is false, a row may stop after the last column it needs."""

    kind = LINE

    def __init__(self, preset: Preset, reading: Reading, columns: list[str], delimiter: str, exact: bool):
        self.preset, self.columns, self.delimiter = preset, columns, delimiter
        self.places: dict[str, tuple[int, int]] = {}  # each field's first and last column
        for name in (*text_fields(preset, reading), *preset.time):
            parts = [name] if name in columns else name.split("+")
            first, last = column_number(parts[0], columns), column_number(parts[-1], columns)
            if first is not None and last is not None and first <= last:
                self.places[name] = first, last
        wanted = sorted({column for place in self.places.values() for column in place})
        self._slots = np.full(len(columns), -1, np.int64)
        self._slots[wanted] = range(len(wanted))
        self._main = [self._first_place(names) for names in (preset.src, preset.dst, preset.time)]
        self.least_cells = len(columns) if exact else 1 + max(last for _, last in self._main)

    @property
    def main_columns(self) -> list[int]:
        return [last for _, last in self._main]

    def describe(self) -> str:
        names = ["+".join(self.columns[first : last + 1]) for first, last in self._main]
        names = [f"column {name}" if name[:1].isdecimal() else name for name in names]
        return title(self.preset, f"text split by {_DELIMITER_NAMES[self.delimiter]}", names)

    def locate(self, batch: Records, records: Ints) -> tuple[Fields, Bools]:
        slots = self._slots
        spans, widths = no_spans(slots.max() + 1, len(records)), np.empty((2, len(records)), np.int64)
        locate_in_rows(batch.buffer.array, *batch.bounds(records), ord(self.delimiter), slots, spans, widths)
        columns = {}
        for name, (first, last) in self.places.items():
            ends = spans[slots[last], 1]
            starts = spans[slots[first], 0] if first == last else np.minimum(spans[slots[first], 0], ends)
            columns[name] = Column(batch.buffer, starts, ends, Spelling.CELL)
        fitting = (widths[0] >= self.least_cells) & (widths[1] <= len(self.columns))
        return Fields(records, columns, columns, decimal_comma=self.delimiter == ";"), fitting

    def _first_place(self, names: tuple[str, ...]) -> tuple[int, int]:
        return next((self.places[name] for name in names if name in self.places), (0, 0))
