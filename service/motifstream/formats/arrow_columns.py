"""Presents the columns of an ordinary Arrow batch as fields."""

from typing import Any

import numpy as np
import pyarrow as pa

from motifkernels.arrays import Bools, Floats, Ints
from motifstream.formats.arrow_size import TooLargeError
from motifstream.formats.assembly import Fields, text_fields
from motifstream.formats.columns import Column, Numbers, Spelling
from motifstream.formats.limits import MAX_UNPACKED_BYTES, MIB
from motifstream.formats.matching import column_number
from motifstream.formats.presets import Preset
from motifstream.formats.reading import Reading
from motifstream.formats.scan.buffer import Buffer

_ADDRESS_SIZES = (0, 4, 16)
_MOST_FIELDS = 2**14
_TYPES = pa.types


def flattened(batch: Any) -> dict[str, Any]:
    """The batch's columns by name, with those of a struct under dotted paths."""
    columns: dict[str, Any] = {}
    pending = list(zip(batch.schema.names, batch.columns, strict=True))
    for name, array in pending:
        if len(pending) > _MOST_FIELDS:
            raise TooLargeError(f"a batch has over {_MOST_FIELDS} columns")
        if _TYPES.is_struct(array.type):
            children = zip(array.type, array.flatten(), strict=True)
            pending.extend((f"{name}.{field.name}", child) for field, child in children)
        else:
            columns.setdefault(name, array)
    return columns


def fields_of(columns: dict[str, Any], preset: Preset, reading: Reading, records: Ints) -> Fields:
    names, arrays = list(columns), list(columns.values())
    places = {name: column_number(name, names) for name in (*text_fields(preset, reading), *preset.time)}
    found = {name: arrays[place] for name, place in places.items() if place is not None}
    return Fields(
        records,
        {name: _text(found[name]) for name in text_fields(preset, reading) if name in found},
        {name: _time(found[name]) for name in preset.time if name in found},
    )


def _valid(array: Any) -> Bools:
    if not array.null_count:
        return np.ones(len(array), np.bool_)
    if array.null_count == len(array):
        return np.zeros(len(array), np.bool_)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].astype(np.bool_)


def _int64(array: Any, count: int) -> Ints:
    return np.frombuffer(array.buffers()[1], np.int64, count, 8 * array.offset).copy()


def _text(array: Any) -> Column:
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
    return Column(Buffer([data]), starts, ends, Spelling.PACKED if packed else Spelling.TEXT)


def _check_views(array: Any) -> None:
    """Many views may share one long text, which a cast would copy for each."""
    lengths = np.frombuffer(array.buffers()[1], np.int32, 4 * len(array), 16 * array.offset)[::4]
    if lengths[_valid(array)].sum() > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"a column holds over {MAX_UNPACKED_BYTES // MIB} MiB of text")


def _floats(array: Any) -> Floats:
    return _int64(array.cast(pa.float64()), len(array)).view(np.float64)


def _are_whole(floats: Floats) -> bool:
    return bool(((np.abs(floats) < 2.0**63) & (floats == np.trunc(floats))).all())


def _time(array: Any) -> Column | Numbers:
    kind = array.type
    if _TYPES.is_timestamp(kind):
        return Numbers(_int64(array, len(array)), _valid(array), kind.unit, local=kind.tz is None)
    if _TYPES.is_signed_integer(kind):
        array = array.cast(pa.int64())
        return Numbers(_int64(array, len(array)), _valid(array))
    if _TYPES.is_floating(kind):
        floats = _floats(array)
        if _are_whole(floats):
            return Numbers(floats.astype(np.int64), _valid(array))
    return _text(array)  # a float's shortest spelling is the decimal that it was made from
