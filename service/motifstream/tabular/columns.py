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
    # The type that the user's own column had, if there was one.
    arrow_type: Any = None

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | Ints) -> "Labels":
        return Labels(self.codes[rows], self.values, self.arrow_type)


# An array of objects holds numbers that int64 cannot, or None.
Column = NDArray[Any] | Labels
Columns = Mapping[str, Column]


def spelled(column: Column, spell: Callable[[Any], Any]) -> list[Any]:
    """`spell` of each row's value. It is called once for each distinct value, with times as ISO 8601 text."""
    if isinstance(column, Labels):
        used, codes = np.unique(column.codes, return_inverse=True)
        values = [column.values[code] for code in used.tolist()]
    elif column.dtype == object:
        return list(map(spell, column))
    else:
        distinct, codes = np.unique(column, return_inverse=True)
        values = _iso_times(distinct) if column.dtype.kind == "M" else distinct.tolist()
    spellings: list[Any] = np.fromiter(map(spell, values), object, len(values))[codes].tolist()
    return spellings


def to_arrow(column: Column) -> Any:
    import pyarrow as pa

    if isinstance(column, Labels):
        values = pa.array(
            column.values, column.arrow_type if column.values or column.arrow_type else pa.string()
        )
        return values.take(column.codes)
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
    """In UTC, with no more decimals than the finest of them needs."""
    for unit in ("s", "ms", "us"):
        if (coarser := times.astype(f"datetime64[{unit}]")).astype(times.dtype).tolist() == times.tolist():
            times = coarser
            break
    texts: list[str] = np.datetime_as_string(times, timezone="UTC").tolist()
    return texts
