"""Arrow batches as edges: any table with the right columns, or the compact layout that we write.

The compact layout has the int64 columns `src`, `dst` and `time_ns`, and lists the names of its hashed keys
in the schema's metadata. Its edges have been read once already, so no reading option applies to them.
"""

import functools
import itertools
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from motifkernels.arrays import Ints
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.columns import Fields
from motifstream.formats.decoded import MALFORMED, TOO_LARGE, Format, Outcomes
from motifstream.formats.limits import MAX_BATCHES, MAX_NAME_BYTES, MAX_UNPACKED_BYTES, MIB
from motifstream.formats.presets import PLAIN
from motifstream.formats.reading import Reading
from motifstream.formats.step1_unpack.arrow_ipc import TooLargeError, batches_in, unpacked_sizes
from motifstream.formats.step3_parse.arrow_columns import flattened, name_columns, time_column
from motifstream.formats.step4_choose.by_names import Choice, choose, what_is_missing
from motifstream.formats.step4_choose.vocabulary import names_an_address
from motifstream.formats.step5_convert.converter import Converter, unit_for
from motifstream.node_keys import DECIMAL_LIMIT, IPV4_BASE, IPV4_LIMIT, Names, key_of
from motifstream.units import MAX_TIME_NS

ARROW_ERRORS = (pa.ArrowException, OSError, ValueError, OverflowError)

_NAMES_KEY = b"motifstream.names"
_COMPACT = pa.schema([(name, pa.int64()) for name in ("src", "dst", "time_ns")])
_COMPACT_FORMAT = Format("compact Arrow batches", PLAIN.lateness_ns)
_cached_key = functools.lru_cache(2**15)(key_of)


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


def read_message(message: memoryview, record: int, converter: Converter, outcomes: Outcomes) -> None:
    """Add the rows of a message in Arrow's IPC format to `outcomes`, all under the number `record`.

    The unpacked size is checked first. A message that is too large or damaged is counted as skipped.
    """
    try:
        content = pa.py_buffer(message)
        sizes = list(itertools.islice(unpacked_sizes(content), MAX_BATCHES + 1))
        if sum(sizes) > MAX_UNPACKED_BYTES or len(sizes) > MAX_BATCHES:
            raise TooLargeError(
                f"an Arrow message unpacks to over {MAX_UNPACKED_BYTES // MIB} MiB or {MAX_BATCHES} batches"
            )
        for batch in batches_in(content):
            read_batch(batch, _repeated(record, batch), converter, outcomes)
    except TooLargeError as error:
        outcomes.skip(TOO_LARGE, record, str(error))
    except ARROW_ERRORS as error:
        outcomes.skip(MALFORMED, record, f"an unusable Arrow batch: {str(error)[:400]!r}")


def read_batch(batch: Any, records: Ints, converter: Converter, outcomes: Outcomes) -> None:
    """Add a batch's rows to the outcomes, or raise one of ARROW_ERRORS."""
    batch.validate(full=True)
    if is_compact(batch.schema):
        edges, names = _read_compact(batch, batch.schema.metadata[_NAMES_KEY])
        outcomes.names.update(names)
        outcomes.keep(edges, records)
        outcomes.note_format(_COMPACT_FORMAT, len(edges) > 0)
        return
    paths, arrays = flattened(batch)
    choice = choose_columns(tuple(paths), converter.reading)
    if len(records):
        converter.convert(choice, "columns", fields_of(arrays, choice, converter.reading, records), outcomes)


def fields_of(arrays: list[Any], choice: Choice, reading: Reading, records: Ints) -> Fields:
    """Convert the Arrow arrays that `choice` selects into the columns that step 5 takes."""
    preset = choice.preset
    found = {name: arrays[place] for name, place in choice.places}
    columns = {
        name: time_column(found.pop(name), unit_for(name, preset, reading))
        for name in preset.time
        if name in found
    }
    ends = [name for name in found if name in (*preset.src, *preset.dst)]
    for names in (ends, *([name] for name in found if name not in ends)):
        addresses = (preset.addresses and names is ends) or any(map(names_an_address, names))
        columns |= zip(names, name_columns([found[name] for name in names], addresses), strict=True)
    return Fields(records, columns)


def _repeated(record: int, batch: Any) -> Ints:
    """Return `record` once for each row, as a view that takes no memory: the row count is unchecked."""
    return np.broadcast_to(np.int64(record), batch.num_rows)


def is_compact(schema: Any) -> bool:
    return bool(schema.equals(_COMPACT)) and _NAMES_KEY in (schema.metadata or {})


def wanted_columns(schema: Any, reading: Reading) -> list[str] | None:
    """Return the names of the only columns that need to be loaded from a file with this schema.

    Return None, meaning all columns, if the fields would be chosen differently once the others are left out.
    """
    names = flattened(pa.RecordBatch.from_arrays([pa.nulls(0, f.type) for f in schema], schema=schema))[0]
    choice = choose_columns(tuple(names), reading)
    wanted = [names[place] for place in sorted({place for _, place in choice.places})]
    try:
        again = choose_columns(tuple(wanted), reading)
    except UsageError:
        return None
    same = [(name, wanted[place]) for name, place in again.places] == [
        (n, names[p]) for n, p in choice.places
    ]
    return wanted if same and again._replace(places=choice.places) == choice else None


@functools.lru_cache(16)
def choose_columns(names: tuple[str, ...], reading: Reading) -> Choice:
    # Nested columns may be a JSON producer's records, so its presets come first.
    choice = choose(names, ("json", "table"), reading)
    if choice is None:
        raise UsageError(what_is_missing(names, ("json", "table"), reading).detail)
    return choice


def _read_compact(batch: Any, listed: bytes) -> tuple[Edges, Names]:
    """Validate a compact batch and return its edges and names. `listed` is its JSON list of names."""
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
    """Whether every key is a decimal, an IPv4 address, or a hashed key whose name is in `names`."""
    least, most = keys.min(), keys.max()
    if least < 0 and not np.isin(keys[keys < 0], np.fromiter(names, np.int64)).all():
        return False
    if most < DECIMAL_LIMIT or (least >= IPV4_BASE and most < IPV4_LIMIT):
        return True
    return bool(most < IPV4_LIMIT and not ((keys >= DECIMAL_LIMIT) & (keys < IPV4_BASE)).any())
