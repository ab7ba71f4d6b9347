"""Splits a few lines into cells in Python, so that their columns can be chosen."""

import csv
import re
from collections.abc import Sequence

from motifstream.formats.limits import MAX_COLUMNS

DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    " ": "blanks",
}  # in the order tried
COMMENT_MARKS = ("#", "%")

_BLANK_SEPARATED = re.compile(r'"((?:[^"]|"")*)"(?=[ \t]|$)|([^ \t]+)')


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into stripped cells, honouring quotes. A broken or overly wide line has no cells."""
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


def content(lines: Sequence[str]) -> list[str]:
    """Leave out blank rows and comments."""
    return [line for line in lines if line.strip("\t;|, \r") and not line.startswith(COMMENT_MARKS)]
