"""Finds the chosen columns in rows of text."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.formats.columns import Column, Fields, Spelling
from motifstream.formats.scan.rows import locate_in_rows
from motifstream.formats.step1_unpack.records import Records
from motifstream.formats.step3_parse.cells import DELIMITERS
from motifstream.formats.step4_choose.by_names import Choice


@dataclass(frozen=True)
class RowLayout:
    """Describes a text table: its column names, its delimiter, and the columns chosen for the edge.

    A row fits if it has from `least_cells` to `most_cells` cells. Empty cells at its end may exceed that.
    """

    choice: Choice
    columns: tuple[str, ...]
    delimiter: str
    least_cells: int
    most_cells: int

    @property
    def syntax(self) -> str:
        return f"text split by {DELIMITERS[self.delimiter]}"

    @cached_property
    def _slot_of_column(self) -> Ints:
        wanted = sorted({place for _, place in self.choice.places})
        slots = np.full(len(self.columns), -1, np.int64)
        slots[wanted] = range(len(wanted))
        return slots

    def locate(self, batch: Records, records: Ints) -> tuple[Fields, Bools]:
        """Return the fields of those records, and which of the records have the right number of cells."""
        slots = self._slot_of_column
        spans = np.full((slots.max() + 1, 2, len(records)), -1, np.int64)
        cells, filled = widths = np.empty((2, len(records)), np.int64)
        locate_in_rows(batch.buffer, *batch.bounds(records), ord(self.delimiter), slots, spans, widths)
        fields = Fields(records, {}, decimal_comma=self.delimiter == ";")
        for name, place in self.choice.places:
            starts, ends = spans[slots[place]]
            fields.columns[name] = Column(batch.buffer, starts, ends, Spelling.CELL)
        return fields, (cells >= self.least_cells) & (filled <= self.most_cells)


def edge_columns(choice: Choice) -> list[list[int]]:
    """Return the columns of the source, the destination and the time. A joined field has several."""
    places, found = dict(choice.places), []
    for names in (choice.preset.src, choice.preset.dst, choice.preset.time):
        options = ([name] if name in places else name.split("+") for name in names)
        found.append(
            next(([places[p] for p in parts] for parts in options if set(parts) <= places.keys()), [])
        )
    return found
