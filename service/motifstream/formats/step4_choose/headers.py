"""Recognises the header of a text table, and checks it against the rows below."""

import re
from collections.abc import Sequence
from dataclasses import replace

from motifstream.errors import UsageError
from motifstream.formats.decoded import quote, shown
from motifstream.formats.limits import MAX_COLUMNS
from motifstream.formats.presets import PLAIN
from motifstream.formats.reading import Reading
from motifstream.formats.step3_parse.cells import DELIMITERS, content, split
from motifstream.formats.step3_parse.rows import RowLayout, edge_columns
from motifstream.formats.step4_choose.by_names import Choice, FieldNames, choose, placed
from motifstream.formats.step4_choose.profile import ColumnProfile, Kind, Rows
from motifstream.formats.step4_choose.vocabulary import reads_as_prose, simplified
from motifstream.formats.step5_convert.dates import is_time

# Zeek and the W3C log format declare their columns in a `#fields` line, which is certainly a header.
DECLARATION = re.compile(r"#fields:?[\s,;]+", re.IGNORECASE)
_COMMENT_MARK = re.compile(r"[#%]+ *")
_ROWS_CHECKED = 50


def header_layout(
    line: str, above: Sequence[str], below: Sequence[str], reading: Reading
) -> RowLayout | None:
    """Return the layout of the rows under a line, if that line is a header that names the three fields."""
    declared = DECLARATION.match(line)
    mark = declared or _COMMENT_MARK.match(line)
    text = line[mark.end() :] if mark else line
    for delimiter in (delimiter for delimiter in DELIMITERS if delimiter in text.replace("\t", "\t ")):
        names = split(text, delimiter)
        if len(names) < 3 or any(name[:1].isdigit() and is_time(name) for name in names):
            continue
        choice = choose(names, ("table",), reading)
        if choice is None or any(map(is_time, names)):
            continue
        rows = [split(row, delimiter) for row in content(_until_declaration(below))[:_ROWS_CHECKED]]
        if (
            not (rows or mark)
            and delimiter == " "
            and choice.preset.name == PLAIN.name
            and reads_as_prose(names)
        ):
            continue
        # A sentence can hold the three names too, but then its words do not line up with the rows.
        least = 1 + max((column for columns in edge_columns(choice) for column in columns), default=0)
        needed = len(names) if mark or delimiter == " " else least
        most = len(names)
        if not declared and (rows or mark) and not any(len(r) >= needed and not any(r[most:]) for r in rows):
            if mark or delimiter == " " or not all(len(row) > most for row in rows):
                continue
            most = _width_beyond_header(choice, names, rows, reading)
        time = next(iter(edge_columns(choice)[2]), 0)
        earlier = (split(row, delimiter) for row in content(above))
        if declared or not any(len(row) == len(names) and is_time(row[time]) for row in earlier):
            choice = _with_time_settled(choice, names, rows, reading)
            return RowLayout(choice, tuple(names), delimiter, least, most)
    return _other_log(text, reading) if declared else None


def _until_declaration(lines: Sequence[str]) -> Sequence[str]:
    return lines[: next((n for n, line in enumerate(lines) if DECLARATION.match(line)), len(lines))]


def _other_log(text: str, reading: Reading) -> RowLayout | None:
    """Return a layout that skips all rows, if a `#fields` line starts like one of Zeek's other logs."""
    delimiter = "\t" if "\t" in text else " "
    names = split(text, delimiter)
    if not names or names[0] not in ("ts", "_path", "_node_name"):
        return None
    return RowLayout(Choice(PLAIN, (), names[-1]), tuple(names), delimiter, 0, MAX_COLUMNS)


def _width_beyond_header(choice: Choice, names: list[str], rows: Rows, reading: Reading) -> int:
    """Return how many cells a row may have, when all rows are wider than their header.

    That is accepted if the user gave column numbers, or if the last name seems to stand for a list. Otherwise
    the names may be shifted against the cells, and UsageError is raised.
    """
    chosen = [column for columns in edge_columns(choice) for column in columns]
    if all(field and field.replace("+", "").isdecimal() for field in reading.edge_fields):
        return MAX_COLUMNS
    if min(map(len, rows)) > len(names) + 1 and max(chosen) < len(names) - 1:
        return MAX_COLUMNS
    src, dst, time = (columns[0] + 1 for columns in edge_columns(choice))
    raise UsageError(
        f"the header has {len(names)} names, but rows such as {quote(' '.join(rows[0]))} have more "
        f"cells. If the last ones have no name, give --src-field {src} --dst-field {dst} --time-field {time}"
        f"; if the first is a row's name, give --src-field {src + 1} --dst-field {dst + 1} "
        f"--time-field {time + 1}"
    )


def _with_time_settled(choice: Choice, names: list[str], rows: Rows, reading: Reading) -> Choice:
    """Join a date column to the column with the time of day, and notice dates that are written as numbers."""
    preset, places = choice.preset, edge_columns(choice)[2]
    if preset.name != PLAIN.name or len(places) != 1:
        return choice
    name, column = preset.time[0], ColumnProfile(rows, places[0])
    date = next((field for field in names if simplified(field) in ("date", "day") and field != name), None)
    if date and (column.kind is Kind.CLOCK or (not rows and simplified(name) == "time")):
        # A header in a stream has no rows to show whether `time` is whole, so then it is the fallback.
        preset = replace(preset, time=(f"{date}+{name}", *(() if rows else (name,))))
    elif date and column.kind is Kind.NUMBER and not reading.time_field and not column.has_compact_dates:
        raise UsageError(
            f"{shown(name)} holds values like {quote(column.cells[0])} beside the column {shown(date)}; give "
            f"--time-field {shown(date)}+{shown(name)} if they are times of day, or --time-field "
            f"{shown(name)} if they are seconds"
        )
    elif column.has_compact_dates:
        preset = replace(preset, units=((name, "date"),))
    return placed(preset, FieldNames(names, True, reading), reading)
