"""Works out a text table's delimiter, header and columns from its first lines."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from motifstream.errors import UsageError
from motifstream.formats.decoded import NotEdgesError, quote, shown
from motifstream.formats.presets import PLAIN, Preset
from motifstream.formats.reading import Reading
from motifstream.formats.step3_parse.cells import DELIMITERS, content, split
from motifstream.formats.step3_parse.rows import RowLayout
from motifstream.formats.step4_choose.by_names import (
    FieldNames,
    candidates,
    placed,
    plain_fields,
    plain_preset,
    what_is_missing,
    with_user_fields,
)
from motifstream.formats.step4_choose.by_values import ColumnEvidence
from motifstream.formats.step4_choose.headers import header_layout
from motifstream.formats.step4_choose.profile import ColumnProfile, Kind, Rows
from motifstream.formats.step4_choose.vocabulary import names_an_attribute
from motifstream.formats.step5_convert.dates import is_time

_HEADER_WITHIN = 100  # lines
_RAREST_ROWS = 50  # a file is no table if fewer than one line in this many looks like a row
_WIDEST_LONE_ROW = 8
_KONECT = re.compile(r"% *(sym|asym|bip) +\w+|%%MatrixMarket")
# Text that splits into cells, though its cells are not columns.
_NOT_COLUMNS = {
    r"([^\t;|]*?(^|[ ,])[A-Za-z_][\w.-]*=[^\s=]){3}": "is key=value pairs, such as Influx line protocol; "
    'have the producer write JSON (for Telegraf, data_format = "json")',
    r"([A-Za-z_]\w*:[^\s:]\S* ){3}[A-Za-z_]\w*:": "is key:value text; send JSON or protobuf instead",
    r".*[.:]\d+ +<?-> +\S+[.:]\d+ ": "is nfdump's output for the screen; run nfdump with -o csv",
    r"\S+ \S+ \{'": "has a Python dict; write it with networkx.write_edgelist(G, path, data=['time'])",
    r"\[[^\]]*,.*\],?$": "is a JSON array; write JSON objects, or make CSV with jq -r '.[] | @csv'",
}


def find_table(lines: Sequence[str], reading: Reading) -> tuple[RowLayout, int]:
    """Return the layout of a table, and how many of its lines are the header and what stands above it."""
    lines = [line.strip(" \r") for line in lines]
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        if layout := header_layout(line, lines[:number], lines[number + 1 :], reading):
            return layout, number + 1
    filled = content(lines)
    if layout := _usual_row_of_producer(filled[:10], reading):
        return layout, 0
    delimiter, rows = _usual_rows(filled, reading)
    for line in itertools.takewhile(lambda line: split(line, delimiter) != rows[0], filled):
        names = split(line, delimiter)
        # A spreadsheet pads a title with empty cells.
        if len(names) == len(rows[0]) < 2 * sum(map(bool, names)) and not any(map(is_time, names)):
            return _under_unknown_header(names, rows, delimiter, reading), lines.index(line) + 1
    if len(rows[0]) == 3 and _KONECT.match(lines[0]) and not reading.time_field:
        raise UsageError(
            f"there is no time column: in a KONECT or Matrix Market file "
            f"({quote(lines[0])}) column 3 is a weight; if here "
            "it is the time, give --time-field 3"
        )
    return _by_values(rows, delimiter, reading, alone=False), 0


def lone_row_layout(line: str, reading: Reading) -> RowLayout:
    """Return the layout of a row in a stream, where no other row may bear on it. Raises UsageError."""
    if layout := _usual_row_of_producer([line], reading):
        return layout
    delimiter, rows = _usual_rows([line], reading)
    layout = _by_values(rows, delimiter, reading, alone=True)
    preset, width = layout.choice.preset, len(rows[0])
    if width > 3 and not any(reading.edge_fields):
        # Lines of a log have numbers and addresses among their words too.
        first, time = ColumnProfile(rows, 0), ColumnProfile(rows, int(preset.time[0].partition("+")[0]) - 1)
        if (preset.src, preset.dst) == (("1",), ("2",)) and preset.time[0][0] in "34":
            doubtful = delimiter == " " and first.kind is Kind.WORD and not time.is_dated
        else:
            doubtful = (
                delimiter == " " and width > 2 + len(preset.time[0].split("+"))
            ) or width > _WIDEST_LONE_ROW
        if doubtful:
            raise UsageError(
                f"{quote(line)} is not `src dst time`; if it is an edge, give --src-field {preset.src[0]} "
                f"--dst-field {preset.dst[0]} --time-field {preset.time[0]}"
            )
    return layout


def _numbered(width: int, names: Sequence[str] = ()) -> tuple[str, ...]:
    """Return `width` column names: those given, and then the numbers of the remaining columns."""
    return (*names, *map(str, range(len(names) + 1, width + 1)))[:width]


def _layout(preset: Preset, columns: Sequence[str], delimiter: str, reading: Reading) -> RowLayout:
    names = FieldNames(columns, True, reading)
    for field in filter(None, reading.edge_fields):
        if not names.has(field):
            raise UsageError(f"there is no column {field!r}: rows have {len(columns)} columns and no header")
    return RowLayout(placed(preset, names, reading), tuple(columns), delimiter, len(columns), len(columns))


def _usual_row_of_producer(lines: Sequence[str], reading: Reading) -> RowLayout | None:
    """Return a preset's layout if one of the lines matches its pattern for headerless rows."""
    for preset in candidates(reading, ("table",)):
        for usual in preset.headless:
            if line := next((line for line in lines if re.fullmatch(usual.pattern, line)), None):
                columns = _numbered(len(split(line, usual.delimiter)), usual.columns.split())
                return _layout(with_user_fields(preset, reading), columns, usual.delimiter, reading)
    return None


