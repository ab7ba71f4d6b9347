"""Turns a caller's lists, arrays and data frame columns into edges."""

from datetime import timedelta
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifkernels.arrays import Floats, Ints
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.matching import plain_fields
from motifstream.formats.reading import Reading
from motifstream.node_keys import DECIMAL_LIMIT, Names, canonical_name, key_of
from motifstream.units import MAX_TIME_NS, parse_duration

Column = Any
Duration = str | float | timedelta | np.timedelta64
TimeUnit = Literal["s", "ms", "us", "ns"]

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def edges_of(src: Column, dst: Column, time: Column, time_unit: TimeUnit) -> Edges:
    return named_edges_of(src, dst, time, time_unit)[0]


def table_edges(
    table: Any,
    src: str | None = None,
    dst: str | None = None,
    time: str | None = None,
    time_unit: TimeUnit | None = None,
) -> tuple[Edges, Names]:
    """Read a pandas, Polars or Arrow table. Columns that are not named are chosen as in a file."""
    table = pa.table(table)
    chosen = plain_fields(table.column_names, Reading(src_field=src, dst_field=dst, time_field=time))
    if not set(chosen) <= set(table.column_names):
        raise UsageError(f"name src, dst and time among the columns {', '.join(table.column_names)}")
    return named_edges_of(table[chosen[0]], table[chosen[1]], table[chosen[2]], time_unit or "s")


def named_edges_of(src: Column, dst: Column, time: Column, time_unit: TimeUnit) -> tuple[Edges, Names]:
    if time_unit not in _NANOSECONDS:
        raise UsageError(f"time_unit must be s, ms, us or ns, not {time_unit!r}")
    src, dst, time = _as_arrow("src", src), _as_arrow("dst", dst), _as_arrow("time", time)
    if not len(src) == len(dst) == len(time):
        raise UsageError(f"src, dst and time differ in length: {len(src)}, {len(dst)} and {len(time)}")
    if not len(time):
        return Edges.empty(), {}
    names: Names = {}
    return Edges(_keys("src", src, names), _keys("dst", dst, names), _nanoseconds(time, time_unit)), names


def nanoseconds_in(name: str, duration: Duration) -> int:
    """A bare number is seconds, whatever the unit of the times."""
    if hasattr(duration, "to_timedelta64"):  # pandas has nanoseconds that timedelta would drop
        duration = duration.to_timedelta64()
    if isinstance(duration, timedelta | np.timedelta64):
        duration = f"{np.timedelta64(duration) // np.timedelta64(1, 'ns')}ns"
    try:
        return parse_duration(f"{duration:.9f}" if isinstance(duration, float) else str(duration))
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from None


def _as_arrow(name: str, column: Column) -> Any:
    if isinstance(column, str | bytes):
        raise UsageError(f"{name} must be a column of values, such as frame[{column!r}], not a text")
    try:
        streams = hasattr(column, "__arrow_c_stream__")
        array = pa.chunked_array(column).combine_chunks() if streams else pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        raise UsageError(f"{name} must be a column of values of one type: {error}") from None
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if array.null_count:
        raise UsageError(f"{name} has no value in row {pc.index(array.is_null(), True)}")
    return array


def _keys(name: str, nodes: Any, known: Names) -> Ints:
    if pa.types.is_integer(nodes.type):
        numbers = nodes.to_numpy()
        if numbers.min() >= 0 and numbers.max() < DECIMAL_LIMIT:
            return np.array(numbers, np.int64)
    elif pa.types.is_floating(nodes.type):
        try:
            return _keys(name, nodes.cast(pa.int64()), known)
        except pa.ArrowInvalid:
            raise UsageError(
                f"{name} has fractions, which are no node names; are the columns in order?"
            ) from None
    try:
        encoded = nodes.cast(pa.large_string()).dictionary_encode()
    except pa.ArrowException:
        raise UsageError(f"{name} must hold integers or texts, not {nodes.type}") from None
    names = encoded.dictionary.to_pylist()
    if "" in names:
        raise UsageError(f"{name} is empty in row {pc.index(encoded.indices, names.index(''))}")
    known.update((key, canonical_name(node)) for node in names if (key := key_of(node)) < 0)
    keys: Ints = np.array([key_of(node) for node in names], np.int64)[encoded.indices.to_numpy()]
    return keys


def _nanoseconds(times: Any, time_unit: str) -> Ints:
    if pa.types.is_date(times.type):
        times = times.cast(pa.timestamp("s"))
    if pa.types.is_timestamp(times.type) or pa.types.is_duration(times.type):
        times, time_unit = times.cast(pa.int64()), times.type.unit
    if not (pa.types.is_integer(times.type) or pa.types.is_floating(times.type)):
        raise UsageError(f"time must hold numbers or datetimes, not {times.type}")
    numbers, scale = times.to_numpy(), _NANOSECONDS[time_unit]
    outside = ~(np.abs(numbers.astype(np.float64)) <= MAX_TIME_NS // scale)
    if outside.any():
        row = int(outside.argmax())
        raise UsageError(f"time {numbers[row]} in row {row} is out of range as {time_unit}; set time_unit")
    if pa.types.is_integer(times.type):
        return np.array(numbers, np.int64) * scale
    return _from_floats(numbers.astype(np.float64), scale)


def _from_floats(numbers: Floats, scale: int) -> Ints:
    """Rounded to the last decimal place that a float of its size holds, so that 0.1 means 0.1."""
    whole = np.floor(numbers)
    grain = 10 ** np.ceil(np.log10(np.maximum(np.spacing(np.abs(numbers)) * scale, 1)))
    fraction = np.rint((numbers - whole) * scale / grain) * grain
    nanoseconds: Ints = whole.astype(np.int64) * scale + fraction.astype(np.int64)
    return nanoseconds
