"""Turns a caller's lists, arrays and data frame columns into edges, by the conversion that files get.

Where a file would skip a row and count it, the library raises UsageError.
"""

from datetime import timedelta
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from motifkernels.arrays import Ints
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.arrow import choose_columns, fields_of
from motifstream.formats.decoded import IMPOSSIBLE_TIME, Outcomes, shown
from motifstream.formats.presets import PLAIN
from motifstream.formats.reading import Reading
from motifstream.formats.step3_parse.arrow_columns import flattened
from motifstream.formats.step3_parse.rows import edge_columns
from motifstream.formats.step4_choose.by_names import Choice
from motifstream.formats.step5_convert.converter import Converter
from motifstream.formats.step5_convert.nodes import NameReader
from motifstream.formats.step5_convert.times import FileTimeReader
from motifstream.node_keys import Names, name_of
from motifstream.units import parse_duration

Column = Any
Duration = str | float | timedelta | np.timedelta64
TimeUnit = Literal["s", "ms", "us", "ns"]

_THREE_COLUMNS = Choice(PLAIN, (("src", 0), ("dst", 1), ("time", 2)))


def edges_of(src: Column, dst: Column, time: Column, time_unit: TimeUnit) -> Edges:
    """Convert three columns to edges, row for row. Numeric times are in `time_unit`."""
    if time_unit not in ("s", "ms", "us", "ns"):
        raise UsageError(f"time_unit must be s, ms, us or ns, not {time_unit!r}")
    src, dst, time = _as_arrow("src", src), _as_arrow("dst", dst), _as_arrow("time", time)
    if not len(src) == len(dst) == len(time):
        raise UsageError(f"src, dst and time differ in length: {len(src)}, {len(dst)} and {len(time)}")
    return _converted(["src", "dst", "time"], [src, dst, time], _THREE_COLUMNS, Reading(time_unit=time_unit))[
        0
    ]


def table_columns(table: Any, reading: Reading) -> tuple[Edges, Column, Column]:
    """Return the edges of a pandas, Polars or Arrow table, and its source and destination row for row.

    Columns that `reading` does not name are chosen as in a Parquet file.
    """
    try:
        whole = pa.table(table)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise UsageError(f"the edges must be a pandas, Polars or Arrow table: {error}") from None
    names, arrays = flattened(whole)
    choice = choose_columns(tuple(names), reading)
    for _, place in choice.places:
        arrays[place] = _as_arrow(names[place], arrays[place])
    edges, known = _converted(names, arrays, choice, reading)
    ends = []
    for places, keys in zip(edge_columns(choice), (edges.src, edges.dst), strict=False):
        is_one_column = len(places) == 1 and len(choice.preset.src) == 1
        ends.append(arrays[places[0]] if is_one_column else _spelled(keys, known))
    return edges, ends[0], ends[1]


def _spelled(keys: Ints, names: Names) -> Column:
    distinct, codes = np.unique(keys, return_inverse=True)
    return pa.array([name_of(key, names) for key in distinct.tolist()], pa.string()).take(codes)


def nanoseconds_in(name: str, duration: Duration) -> int:
    """Convert a duration to nanoseconds. A bare number is seconds, and `name` is for error messages."""
    if hasattr(duration, "to_timedelta64"):  # pandas has nanoseconds that timedelta would drop
        duration = duration.to_timedelta64()
    if isinstance(duration, timedelta | np.timedelta64):
        duration = f"{np.timedelta64(duration) // np.timedelta64(1, 'ns')}ns"
    try:
        return parse_duration(f"{duration:.9f}" if isinstance(duration, float) else str(duration))
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from None


def _as_arrow(name: str, column: Column) -> Any:
    """Return any list, array or series as one plain Arrow array. `name` is for error messages."""
    if isinstance(column, str | bytes):
        raise UsageError(f"{name} must be a column of values, such as frame[{column!r}], not a text")
    try:
        if not hasattr(column, "__arrow_c_stream__"):
            values = column if hasattr(column, "__len__") else list(column)
            column = _with_nanoseconds(values, pa.array(values, from_pandas=True))
        chunks = [column] if isinstance(column, pa.Array) else pa.chunked_array(column).chunks
        chunks = [_without_dictionary(chunk) for chunk in chunks]
        return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks) if chunks else pa.nulls(0)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        raise UsageError(f"{name} must be a column of values of one type: {error}") from None


def _with_nanoseconds(values: Any, array: Any) -> Any:
    """Convert again with nanoseconds if `values` has any: pyarrow cuts listed timestamps to microseconds."""
    kind = array.type
    is_timestamp = pa.types.is_timestamp(kind)
    if not (is_timestamp or pa.types.is_duration(kind)) or getattr(values, "dtype", object) != object:  # noqa: E721
        return array
    if not any(getattr(value, "nanosecond", 0) or getattr(value, "nanoseconds", 0) for value in values):
        return array
    return pa.array(
        values, pa.timestamp("ns", kind.tz) if is_timestamp else pa.duration("ns"), from_pandas=True
    )


def _without_dictionary(array: Any) -> Any:
    if not pa.types.is_dictionary(array.type):
        return array
    words = array.dictionary  # Polars has views here, of which pyarrow cannot take rows
    return (words.cast(pa.large_string()) if pa.types.is_string_view(words.type) else words).take(
        array.indices
    )


def _converted(names: list[str], arrays: list[Any], choice: Choice, reading: Reading) -> tuple[Edges, Names]:
    """Convert the chosen columns to edges and names. A row that a file would skip raises UsageError."""
    rows = np.arange(len(arrays[0]))
    if not len(rows):
        return Edges.empty(), {}
    for role, places in enumerate(edge_columns(choice)):
        for place in places:
            _check_type(
                names[place], arrays[place], is_time=role == 2, needs_all=choice.preset.name == PLAIN.name
            )
    outcomes, converter = Outcomes(), Converter(reading, NameReader(), FileTimeReader(reading), ())
    converter.convert(choice, "columns", fields_of(arrays, choice, reading, rows), outcomes)
    decoded = outcomes.decoded(int)
    for reason, row, detail in decoded.examples:
        times = [place for place in edge_columns(choice)[2] if detail.startswith(shown(names[place]) + " ")]
        unit = reading.time_unit or "any unit"
        if (times and pa.types.is_floating(arrays[times[0]].type)) or reason == IMPOSSIBLE_TIME:
            value = arrays[edge_columns(choice)[2][0]][row]
            raise UsageError(f"time {value} in row {row} is out of range as {unit}; set time_unit")
        # Advice on options is for the commands.
        fault = detail.partition("; ")[0].replace("empty or absent", "empty")
        raise UsageError(f"{fault} in row {row}" + ("; time must hold numbers or datetimes" if times else ""))
    return decoded.edges, decoded.names


def _check_type(name: str, array: Any, is_time: bool, needs_all: bool) -> None:
    kind, types = array.type, pa.types
    if array.null_count and needs_all:
        raise UsageError(f"{name} has no value in row {array.is_null().to_pylist().index(True)}")
    if types.is_nested(kind) or (is_time and types.is_boolean(kind)):
        raise UsageError(
            f"{name} must hold {'numbers or datetimes' if is_time else 'integers or texts'}, not {kind}"
        )
    if types.is_floating(kind) and not is_time:
        try:
            array.cast(pa.int64())
        except pa.ArrowInvalid:
            raise UsageError(
                f"{name} has fractions, which are no node names; are the columns in order?"
            ) from None