def _usual_rows(lines: list[str], reading: Reading) -> tuple[str, Rows]:
    """Return the delimiter that gives the most rows of one width with a time in them, and those rows."""
    if not lines:
        raise NotEdgesError("it holds no records")
    for pattern, complaint in _NOT_COLUMNS.items():
        found = [line for line in lines[:10] if re.match(pattern, line[:400])]
        if 2 * len(found) >= len(lines[:10]) and not all(reading.edge_fields):
            raise UsageError(f"{quote(found[0])} {complaint}")
    best: tuple[str, Rows] = " ", []
    for delimiter in (delimiter for delimiter in DELIMITERS if any(delimiter in line for line in lines)):
        rows = [split(line, delimiter) for line in lines]
        rows = [row for row in rows if len(row) >= 3 and any(map(is_time, reversed(row)))]
        if len(rows) > len(best[1]):
            width = Counter(map(len, rows)).most_common(1)[0][0]
            best = max(best, (delimiter, [row for row in rows if len(row) == width]), key=lambda x: len(x[1]))
    is_plain = reading.format in ("auto", PLAIN.name)
    if len(best[1]) * _RAREST_ROWS >= len(lines) and is_plain:
        return best
    names = max((split(lines[0], delimiter) for delimiter in DELIMITERS), key=len)
    if (len(names) < 3 and not any(plain_fields(names, reading))) or any(map(is_time, names)):
        raise NotEdgesError(
            f"{quote(lines[0])} is not {'`src dst time`' if is_plain else f'a {reading.format} row'}"
        )
    raise NotEdgesError(what_is_missing(names, ("table",), reading).detail)


def _by_values(rows: Rows, delimiter: str, reading: Reading, alone: bool) -> RowLayout:
    preset = plain_preset(*ColumnEvidence(rows, reading, alone).choose())
    time = preset.time[0]
    if len(rows) > 1 and time.isdecimal() and ColumnProfile(rows, int(time[:9]) - 1).has_compact_dates:
        preset = replace(preset, units=((time, "date"),))
    return _layout(preset, _numbered(len(rows[0])), delimiter, reading)


def _under_unknown_header(names: list[str], rows: Rows, delimiter: str, reading: Reading) -> RowLayout:
    """Return the layout under a header whose names do not identify all three fields.

    The columns' order and values supply the rest, but a column named like a weight or a port is never
    guessed.
    """
    src, dst, time = plain_fields(names, reading)
    columns = [ColumnProfile(rows, column) for column in range(len(names))]
    possible = [n for n, name in enumerate(names) if name not in (src, dst) and not names_an_attribute(name)]
    dated = [n for n in possible if columns[n].is_dated or columns[n].has_compact_dates]
    in_order = len(names) == 3 and all(
        known in (None, name) for known, name in zip((src, dst, time), names, strict=False)
    )
    if (
        in_order
        and not any(map(names_an_attribute, names[:2]))
        and not (columns[0].is_dated and 2 not in dated)
    ):
        src, dst = names[:2]
        if not time and 2 in possible and (2 in dated or columns[2].never_falls):
            time = names[2]
    elif not time and len(dated) == 1 and not any(column.kind is Kind.CLOCK for column in columns):
        time = names[dated[0]]
    found = FieldNames(names, True, reading)
    if not (src and dst and time and all(map(found.has, (src, dst, time)))):
        first_row = f"; the first row is {quote(' '.join(rows[0]))}"
        dates = (
            f" and the times may be {', '.join(shown(names[n]) for n in dated)}" if dated and not time else ""
        )
        raise UsageError(what_is_missing(names, ("table",), reading).detail + first_row + dates)
    preset, place = plain_preset(src, dst, time), found.find(time)
    if place is not None and columns[place].has_compact_dates:
        preset = replace(preset, units=((time, "date"),))
    return _layout(preset, names, delimiter, reading)
