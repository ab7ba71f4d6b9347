"""Works out a text table's delimiter, header and columns from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from motifstream.errors import UsageError
from motifstream.formats.dates import is_time
from motifstream.formats.decoded import quote
from motifstream.formats.layouts import RowLayout
from motifstream.formats.limits import MAX_COLUMNS
from motifstream.formats.matching import (
    candidates,
    choose_preset,
    plain_fields,
    simplified,
    what_is_missing,
    with_user_fields,
)
from motifstream.formats.presets import PLAIN, Preset
from motifstream.formats.reading import Reading

_DELIMITERS = "\t;|, "  # the likeliest to be inside a cell come last
_COMMENT_MARKS = ("#", "%")
_HEADER_MARK = re.compile(r"#fields[\s,;]|[#%]+ *")
_BLANK_SEPARATED = re.compile(r'"((?:[^"]|"")*)"(?=[ \t]|$)|([^ \t]+)')
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?([.,]\d+)?(Z|[-+][\d:]+)?")
_NUMBER = re.compile(r"[-+]?\d{1,30}([.,]\d*)?")
_EPOCH_OR_DATE = re.compile(r"\d{9}|\d+[-/]\w+[-/]\d|\d+\.\d+\.\d{4}")
_HEADER_WITHIN = 100  # lines
_ROWS_CHECKED = 50
_RAREST_ROWS = 50  # fewer than one line in this many, and they are an accident in some other kind of file

Rows = list[list[str]]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(line)]
    elif '"' not in line:
        cells = line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return []
    return [cell.strip() for cell in cells] if len(cells) <= MAX_COLUMNS else []


def find_table(lines: Sequence[str], reading: Reading) -> tuple[RowLayout, int]:
    """The layout of a table, and how many of its lines are the header and what stands above it."""
    lines = [line.strip(" \r") for line in lines]
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        if layout := _header(line, lines[:number], lines[number + 1 :], reading):
            return layout, number + 1
    return _headless(_content(lines), reading), 0


def _content(lines: Sequence[str]) -> list[str]:
    return [line for line in lines if line.strip(_DELIMITERS) and not line.startswith(_COMMENT_MARKS)]


def _header(line: str, above: Sequence[str], below: Sequence[str], reading: Reading) -> RowLayout | None:
    mark = _HEADER_MARK.match(line)
    for delimiter in _DELIMITERS:
        names = split(line[mark.end() :] if mark else line, delimiter)
        if len(names) < 3 or any(name[:1].isdigit() and is_time(name) for name in names):
            continue
        preset = choose_preset(names, "table", reading)
        if preset is None:
            continue
        rows = [split(row, delimiter) for row in _content(below)[:_ROWS_CHECKED]]
        layout = RowLayout(_with_clock(preset, names, rows), reading, names, delimiter, exact=False)
        # A sentence can hold the three names too, but then its words do not line up with the rows.
        least = len(names) if mark or delimiter == " " else layout.least_cells
        if (rows or mark) and not any(_fits(row, least, len(names)) for row in rows):
            continue
        earlier = (split(row, delimiter) for row in _content(above))
        if not any(len(row) == len(names) and is_time(row[layout.main_columns[2]]) for row in earlier):
            return layout
    return None


def _fits(row: list[str], least: int, most: int) -> bool:
    return len(row) >= least and not any(row[most:])


def _with_clock(preset: Preset, names: list[str], rows: Rows) -> Preset:
    """Join a `date` column to the `time` column after it, if that holds only the time of day."""
    place = names.index(preset.time[0]) if preset.time[0] in names else 0
    if place and simplified(names[place - 1]) == "date" and _mostly(rows, place, _CLOCK):
        return replace(preset, time=(f"{names[place - 1]}+{names[place]}",))
    return preset


def _mostly(rows: Rows, column: int, pattern: re.Pattern[str]) -> bool:
    return 2 * sum(column < len(row) and bool(pattern.fullmatch(row[column])) for row in rows) > len(rows)


def _headless(lines: list[str], reading: Reading) -> RowLayout:
    for preset in candidates(reading, "table"):
        usual = preset.headless
        if usual and (line := next((x for x in lines[:10] if re.fullmatch(usual.pattern, x)), None)):
            names = usual.columns.split()
            columns = (names + _numbers(MAX_COLUMNS)[len(names) :])[: len(split(line, usual.delimiter))]
            return RowLayout(with_user_fields(preset, reading), reading, columns, usual.delimiter, exact=True)
    if not lines:
        raise UsageError("it holds no records")
    delimiter, rows = _usual_rows(lines)
    if len(rows) * _RAREST_ROWS < len(lines) or reading.format not in ("auto", PLAIN.name):
        names = max((split(lines[0], delimiter) for delimiter in _DELIMITERS), key=len)
        if (len(names) < 3 and not any(plain_fields(names, reading))) or any(map(is_time, names)):
            wanted = "`src dst time`" if reading.format in ("auto", PLAIN.name) else f"a {reading.format} row"
            raise UsageError(f"{quote(lines[0])} is not {wanted}")
        raise UsageError(what_is_missing(names, "table", reading)[1])
    _refuse_unknown_header(lines, delimiter, len(rows[0]), reading)
    preset = with_user_fields(_positions(rows, reading), reading)
    layout = RowLayout(preset, reading, _numbers(len(rows[0])), delimiter, exact=True)
    for field in (*preset.src, *preset.dst, *preset.time):
        if field not in layout.places:
            raise UsageError(f"there is no column {field!r}: rows have {len(rows[0])} columns and no header")
    return layout


def _numbers(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _usual_rows(lines: list[str]) -> tuple[str, Rows]:
    """The delimiter that gives the most rows of one width with a time in them, and those rows."""
    best: tuple[str, Rows] = " ", []
    for delimiter in (delimiter for delimiter in _DELIMITERS if any(delimiter in line for line in lines)):
        rows = [split(line, delimiter) for line in lines]
        rows = [row for row in rows if len(row) >= 3 and any(map(is_time, reversed(row)))]
        if len(rows) > len(best[1]):
            width = Counter(map(len, rows)).most_common(1)[0][0]
            best = max(best, (delimiter, [row for row in rows if len(row) == width]), key=lambda x: len(x[1]))
    return best


def _refuse_unknown_header(lines: list[str], delimiter: str, width: int, reading: Reading) -> None:
    """Columns are read by position only if no header hints at another order."""
    names = split(lines[0], delimiter)
    if len(names) != width or any(map(is_time, names)):
        return
    known = plain_fields(names, reading)
    if width > 3 or any(field not in (None, name) for field, name in zip(known, names, strict=True)):
        raise UsageError(what_is_missing(names, "table", reading)[1])


def _positions(rows: Rows, reading: Reading) -> Preset:
    time = reading.time_field or _time_column(rows)
    src, dst = ("2", "3") if time == "1" else ("3", "4") if time == "1+2" else ("1", "2")
    return replace(PLAIN, src=(src,), dst=(dst,), time=(time,))


def _time_column(rows: Rows) -> str:
    width = len(rows[0])
    # One row cannot show that the time comes first: a stray log line would teach that to a whole stream.
    several = len(rows) > 1
    for clock in (3, 1) if several else (3,):
        if width > 3 and _mostly(rows, clock, _CLOCK):
            return f"{clock}+{clock + 1}"
    first, second, third, *fourth = (_likeness([row[n] for row in rows]) for n in range(min(width, 4)))
    if several and width == 3 and first.modern and not third.timely:
        return "1"
    leads = len(rows) > 2 and all(first) and not second.modern and not third.modern
    if not (leads or fourth) and any(is_time(row[2]) for row in rows):
        return "3"
    # The fourth column is the time only after a weight. Two epochs are a start and an end, in some order.
    if (
        fourth
        and third.timely
        and not leads
        and third != fourth[0]
        and not (third.modern and fourth[0].modern)
    ):
        return "4" if fourth[0] > third else "3"
    raise UsageError(
        f"cannot tell which column of {quote(' '.join(rows[0]))} is the time; give --time-field with its "
        "number, such as 4 for `src dst weight time`"
    )


class _Likeness(NamedTuple):
    """The signs that a column is the time, strongest first."""

    timely: bool = False  # most cells could be times
    modern: bool = False  # they are epochs or dates
    rising: bool = False


def _likeness(cells: list[str]) -> _Likeness:
    times = [cell for cell in cells if is_time(cell)]
    numbers = [Decimal(cell.replace(",", ".")) for cell in times if _NUMBER.fullmatch(cell)]
    rising = len(set(numbers)) > 1 and numbers == sorted(numbers)
    modern = sum(bool(_EPOCH_OR_DATE.match(cell)) for cell in times)
    return _Likeness(True, 2 * modern > len(times), rising) if 2 * len(times) > len(cells) else _Likeness()
