"""One field of many records, whatever syntax they came in."""

import functools
import json
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.formats.scan.buffer import Buffer
from motifstream.formats.scan.trie import Trie, build_trie, match_spans


class Spelling(Enum):
    TEXT = auto()
    JSON = auto()  # with backslash escapes
    CELL = auto()  # with doubled quotes
    PACKED = auto()  # raw bytes


@dataclass(frozen=True)
class Column:
    """The field's bytes in each record; the start and end are -1 where a record lacks it."""

    buffer: Buffer
    starts: Ints
    ends: Ints
    spelling: Spelling

    def present(self) -> Bools:
        return self.starts >= 0

    def raw(self, row: int) -> bytes:
        return self.buffer.data[self.starts[row] : self.ends[row]]

    def raws(self, rows: Ints) -> list[bytes]:
        data = self.buffer.data
        spans = zip(self.starts[rows].tolist(), self.ends[rows].tolist(), strict=True)
        return [data[start:end] for start, end in spans]

    def is_one_of(self, values: tuple[str, ...]) -> Bools:
        return self.matches(_trie_of(values))

    def matches(self, trie: Trie) -> Bools:
        found = np.empty(len(self.starts), np.bool_)
        match_spans(self.buffer.array, self.starts, self.ends, *trie, found)
        return found


@dataclass(frozen=True)
class Numbers:
    """A time field that is binary. `unit` and `local` are for a type that states them."""

    values: Ints
    valid: Bools
    unit: str | None = None
    local: bool = False

    def present(self) -> Bools:
        return self.valid

    def raw(self, row: int) -> bytes:
        return b"%d" % self.values[row]


def spellings_of(text: str) -> set[bytes]:
    """The bytes by which a text may stand in a record."""
    escaped = json.dumps(text)[1:-1]
    return {form.encode(errors="surrogateescape") for form in (text, escaped, escaped.replace("/", "\\/"))}


@functools.lru_cache(256)
def _trie_of(values: tuple[str, ...]) -> Trie:
    return build_trie({spelling: 0 for value in values for spelling in spellings_of(value)})
