"""Arrow batches as edges: any table with the right columns, or the compact layout that we write.

The compact layout has the int64 columns `src`, `dst` and `time_ns`, and lists the names of its hashed keys
in the schema's metadata. Its edges have been read once already, so no reading option applies to them.
"""

import functools
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa

from motifkernels.arrays import Ints
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.arrow_columns import fields_of, flattened
from motifstream.formats.arrow_size import TooLargeError, stream_in, unpacked_sizes
from motifstream.formats.assembly import Assembler, text_fields
from motifstream.formats.decoded import MALFORMED, TOO_LARGE, Findings
from motifstream.formats.layouts import title
from motifstream.formats.limits import MAX_BATCHES, MAX_NAME_BYTES, MAX_UNPACKED_BYTES, MIB
from motifstream.formats.matching import choose_preset, column_number, what_is_missing
from motifstream.formats.presets import PLAIN, Preset
from motifstream.formats.reading import Reading
from motifstream.node_keys import DECIMAL_LIMIT, IPV4_BASE, IPV4_LIMIT, Names, key_of
from motifstream.units import MAX_TIME_NS

ARROW_ERRORS = (pa.ArrowException, OSError, ValueError, OverflowError)

_NAMES_KEY = b"motifstream.names"
_COMPACT = pa.schema([(name, pa.int64()) for name in ("src", "dst", "time_ns")])
_cached_key = functools.lru_cache(2**15)(key_of)


class Found(NamedTuple):
    description: str
    preset: Preset


def encode_arrow(edges: Edges, names: Names) -> bytes:
    """One IPC stream in the compact layout. `names` may hold more than these edges need."""
    keys = np.concatenate([edges.src, edges.dst])
    used = [names[key] for key in np.unique(keys[keys < 0]).tolist()]
    schema = _COMPACT.with_metadata({_NAMES_KEY: msgspec.json.encode(used)})
    columns = [
        pa.Array.from_buffers(pa.int64(), len(edges), [None, pa.py_buffer(np.ascontiguousarray(column))])
        for column in (edges.src, edges.dst, edges.time)
    ]
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, schema) as writer:
        writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=schema))
    return bytes(sink.getvalue())


def read_message(message: bytes, record: int, assembler: Assembler, findings: Findings) -> Found | None:
    """Read an IPC stream or file that is one record of a batch of messages."""
    found = None
    try:
        stream = stream_in(pa.py_buffer(message))
        sizes = unpacked_sizes(stream)
        if sum(sizes) > MAX_UNPACKED_BYTES or len(sizes) > MAX_BATCHES:
            raise TooLargeError(
                f"an Arrow message unpacks to over {MAX_UNPACKED_BYTES // MIB} MiB or {MAX_BATCHES} batches"
            )
        for batch in pa.ipc.open_stream(stream):
            found = read_batch(batch, _repeated(record, batch), assembler, findings)
    except TooLargeError as error:
        findings.skip(TOO_LARGE, record, str(error))
    except ARROW_ERRORS as error:
        findings.skip(MALFORMED, record, f"an unusable Arrow batch: {str(error)[:400]!r}")
    return found


def read_batch(batch: Any, records: Ints, assembler: Assembler, findings: Findings) -> Found:
    """Add a batch's rows to the findings, or raise one of ARROW_ERRORS."""
    batch.validate(full=True)
    if is_compact(batch.schema):
        edges, names = _read_compact(batch, batch.schema.metadata[_NAMES_KEY])
        findings.names.update(names)
        findings.keep(edges, records)
        return Found("compact Arrow batches", PLAIN)
    columns, reading = flattened(batch), assembler.reading
    preset = _preset_for(list(columns), reading)
    if len(records):
        assembler.assemble(
            preset, fields_of(columns, preset, reading, records), np.ones(len(records), np.bool_), findings
        )
    return Found(title(preset, "columns", [preset.src[0], preset.dst[0], preset.time[0]]), preset)


def _repeated(record: int, batch: Any) -> Ints:
    # Takes no memory, since nothing has checked the number of rows yet.
    return np.broadcast_to(np.int64(record), batch.num_rows)


def is_compact(schema: Any) -> bool:
    return bool(schema.equals(_COMPACT)) and _NAMES_KEY in (schema.metadata or {})


def wanted_columns(schema: Any, reading: Reading) -> list[str] | None:
    """The columns that reading needs, or None for all: numbers would not hold in a selection."""
    names = list(flattened(pa.RecordBatch.from_arrays([pa.nulls(0, f.type) for f in schema], schema=schema)))
    preset = _preset_for(names, reading)
    fields = (*text_fields(preset, reading), *preset.time, *preset.signature)
    if any(map(str.isdecimal, fields)):
        return None
    places = {column_number(field, names) for field in fields}
    return [name for place, name in enumerate(names) if place in places]


def _preset_for(names: list[str], reading: Reading) -> Preset:
    # Nested columns may be a JSON producer's records, so its presets come first.
    preset = choose_preset(names, "json", reading) or choose_preset(names, "table", reading)
    if preset is None:
        raise UsageError(what_is_missing(names, "table", reading)[1])
    return preset


def _read_compact(batch: Any, listed: bytes) -> tuple[Edges, Names]:
    spelled = msgspec.json.decode(listed, type=list[str])
    if any(column.null_count for column in batch.columns):
        raise ValueError("a compact batch has nulls")
    if any(not 0 < len(name) <= MAX_NAME_BYTES for name in spelled):
        raise ValueError("a compact batch has an empty or overlong name")
    if not batch.num_rows:
        return Edges.empty(), {}
    names = {key: name for name in spelled if (key := _cached_key(name)) < 0}
    edges = Edges(*(_copy_of(column) for column in batch.columns))
    if not (_are_keys(edges.src, names) and _are_keys(edges.dst, names)):
        raise ValueError("a compact batch has a key that is no node's")
    if edges.time.min() < -MAX_TIME_NS or edges.time.max() > MAX_TIME_NS:
        raise ValueError("a compact batch has an impossible time")
    return edges, names


def _copy_of(column: Any) -> Ints:
    # Not to_numpy, which imports pandas where that is installed.
    return np.frombuffer(column.buffers()[1], np.int64, len(column), 8 * column.offset).copy()


def _are_keys(keys: Ints, names: Names) -> bool:
    least, most = keys.min(), keys.max()
    if least < 0 and not np.isin(keys[keys < 0], np.fromiter(names, np.int64)).all():
        return False
    if most < DECIMAL_LIMIT or (least >= IPV4_BASE and most < IPV4_LIMIT):
        return True
    return bool(most < IPV4_LIMIT and not ((keys >= DECIMAL_LIMIT) & (keys < IPV4_BASE)).any())
