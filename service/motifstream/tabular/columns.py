"""The columns of a result. They are numpy's, since pyarrow is slow to import and often not needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Ints

_DECIMAL_DIGITS = 38


@dataclass(frozen=True)
class Labels:
    """A column that repeats a few values, such as nodes or patterns. Row r holds `values[codes[r]]`."""

    codes: Ints
    values: Sequence[Any]
    # An Arrow type, or its name.
    arrow_type: Any = "string"

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | Ints) -> "Labels":
        return Labels(self.codes[rows], self.values, self.arrow_type)


# An array of objects holds numbers that int64 cannot, or None.
Column = NDArray[Any] | Labels
Columns = Mapping[str, Column]


def spelled(column: Column, spell: Callable[[Any], Any]) -> list[Any]:
    """Return `spell(value)` for each row. Except in an array of objects, it is called once for each value."""
    spellings, codes = distinct_spellings(column, spell)
    rows: list[Any] = np.fromiter(spellings, object, len(spellings))[codes].tolist()
    return rows


def distinct_spellings(column: Column, spell: Callable[[Any], Any]) -> tuple[list[Any], Ints]:
    """Return `spell(value)` for each distinct value, and each row's index into that list.

    Times reach `spell` as ISO 8601 text.
    """
    if isinstance(column, Labels) and len(column.values) <= len(column):
        values, codes = column.values, column.codes
    elif isinstance(column, Labels):
        used, codes = _distinct(column.codes)
        values = [column.values[code] for code in used.tolist()]
    elif column.dtype == object:
        values, codes = column.tolist(), np.arange(len(column))
    else:
        distinct, codes = _distinct(column)
        values = _iso_times(distinct) if column.dtype.kind == "M" else distinct.tolist()
    return list(map(spell, values)), codes


def _distinct(values: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Return the distinct values and each row's index among them, sorting only one row of each equal run."""
    if values.dtype.kind == "i" and len(values) and values.min() >= 0 and values.max() < len(values):
        is_used = np.bincount(values) > 0  # small numbers need no sorting
        return np.flatnonzero(is_used), (np.cumsum(is_used) - 1).take(values)
    opens_run = np.ones(len(values), np.bool_)
    opens_run[1:] = values[1:] != values[:-1]
    distinct, codes = np.unique(values[opens_run], return_inverse=True)
    return distinct, codes[np.cumsum(opens_run) - 1]


def to_arrow(column: Column) -> Any:
    """Convert a column to Arrow. Integers beyond int64 become decimals, or floats beyond 38 digits."""
    import pyarrow as pa

    if isinstance(column, Labels):
        return pa.array(column.values, column.arrow_type).take(column.codes)
    if column.dtype.kind == "M":
        return pa.array(column, pa.timestamp("ns", "UTC"))
    if column.dtype != object:
        return pa.array(column)
    numbers = [number for number in column if number is not None]
    if all(isinstance(number, int) and number < 10**_DECIMAL_DIGITS for number in numbers):
        fits_int64 = max(numbers, default=0) < 2**63
        return pa.array(column.tolist(), pa.int64() if fits_int64 else pa.decimal128(_DECIMAL_DIGITS))
    return pa.array([None if number is None else float(number) for number in column], pa.float64())


def _iso_times(times: NDArray[Any]) -> list[str]:
    """Write times as ISO 8601 in UTC, in the coarsest of s, ms, us and ns that is exact for all of them."""
    for unit in ("s", "ms", "us"):
        if (coarser := times.astype(f"datetime64[{unit}]")).astype(times.dtype).tolist() == times.tolist():
            times = coarser
            break
    texts: list[str] = np.datetime_as_string(times, timezone="UTC").tolist()
    return texts
