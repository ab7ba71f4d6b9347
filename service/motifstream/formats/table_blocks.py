"""Reads the blocks of a text table. Where logs were concatenated, a later header replaces the first."""

import functools
import re

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.blocks import USUAL_RECORD_BYTES, BlockReader
from motifstream.formats.columns import Column
from motifstream.formats.decoded import Decoded, Format, Outcomes, quote
from motifstream.formats.lines import read_rows
from motifstream.formats.presets import PLAIN
from motifstream.formats.scan.buffer import ZERO, padded
from motifstream.formats.scan.record_table import COMMENT, LINE, OVERSIZED
from motifstream.formats.scan.rows import frame_rows
from motifstream.formats.scan.simple import SHORTEST_ROW, read_simple_rows
from motifstream.formats.scan.times import INFERRED, NANOSECONDS
from motifstream.formats.step1_unpack.records import NO_EDGE, Records
from motifstream.formats.step3_parse.cells import split
from motifstream.formats.step3_parse.rows import RowLayout, edge_columns
from motifstream.formats.step4_choose.by_names import listing
from motifstream.formats.step4_choose.headers import DECLARATION, header_layout
from motifstream.formats.step5_convert.converter import Converter, unit_for
from motifstream.formats.step5_convert.dates import COMPACT

LEGACY_ENCODING = "windows-1252"

_LONGEST_HEADER = 2**16
_ROWS_BELOW = 50
_MOST_FAILURES = 2000  # after this many lines of a block proved no header, only `#fields` lines are tried
_HAS_TIME = re.compile(r"(?<![\w.(])\d+(?![\w)])")


def text_of(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode(LEGACY_ENCODING, errors="replace")


class TableReader(BlockReader):
    def __init__(self, converter: Converter, layout: RowLayout, position: int) -> None:
        super().__init__(converter, position)
        self._scratch: Ints = np.empty((3, 0), np.int64)
        self._adopt(layout)

    def _adopt(self, layout: RowLayout) -> None:
        """Use this layout from now on, and work out whether its rows can take the fast path."""
        reading, preset = self.converter.reading, layout.choice.preset
        for one in self.converter.filters:
            known = one.field in ("src", "dst") or one.field in dict(layout.choice.places)
            if not (known or layout.choice.other_event):
                raise UsageError(
                    f"{one.option}: {one.field!r} is not among the columns {listing(layout.columns)}"
                )
        src, dst, time = edge_columns(layout.choice)
        self._layout, self._unit = layout, unit_for(preset.time[0], preset, reading)
        self._is_simple = (
            preset.name == PLAIN.name
            and not (self.converter.filters or reading.add_reply or self._unit == COMPACT)
            and (src, dst, len(time)) == ([0], [1], 1)
            and time[0] > 1
        )

    def read(self, block: bytes, last: bool) -> tuple[Decoded, int]:
        buffer = padded(block)
        used = len(block) if last else block.rfind(b"\n") + 1
        if self._is_simple and (decoded := self._read_simple(buffer, used)):
            return decoded, used
        frame = functools.partial(frame_rows, buffer, len(block), last, ord(self._layout.delimiter))
        batch, outcomes = Records.listed_by(frame, buffer, len(block) // USUAL_RECORD_BYTES), Outcomes()
        batch.refuse(np.flatnonzero(batch.kinds == OVERSIZED), NO_EDGE[OVERSIZED], outcomes)
        rows = np.flatnonzero(batch.kinds == LINE)
        fields, fitting = self._layout.locate(batch, rows)
        times = [
            fields.columns[name] for name in self._layout.choice.preset.time[:1] if name in fields.columns
        ]
        time = times[0] if times else fields.columns.get(self._layout.choice.preset.time[0].partition("+")[0])
        # A header is a comment, or a row that does not fit or has no digit where its time should start.
        doubtful = ~fitting | (buffer[time.starts] - ZERO > 9 if isinstance(time, Column) else True)
        suspects = np.union1d(rows[doubtful], np.flatnonzero(batch.kinds == COMMENT))
        if len(suspects):
            self._read_between_headers(batch, rows, suspects, outcomes)
        else:
            self.converter.convert(self._layout.choice, self._layout.syntax, fields, outcomes)
        return self._by_line(batch, outcomes)

    def _read_between_headers(self, batch: Records, rows: Ints, suspects: Ints, outcomes: Outcomes) -> None:
        """Convert the rows, changing the layout at each of `suspects` that is a header."""
        failures = 0
        for record in suspects.tolist():
            line = text_of(batch.raw(record, _LONGEST_HEADER)).lstrip("\ufeff").strip(" \r")
            if not DECLARATION.match(line) and (failures > _MOST_FAILURES or _HAS_TIME.search(line)):
                continue
            if layout := self._header(line, batch, record):
                above, below = np.searchsorted(rows, (record, record + 1))
                if above:
                    read_rows(self._layout, batch, rows[:above], self.converter, outcomes)
                rows = rows[below:]
                self._adopt(layout)
            else:
                failures += 1
        if len(rows):
            read_rows(self._layout, batch, rows, self.converter, outcomes)

    def _header(self, line: str, batch: Records, record: int) -> RowLayout | None:
        """Return the layout that a line starts, if it is a header."""
        present, reading = self._layout, self.converter.reading
        names = split(line, present.delimiter)
        if tuple(names) == present.columns:
            return present
        shared = set(names) & set(present.columns)
        if all(field and field[0].isdecimal() for field in reading.edge_fields):
            return None  # column numbers would make a header of any words
        below = [
            text_of(batch.raw(n, _LONGEST_HEADER))
            for n in range(record + 1, min(record + _ROWS_BELOW, len(batch)))
        ]
        layout = header_layout(line, (), [row.strip(" \r") for row in below], reading)
        if layout is None and (DECLARATION.match(line) or len(shared - {""}) > 1):
            raise UsageError(
                f"line {self._line_of(batch, record)} is another header, {quote(line)}, which does not "
                "name the source, the destination and the time; read the joined files one by one"
            )
        return layout

    def _read_simple(self, buffer: Bytes, size: int) -> Decoded | None:
        """Try the fast path for rows of decimals and IPv4 addresses. Return None if it does not apply."""
        layout, times = self._layout, self.converter.times
        if self._scratch.shape[1] <= size // SHORTEST_ROW:
            self._scratch = np.empty((3, size // (SHORTEST_ROW - 1) + 1), np.int64)
        time = edge_columns(layout.choice)[2][0]
        shape = ord(layout.delimiter), time - 2, len(layout.columns) - time - 1
        count, notation = read_simple_rows(buffer, size, *shape, self._unit, self._scratch)
        if count < 0:
            return None
        if count > 0:
            if (
                self._unit == INFERRED
                and times.check_units(np.array([notation]), 1 << notation) >> NANOSECONDS > 1
            ):
                return None
            times.seen.add(notation)
        self.position += count
        edges = Edges(*(row[:count].copy() for row in self._scratch))
        found = Format(layout.choice.describe(layout.syntax), PLAIN.lateness_ns)
        return Decoded(edges, {}, np.zeros(count, np.int64), {}, [], {found: count > 0})
