"""Prints a report: a table for people, JSON for programs."""

import json
import sys
from collections.abc import Sequence

from motifstream.estimators.report import Estimate, Report


def print_report(report: Report, as_json: bool) -> None:
    if as_json:
        print(json.dumps(report.as_dict()))
    else:
        print("\n".join(_table(report)))
    if unsure := [estimate.name for estimate in report if estimate.low is None]:
        cause = "one shift has no spread" if len(report.shifts) == 1 else "too few counted windows hold it"
        print(f"no interval for {', '.join(unsure)}: {cause}", file=sys.stderr)


def _table(report: Report) -> list[str]:
    if all(estimate.exact for estimate in report):
        rows = [("motif", "pattern", "count")] + [_cells(estimate)[:3] for estimate in report]
    else:
        rows = [("motif", "pattern", "estimate", "95% interval"), *map(_cells, report)]
    skips = ", ".join(f"{count:,} {reason}" for reason, count in report.skipped.items() if count)
    edges = f"{report.edges:,} edge" + "s" * (report.edges != 1)
    return [*_align(rows), "", edges + (f"; skipped {skips}" if skips else "")]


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


def _align(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<<><"
    return ["  ".join(f"{cell:{sides[i]}{widths[i]}}" for i, cell in enumerate(row)).rstrip() for row in rows]
