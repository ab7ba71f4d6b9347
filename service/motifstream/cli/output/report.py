"""Prints a report: a table for people, JSON for programs."""

import json
import sys
from collections.abc import Sequence

from motifstream.estimators.report import Estimate, Report
from motifstream.tabular.table import edges_read
from motifstream.units import format_duration


def print_report(report: Report, as_json: bool) -> None:
    if as_json:
        print(json.dumps(report.as_dict()))
    else:
        print("\n".join(_table(report)))
    explain_missing_intervals(report)


def explain_missing_intervals(report: Report) -> None:
    if unsure := dict.fromkeys(estimate.name for estimate in report if estimate.low is None):
        has_one_shift = len(report.shifts) == len({estimate.delta_ns for estimate in report})
        cause = "one shift has no spread" if has_one_shift else "too few counted windows hold it"
        print(f"no interval for {', '.join(unsure)}: {cause}", file=sys.stderr)


def _table(report: Report) -> list[str]:
    if all(estimate.exact for estimate in report):
        rows = [("motif", "pattern", "count")] + [_cells(estimate)[:3] for estimate in report]
    else:
        rows = [("motif", "pattern", "estimate", "95% interval"), *map(_cells, report)]
    if not report.has_several_deltas:
        return [*_align(rows, "<<><"), "", edges_read(report)]
    deltas = ["delta", *(format_duration(estimate.delta_ns or 0) for estimate in report)]
    rows_by_delta = [(delta, *row) for delta, row in zip(deltas, rows, strict=True)]
    return [*_align(rows_by_delta, "<<<><"), "", edges_read(report)]


def _cells(estimate: Estimate) -> tuple[str, ...]:
    if estimate.exact:
        interval = "exact"
    elif estimate.low is None or estimate.high is None:
        interval = "none"
    elif estimate.low == estimate.high and estimate.value >= 2**127:
        interval = "rounded"
    else:
        interval = f"{_number(estimate.low)} to {_number(estimate.high)}"
    name = "-" if estimate.name == estimate.pattern else estimate.name
    return name, estimate.pattern, _number(estimate.value), interval


def _number(value: float) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.0f}" if value < 1e15 else f"{value:.4e}"


def _align(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(f"{cell:{sides[i]}{widths[i]}}" for i, cell in enumerate(row)).rstrip() for row in rows]
