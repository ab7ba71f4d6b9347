"""Columns as text: CSV and JSON for programs, and aligned rows or HTML for people."""

import html
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from motifstream.formats.safe_text import csv_cell, terminal_text
from motifstream.tabular.columns import Column, Columns, Labels, distinct_spellings, spelled
from motifstream.units import format_duration

# The columns whose text comes from the input, and so has to be made safe.
_NODE_COLUMNS = ("node", "src", "dst")
_ROWS_AT_ONCE = 100_000


def row_count(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def csv_header(columns: Columns) -> str:
    return ",".join(columns) + "\n"


def csv_rows(columns: Columns, raw_names: bool = False) -> Iterator[str]:
    """Yield the rows as CSV without a header, in strings of many lines each."""
    from motifstream.tabular.joining import joined_rows  # numba is slow to import

    def node_cell(node: Any) -> str:
        return csv_cell(str(node), raw_names)

    for first in range(0, row_count(columns), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        yield joined_rows(
            [
                distinct_spellings(column[rows], node_cell if name in _NODE_COLUMNS else _plain_cell)
                for name, column in columns.items()
            ]
        )


def records(columns: Columns, finite: bool = False) -> list[dict[str, Any]]:
    """A dict for each row. With `finite`, as for JSON, an infinite number becomes None."""

    def value_of(value: Any) -> Any:
        return None if finite and isinstance(value, float) and not math.isfinite(value) else value

    cells = [spelled(column, value_of) for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def aligned(columns: Columns, raw_names: bool = False) -> list[str]:
    """Return the heading and the rows as lines for a terminal, with numbers aligned to the right."""
    lines = []
    for heading, is_number, cells in _for_people(columns, raw_names):
        width = max(map(len, [heading, *cells]))
        lines.append([cell.rjust(width) if is_number else cell.ljust(width) for cell in (heading, *cells)])
    return ["  ".join(row).rstrip() for row in zip(*lines, strict=True)]


def html_table(columns: Columns, caption: str) -> str:
    shown = list(_for_people(columns, raw_names=False))
    head = "".join(f"<th>{html.escape(heading)}</th>" for heading, _, _ in shown)
    rows = zip(*(cells for _, _, cells in shown), strict=True)
    body = "".join(
        "<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>" for row in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table><p>{html.escape(caption)}</p>"


def _for_people(columns: Columns, raw_names: bool) -> Iterator[tuple[str, bool, list[str]]]:
    """Each column's heading, whether it holds numbers, and its cells."""
    for name, column in columns.items():
        if name == "delta_ns":
            yield "delta", True, spelled(column, lambda ns: "" if ns is None else format_duration(ns))
        elif name in ("start_ns", "time_ns"):
            yield name.removesuffix("_ns"), False, spelled(_as_times(column), str)
        elif isinstance(column, Labels):
            yield name, False, spelled(column, lambda label: terminal_text(str(label), raw_names))
        elif f"{name}_ns" not in columns:
            yield name, True, spelled(column, _rounded)


def _as_times(column: Column) -> Column:
    return np.asarray(column).astype("datetime64[ns]")


def _plain_cell(value: Any) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _rounded(number: Any) -> str:
    if number is None or isinstance(number, bool):
        return _plain_cell(number)
    if isinstance(number, int):
        return f"{number:,}"
    return f"{number:,.0f}" if 100 <= abs(number) < 1e15 else f"{number:.3g}"
