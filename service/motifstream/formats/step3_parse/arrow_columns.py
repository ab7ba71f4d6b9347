"""Presents the columns of an ordinary Arrow batch as fields."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from motifkernels.arrays import Bools, Floats, Ints
from motifstream.formats.columns import Column, Numbers, Spelling
from motifstream.formats.limits import MAX_UNPACKED_BYTES, MIB
from motifstream.formats.scan.buffer import padded
from motifstream.formats.scan.times import INFERRED, LARGEST
from motifstream.formats.step1_unpack.arrow_ipc import TooLargeError
from motifstream.formats.step5_convert.times import float_nanoseconds

_ADDRESS_SIZES = (0, 4, 16)
_MOST_FIELDS = 2**14
_VALUES_JUDGED = 2**16
_TYPES = pa.types


def flattened(batch: Any) -> tuple[list[str], list[Any]]:
    """Return the names of the batch's columns and the columns, with those of a struct under dotted paths."""
    names, columns = [], []
    pending = list(zip(batch.schema.names, batch.columns, strict=True))
    for name, array in pending:
        if len(pending) > _MOST_FIELDS:
            raise TooLargeError(f"a batch has over {_MOST_FIELDS} columns")
        if _TYPES.is_struct(array.type):
            children = zip(array.type, array.flatten(), strict=True)
            pending.extend((f"{name}.{field.name}", child) for field, child in children)
        else:
            names.append(name)
            columns.append(array)
    return names, columns


def name_columns(arrays: list[Any], addresses: bool) -> list[Column | Numbers]:
    """Convert Arrow arrays of node names, or of other values that are not times, into columns.

    Binary arrays are read as packed addresses if every value has 4 or 16 bytes or is empty, and either
    `addresses` is set or some value is not text. The arrays are judged together, so that a node gets the same
    key as a source and as a destination.
    """
    columns = [_integers(array) or _text(array) for array in arrays]
    packable = [
        column for column in columns if isinstance(column, Column) and column.spelling is Spelling.PACKED
    ]
    if addresses or any(map(_holds_binary, packable)):
        return columns
    return [replace(c, spelling=Spelling.TEXT) if isinstance(c, Column) else c for c in columns]


def _holds_binary(column: Column) -> bool:
    for raw in column.raws(np.arange(min(len(column.starts), _VALUES_JUDGED))):
        try:
            if not raw.decode().isprintable():
                return True
        except UnicodeDecodeError:
            return True
    return False


def _integers(array: Any) -> Numbers | None:
    """Return an integer array as Numbers, or None if it has another type or does not fit int64."""
    kind = array.type
    if not _TYPES.is_integer(kind):
        return None
    values, valid = _int64(array.cast(pa.int64(), safe=False), len(array)), _valid(array)
    return None if _TYPES.is_uint64(kind) and (values < 0).any() else Numbers(values, valid)


def _valid(array: Any) -> Bools:
    """Return which of the array's values are not null."""
    if not array.null_count or not len(array):
        return np.ones(len(array), np.bool_)
    if array.null_count == len(array):
        return np.zeros(len(array), np.bool_)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].astype(np.bool_)


def _int64(array: Any, count: int) -> Ints:
    # Not to_numpy, which imports pandas where that is installed.
    return np.frombuffer(array.buffers()[1], np.int64, count, 8 * array.offset).copy()


def _text(array: Any) -> Column:
    """Return any array as a column of bytes, casting numbers and other types to text."""
    if _TYPES.is_dictionary(array.type) and len(array.dictionary):
        # Rows point into the dictionary: spelling it out for each could take any amount of memory.
        words, indices = _text(array.dictionary), array.indices.cast(pa.int64())
        valid = _valid(indices)
        rows = np.where(valid, _int64(indices, len(array)), 0)
        starts, ends = (np.where(valid, bounds[rows], -1) for bounds in (words.starts, words.ends))
        return Column(words.buffer, starts, ends, words.spelling)
    kind = array.type
    binary = _TYPES.is_binary(kind) or _TYPES.is_large_binary(kind) or _TYPES.is_fixed_size_binary(kind)
    if _TYPES.is_binary_view(kind) or _TYPES.is_string_view(kind):
        _check_views(array)
    binary |= _TYPES.is_binary_view(kind)
    valid = _valid(array)
    if _TYPES.is_floating(kind):  # as pandas makes of whole numbers when one is missing
        floats = _floats(array)
        valid &= np.isfinite(floats)
        array = array.cast(pa.int64(), safe=False) if _are_whole(floats[valid]) else array
    text = array.cast(pa.large_binary() if binary else pa.large_string())
    offsets = _int64(text, len(text) + 1)
    offsets, data = offsets - offsets[0], memoryview(text.buffers()[2] or b"")[offsets[0] : offsets[-1]]
    packed = binary and np.isin(np.diff(offsets), _ADDRESS_SIZES).all()
    starts, ends = np.where(valid, offsets[:-1], -1), np.where(valid, offsets[1:], -1)
    return Column(padded(data), starts, ends, Spelling.PACKED if packed else Spelling.TEXT)


def _check_views(array: Any) -> None:
    """Raise if a view array is too large to cast: a text that many views share is copied for each."""
    lengths = np.frombuffer(array.buffers()[1], np.int32, 4 * len(array), 16 * array.offset)[::4]
    if lengths[_valid(array)].sum() > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"a column holds over {MAX_UNPACKED_BYTES // MIB} MiB of text")


def _floats(array: Any) -> Floats:
    return _int64(array.cast(pa.float64()), len(array)).view(np.float64)


def _are_whole(floats: Floats) -> bool:
    return bool(((np.abs(floats) < 2.0**63) & (floats == np.trunc(floats))).all())


def time_column(array: Any, unit: int) -> Column | Numbers:
    """Return a column of times. `unit` is that of bare numbers, or negative if it is to be inferred."""
    if _TYPES.is_dictionary(array.type) and array.type.value_type.num_buffers == 2:  # of a fixed width
        array = array.dictionary_decode()
    if _TYPES.is_date(array.type):
        array = array.cast(pa.timestamp("s"))
    kind = array.type
    if _TYPES.is_timestamp(kind) or _TYPES.is_duration(kind):
        local = _TYPES.is_timestamp(kind) and kind.tz is None
        return Numbers(_int64(array, len(array)), _valid(array), kind.unit, local)
    if _TYPES.is_floating(kind):
        floats = _floats(array)
        if _are_whole(floats):
            return Numbers(floats.astype(np.int64), _valid(array))
        if unit > INFERRED and _TYPES.is_float64(kind) and (np.abs(floats) < LARGEST[unit]).all():
            return Numbers(float_nanoseconds(floats, unit), _valid(array), "ns")
    # As text, a float has its shortest spelling, which is the decimal that it was made from.
    return _integers(array) or _text(array)
