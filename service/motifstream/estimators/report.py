"""The results of counting and estimating, as the library returns them and the commands print them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import timedelta
from typing import Any

import numpy as np

from motifkernels.motif import parse_motif
from motifstream.tabular.columns import Columns, Labels
from motifstream.tabular.table import Tabular
from motifstream.units import format_duration, parse_duration


def is_exact(count: int | float) -> bool:
    """Whether a full count is reported as an integer. One that does not fit in 127 bits is rounded."""
    return isinstance(count, int) and count < 2**127


@dataclass(frozen=True)
class Estimate:
    """One motif's count or estimate, with its 95% interval.

    `name` and `pattern` identify the motif, and `delta_ns` is the δ that it was counted at. If `exact` is
    true, `value` is an int, and `low` and `high` equal it. They are None where too little was counted to
    trust an interval. A full count of 2^127 or more is a float that is not exact, and both ends of its
    interval are that float.

    >>> import motifstream
    >>> found = motifstream.count([1, 2, 1], [2, 1, 2], [0, 3, 8], "a>b b>a", delta=10)["a>b b>a"]
    >>> found.value, found.low, found.high, found.exact
    (2, 2, 2, True)
    """

    name: str
    pattern: str
    value: int | float
    low: int | float | None
    high: int | float | None
    exact: bool
    # None in the report of a stream, which has only one δ.
    delta_ns: int | None = field(default=None, compare=False)

    def as_dict(self, with_delta: bool = False) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if with_delta or name != "delta_ns"}


@dataclass(frozen=True)
class Shift:
    """The result of one grid of the estimator `shifted`.

    `offset_ns` is where the grid's window 0 starts. `values` holds the grid's own total for each motif, in
    the report's order. A motif's estimate is the mean of its totals over the grids.

    >>> import motifstream
    >>> report = motifstream.estimate([1, 2], [2, 1], [0, 3], "a>b b>a", delta=10, shifts=2, seed=1)
    >>> [round(shift.values[0], 2) for shift in report.shifts]
    [1.03, 1.03]
    """

    offset_ns: int
    values: tuple[float, ...]
    delta_ns: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Report(Tabular):
    """The counts or estimates of all motifs for one input.

    `motifs` holds an `Estimate` for each motif and δ, and iterating over the report gives the same. `edges`
    is the number of edges accepted, and `skipped` counts the other records by reason. `shifts` holds a
    `Shift` for each grid if the estimator was `shifted`. `to_pandas`, `to_polars` and `to_arrow` give a
    table.

    Index a report by a motif's name or pattern, as in `report["ping-pong"]`. If it has several δ, add one:

    >>> import motifstream
    >>> report = motifstream.count([1, 2, 1], [2, 1, 2], [0, 3, 8], "a>b b>a", delta=["4s", "10s"])
    >>> report.edges, report["a>b b>a", "4s"].value, report["a>b b>a", "10s"].value
    (3, 1, 2)
    """

    edges: int
    skipped: Mapping[str, int]
    motifs: tuple[Estimate, ...]
    shifts: tuple[Shift, ...]

    @property
    def has_several_deltas(self) -> bool:
        return len({estimate.delta_ns for estimate in self.motifs}) > 1

    def __getitem__(self, key: str | tuple[str, str | float | timedelta]) -> Estimate:
        motif, delta = key if isinstance(key, tuple) else (key, None)
        if delta is None and self.has_several_deltas:
            example = format_duration(self.motifs[0].delta_ns or 0)
            raise KeyError(f"this report has several δ: ask for one, as in report[{motif!r}, {example!r}]")
        seconds = delta.total_seconds() if isinstance(delta, timedelta) else delta
        of_delta = [e for e in self if seconds is None or e.delta_ns == parse_duration(str(seconds))]
        # A motif made by hand may have any name, which is then no pattern.
        found = [e for e in of_delta if e.name == motif]
        found = found or [e for e in of_delta if e.pattern == parse_motif(motif).pattern]
        if not found:
            raise KeyError(f"{key!r} was not among the motifs counted")
        return found[0]

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.motifs)

    def columns(self) -> Columns:
        def values(name: str) -> list[Any]:
            return [getattr(estimate, name) for estimate in self]

        return {
            **{name: Labels(np.arange(len(self.motifs)), values(name)) for name in ("name", "pattern")},
            **{name: np.array(values(name), object) for name in ("delta_ns", "value", "low", "high")},
            "exact": np.array(values("exact"), np.bool_),
        }

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        several = self.has_several_deltas
        return {
            "edges": self.edges,
            "skipped": dict(self.skipped),
            "motifs": [estimate.as_dict(with_delta=several) for estimate in self],
            "shifts": [
                {"offset_ns": shift.offset_ns, "values": list(shift.values)}
                | ({"delta_ns": shift.delta_ns} if several else {})
                for shift in self.shifts
            ],
        }


def joined(reports: Sequence[Report], deltas_ns: Sequence[int]) -> Report:
    """Combine the reports of one input at several δ into one, marking each estimate and shift with its δ."""
    by_delta = list(zip(reports, deltas_ns, strict=True))
    return replace(
        reports[0],
        motifs=tuple(replace(each, delta_ns=delta) for report, delta in by_delta for each in report.motifs),
        shifts=tuple(replace(each, delta_ns=delta) for report, delta in by_delta for each in report.shifts),
    )
