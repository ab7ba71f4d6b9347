"""Gives each visible sheet of an xlsx workbook as CSV, so that it is read like any other table."""

import contextlib
import csv
import datetime
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import IO, Any

import openpyxl

from motifstream.errors import UsageError
from motifstream.formats.decoded import NotEdgesError
from motifstream.formats.limits import MAX_COLUMNS
from motifstream.sources.files.unpacking import Expansion

_ROWS_A_BLOCK = 4096
_PASTED_ROW = re.compile(r"^\S+[,;\t ]\S+[,;\t ]\d[\d.]*$")
_MOST_ROWS = 2**20  # Excel's own limit


def sheets_as_csv(file: IO[bytes], expansion: Expansion) -> Iterator[tuple[str, Iterator[bytes]]]:
    with _damage_named():
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    for sheet in workbook.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _as_csv(sheet, expansion)


def _as_csv(sheet: Any, expansion: Expansion) -> Iterator[bytes]:
    """Yield a sheet as blocks of CSV, padding each row to the greatest width so far."""
    sheet.reset_dimensions()  # some writers state too few rows, and the rest would be lost
    rows, width, count = sheet.iter_rows(values_only=True), 0, 0
    while True:
        with _damage_named():
            block = [
                list(map(_cell_text, row[:MAX_COLUMNS])) for row in itertools.islice(rows, _ROWS_A_BLOCK)
            ]
        if not block:
            return
        if (count := count + len(block)) > _MOST_ROWS:
            raise UsageError(f"it has more than {_MOST_ROWS:,} rows, which no sheet can")
        width = max(width, *map(len, block))
        if count == len(block) and width < 3 and not any(_PASTED_ROW.search(cell) for cell in block[-1]):
            raise NotEdgesError("it has fewer than three columns")
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in block)
        expansion.add(text.tell())
        yield text.getvalue().encode(errors="replace")


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        # A date's cell is a midnight, and has to stay a bare date for a time of day to be joined to it.
        return value.isoformat() if value.time() != datetime.time() else value.date().isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


@contextlib.contextmanager
def _damage_named() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not read
            yield
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise UsageError(f"it is a workbook that cannot be read: {str(error)[:200]!r}") from None
