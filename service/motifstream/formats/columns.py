"""Columns that hold one field of many records, whatever the format. Step 3 makes them for step 5."""

import functools
import json
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Self

import numpy as np

from motifkernels.arrays import Bools, Bytes, Ints
from motifstream.formats.scan.trie import Trie, build_trie, match_spans


class Spelling(Enum):
    """How a column's bytes encode its values, and so what must be undone to get their text."""

    TEXT = auto()
    JSON = auto()  # with backslash escapes
    CELL = auto()  # with doubled quotes
    PACKED = auto()  # addresses in raw bytes


@dataclass(frozen=True)
class Column:
    """A field that is still raw bytes: in row i it is `buffer[starts[i]:ends[i]]`.

    The start and the end are -1 where a record lacks the field.
    """

    buffer: Bytes
    starts: Ints
    ends: Ints
    spelling: Spelling

    def present(self) -> Bools:
        return self.starts >= 0

    def take(self, rows: Ints) -> Self:
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    def raw(self, row: int) -> bytes:
        return self.buffer[self.starts[row] : self.ends[row]].tobytes()

    def raws(self, rows: Ints) -> list[bytes]:
        data = self.buffer.data
        spans = zip(self.starts[rows].tolist(), self.ends[rows].tolist(), strict=True)
        return [data[start:end].tobytes() for start, end in spans]

    def is_one_of(self, values: tuple[str, ...]) -> Bools:
        """Mark the rows whose text equals one of the values, ignoring the case of ASCII letters."""
        found = np.empty(len(self.starts), np.bool_)
        match_spans(self.buffer, self.starts, self.ends, *_trie_of(values), found)
        return found


@dataclass(frozen=True)
class Numbers:
    """A field that is already integers, as from Arrow or protobuf. `valid` is false where it is missing.

    `unit` is set for a time whose type states its unit, and `local` for a timestamp that has no time zone.
    """

    values: Ints
    valid: Bools
    unit: str | None = None
    local: bool = False

    def present(self) -> Bools:
        return self.valid

    def take(self, rows: Ints) -> Self:
        return replace(self, values=self.values[rows], valid=self.valid[rows])

    def raw(self, row: int) -> bytes:
        return b"%d" % self.values[row]

    def is_one_of(self, values: tuple[str, ...]) -> Bools:
        numbers = [int(value) for value in values if len(value) < 19 and value.removeprefix("-").isdecimal()]
        return np.isin(self.values, numbers) & self.valid


Columns = dict[str, Column | Numbers]


@dataclass(frozen=True)
class Fields:
    """The columns of some records, by field name. Row i of each column belongs to record `records[i]`.

    A field that none of the records has may be left out. `decimal_comma` says that `1,234` is a fraction.
    """

    records: Ints
    columns: Columns
    decimal_comma: bool = False

    def take(self, rows: Ints) -> "Fields":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return Fields(self.records[rows], columns, self.decimal_comma)


@functools.lru_cache(256)
def _trie_of(values: tuple[str, ...]) -> Trie:
    """Build a trie of the values and of their JSON escapes, so that raw bytes can be matched as they are."""
    forms = set(values)
    for escaped in (json.dumps(value)[1:-1] for value in values):
        forms |= {escaped, escaped.replace("/", "\\/")}
    return build_trie({form.encode(errors="backslashreplace"): 0 for form in forms})
