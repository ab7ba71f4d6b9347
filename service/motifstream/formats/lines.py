"""Reads the lines of text in Kafka messages as rows of a table.

A line is read under the latest header that fits its delimiter and number of cells. With no such header, its
columns are chosen from its own values. That choice is made once for all lines with the same outline, which is
a line's punctuation and the types of its tokens (see `scan.lines`).
"""

import functools
import re
import secrets
from collections import Counter
from dataclasses import dataclass

import numpy as np

from motifkernels.arrays import Ints
from motifstream.errors import UsageError
from motifstream.formats.columns import Columns
from motifstream.formats.decoded import MALFORMED, OTHER_EVENT, Outcomes, Refusal, quote
from motifstream.formats.limits import MAX_COLUMNS
from motifstream.formats.presets import KEYWORDS
from motifstream.formats.scan import lines as outline
from motifstream.formats.scan.record_table import COMMENT
from motifstream.formats.scan.trie import build_trie
from motifstream.formats.step1_unpack.records import NO_EDGE, Records, grouped
from motifstream.formats.step3_parse.cells import split
from motifstream.formats.step3_parse.rows import RowLayout
from motifstream.formats.step4_choose.headers import DECLARATION, header_layout
from motifstream.formats.step4_choose.tables import lone_row_layout
from motifstream.formats.step5_convert.converter import Converter

_LONGEST_EXAMINED = 2**14
_MOST_HEADERS = 16
_CACHED = 4096
_MOST_FAILURES = 100  # after this many unreadable lines, the rest of a message's odd lines are not examined
# An example of each type of token. An outline written out with these is a stand-in for all of its lines.
_STAND_INS = {
    outline.WORD: "x",
    outline.NUMBER: "5",
    outline.FINE_NUMBER: "5.000000001",
    outline.EPOCH: "1700000000",
    outline.FINE_EPOCH: "1700000000.000000001",
    outline.ADDRESS: "10.0.0.1",
    outline.DATE: "2024-01-31",
    outline.CLOCK: "10:00:00",
    outline.DATE_TIME: "2024-01-31T10:00:00",
    outline.UNCLEAR: "?",
} | dict(enumerate(KEYWORDS, outline.FIRST_KEYWORD))
_KEYWORDS = build_trie({word.encode(): number for number, word in enumerate(KEYWORDS)}, any_case=False)
_HAS_NUMBER = re.compile(r"(?<!\w)\d")


class NewHeaderError(Exception):
    """A new header was met in a batch of several messages.

    It must not apply to the messages before it, so the decoder splits the batch and tries again.
    """


@dataclass
class _Header:
    line: str
    layout: RowLayout
    has_rows: bool = False


