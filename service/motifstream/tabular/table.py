"""The base class of the library's results, and the table that the analyses return."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from motifstream.errors import UsageError
from motifstream.tabular.columns import Columns, to_arrow
from motifstream.tabular.text import aligned, html_table, records, row_count

_ROWS_SHOWN = 40


class Tabular(ABC):
    """What every result can do: turn into a data frame, and show as a table in a notebook."""

    edges: int
    skipped: Mapping[str, int]

    @abstractmethod
    def columns(self) -> Columns:
        """Return the result's columns by name. The data frames and the displayed table are made from them."""

    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    def to_arrow(self) -> Any:
        """The rows as a `pyarrow.Table`."""
        import pyarrow as pa

        return pa.table({name: to_arrow(column) for name, column in self.columns().items()})

    def to_pandas(self) -> Any:
        """The rows as a `pandas.DataFrame`."""
        _required("pandas")
        return self.to_arrow().to_pandas()

    def to_polars(self) -> Any:
        """The rows as a `polars.DataFrame`."""
        return _required("polars").from_arrow(self.to_arrow())

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    def _repr_html_(self) -> str:
        return html_table(*self._head())

    def _head(self) -> tuple[Columns, str]:
        """The first rows, and a line that says what they are part of."""
        columns = self.columns()
        rows = row_count(columns)
        extent = (
            f"{_ROWS_SHOWN} of {rows:,} rows" if rows > _ROWS_SHOWN else f"{rows} row" + "s" * (rows != 1)
        )
        head = {name: column[:_ROWS_SHOWN] for name, column in columns.items()}
        return head, f"{extent}, from {edges_read(self)}"


@dataclass(frozen=True, repr=False, eq=False)
class Table(Tabular):
    """The rows that `nodes`, `timeline`, `instances` or `significance` found. Iterating gives dicts.

    `edges` and `skipped` say what was read, and `deltas_ns` what was asked.
    `truncated` is true if `instances` stopped at its limit, `period_ns` is the length of a timeline's
    periods, and `seed` repeats a run of `significance`.
    """

    _columns: Columns
    edges: int = 0
    skipped: Mapping[str, int] = field(default_factory=dict)
    deltas_ns: tuple[int, ...] = ()
    truncated: bool = False
    period_ns: int | None = None
    seed: int | None = None

    def columns(self) -> Columns:
        return self._columns

    def __len__(self) -> int:
        return row_count(self._columns)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(records(self._columns))

    def __repr__(self) -> str:
        head, caption = self._head()
        return "\n".join([*aligned(head), "", caption + "; stopped at the limit" * self.truncated])

    def as_dict(self) -> dict[str, Any]:
        facts = {
            "edges": self.edges,
            "skipped": dict(self.skipped),
            "period_ns": self.period_ns,
            "seed": self.seed,
        }
        known = {name: fact for name, fact in facts.items() if fact is not None}
        return known | {"rows": records(self._columns, finite=True)}


def edges_read(result: Tabular) -> str:
    """Such as `3 edges; skipped 1 self_loop`."""
    skips = ", ".join(f"{count:,} {reason}" for reason, count in result.skipped.items() if count)
    return f"{result.edges:,} edge" + "s" * (result.edges != 1) + (f"; skipped {skips}" if skips else "")


def _required(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError:
        raise UsageError(f"to_{package}() needs {package}: install it, or use to_arrow()") from None