class LineReader:
    """Reads a stream's text lines, and remembers the latest header for each delimiter and width.

    While `takes_headers` is false, a new header raises NewHeaderError instead of being adopted.
    """

    def __init__(self, converter: Converter) -> None:
        self.takes_headers = True
        self._converter, self._reading = converter, converter.reading
        self._headers: dict[tuple[str, int], _Header] = {}
        self._seed = secrets.randbits(63)
        self._codes = np.empty(4 * MAX_COLUMNS, np.uint8)
        self._stand_ins: dict[int, str] = {}
        self._layout_of = functools.lru_cache(_CACHED)(self._choose)
        self._as_header = functools.lru_cache(_CACHED // 16)(self._recognise)

    @property
    def headers(self) -> list[tuple[str, bool]]:
        """The headers in force, oldest first, and whether a row has fitted each."""
        return [(header.line, header.has_rows) for header in self._headers.values()]

    def adopt(self, line: str, has_rows: bool = False) -> bool:
        """If the line is a header, use it for later rows of its delimiter and width, and return True."""
        if not (layout := self._as_header(line)):
            return False
        width = layout.delimiter, len(layout.columns)
        if width in self._headers and self._headers[width].line == line:
            return True
        if not self.takes_headers:
            raise NewHeaderError
        self._headers.pop(width, None)
        if len(self._headers) == _MOST_HEADERS:  # first drop a header that no row has fitted
            del self._headers[min(self._headers, key=lambda key: self._headers[key].has_rows)]
        self._headers[width] = _Header(line, layout, has_rows)
        self._layout_of.cache_clear()
        return True

    def layout_under(self, line: str) -> RowLayout:
        return next(header.layout for header in self._headers.values() if header.line == line)

    def read(self, batch: Records, records: Ints, inherited: Columns, outcomes: Outcomes) -> None:
        """Add the edges of these lines to `outcomes`. A header among them applies to the lines after it.

        Only comments and lines with no number in them are tested for being headers.
        """
        digests = np.empty_like(records)
        outline.outline_lines(
            batch.buffer, *batch.bounds(records), self._seed, *_KEYWORDS, digests, self._codes
        )
        is_comment = batch.kinds[records] == COMMENT
        may_be_header, failures = is_comment.copy(), Counter[int]()
        for digest, rows in grouped(digests):
            may_be_header[rows] |= not _HAS_NUMBER.search(self._stand_in(digest, batch, records[rows[0]]))
        left, start = ~is_comment, 0
        for row in np.flatnonzero(may_be_header).tolist():
            record = int(records[row])
            line, message = self._text(batch, record), int(batch.message_of[record])
            if failures[message] > _MOST_FAILURES or not self._as_header(line):
                failures[message] += not is_comment[row]
                continue
            run = start + np.flatnonzero(left[start:row])
            self._read_rows(batch, records[run], digests[run], inherited, outcomes)
            self.adopt(line)
            outcomes.skip(OTHER_EVENT, record, f"{quote(line)} is a header")
            is_comment[row], start = False, row + 1
        batch.refuse(records[is_comment], NO_EDGE[COMMENT], outcomes)
        run = start + np.flatnonzero(left[start:])
        self._read_rows(batch, records[run], digests[run], inherited, outcomes)

    def _read_rows(
        self, batch: Records, records: Ints, digests: Ints, inherited: Columns, outcomes: Outcomes
    ) -> None:
        """Group rows by layout and convert each group. `digests` has the hash of each row's outline."""
        by_layout: dict[RowLayout, list[Ints]] = {}
        unclear = []
        for digest, rows in grouped(digests):
            stand_in = self._stand_in(digest, batch, records[rows[0]])
            if "?" not in stand_in and isinstance(layout := self._layout_of(stand_in), RowLayout):
                by_layout.setdefault(layout, []).append(records[rows])
            else:
                unclear += records[rows].tolist()
        failures = Counter[int]()
        for record in sorted(unclear):  # junk, and dates that an outline does not show
            message = int(batch.message_of[record])
            found = (
                self._layout_of(self._text(batch, record))
                if failures[message] <= _MOST_FAILURES
                else "is junk"
            )
            if isinstance(found, RowLayout):
                by_layout.setdefault(found, []).append(np.array([record]))
            else:
                failures[message] += 1
                outcomes.skip(MALFORMED, record, found)
        for layout, parts in by_layout.items():
            chosen = parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts))
            if read_rows(layout, batch, chosen, self._converter, outcomes, inherited):
                header = self._headers.get((layout.delimiter, len(layout.columns)))
                if header and header.layout is layout:
                    header.has_rows = True

    def _stand_in(self, digest: int, batch: Records, record: int) -> str:
        """Return a made-up line with the same outline as this record. `?` marks what is unclear."""
        if digest not in self._stand_ins:
            if len(self._stand_ins) >= _CACHED:
                self._stand_ins.clear()
            alone, codes = np.array([record]), self._codes
            length = outline.outline_lines(batch.buffer, *batch.bounds(alone), 0, *_KEYWORDS, alone, codes)
            text = "".join(_STAND_INS.get(code) or chr(code) for code in codes[:length].tolist())
            self._stand_ins[digest] = text.strip(" \r") if length < len(codes) else "?"
        return self._stand_ins[digest]

    @staticmethod
    def _text(batch: Records, record: int) -> str:
        return batch.raw(record, _LONGEST_EXAMINED + 1).decode(errors="replace").strip(" \r")

    def _recognise(self, line: str) -> RowLayout | None:
        """Return the layout that a line declares if it is a header, and otherwise None."""
        if len(line) > _LONGEST_EXAMINED or (line.startswith(("#", "%")) and not DECLARATION.match(line)):
            return None
        if (
            all(field and field[0].isdecimal() for field in self._reading.edge_fields)
            and not self._reading.filtered_fields
        ):
            return None  # column numbers would make a header of any words
        try:
            return header_layout(line, (), (), self._reading)
        except UsageError:
            return None

    def _choose(self, line: str) -> RowLayout | str:
        """Return a row's layout, or a text that says why it has none.

        A header of exactly the row's width is preferred, then a wider one, and then the row's own values.
        """
        if len(line) > _LONGEST_EXAMINED:
            return f"{quote(line)} is in no known format"
        layouts = [header.layout for header in reversed(self._headers.values())]
        widths = [len(split(line, layout.delimiter)) for layout in layouts]
        for exact in (True, False):
            for layout, width in zip(layouts, widths, strict=True):
                is_blank = layout.delimiter == " "
                least = (
                    len(layout.columns)
                    if exact or is_blank or layout.choice.other_event
                    else layout.least_cells
                )
                if least <= width <= len(layout.columns) and not (is_blank and ", " in line):
                    return layout
        try:
            return lone_row_layout(line, self._reading)
        except UsageError as error:
            return str(error)


def read_rows(
    layout: RowLayout,
    batch: Records,
    records: Ints,
    converter: Converter,
    outcomes: Outcomes,
    inherited: Columns | None = None,
) -> bool:
    """Convert rows of one layout. Returns whether any had the right number of cells."""
    fields, fitting = layout.locate(batch, records)
    for name, column in (inherited or {}).items():
        fields.columns.setdefault(name, column.take(batch.message_of[records]))
    if not fitting.all():
        batch.refuse(
            records[~fitting], Refusal(MALFORMED, f"is not a row of {len(layout.columns)} columns"), outcomes
        )
        fields = fields.take(np.flatnonzero(fitting))
    converter.convert(layout.choice, layout.syntax, fields, outcomes)
    return len(fields.records) > 0
