import gzip
import io
from datetime import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.arrow import encode_arrow
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.library.columns import edges_of
from tests.formats.helpers import SECOND, T, decode, rows_of

ENDS = {"src": ["10.0.0.1", None, "2001:DB8::1"], "dst": ["b", "b", "7"]}
ROWS = [("10.0.0.1", "b", T), ("2001:db8::1", "7", T + SECOND // 10)]
MILLISECONDS = [1_700_000_000_000, 1_700_000_000_000, 1_700_000_000_100]
TABLE = pa.table({**ENDS, "time": MILLISECONDS})


def ipc(table, open_writer=pa.ipc.new_stream, compression=None, rows=None):
    sink = pa.BufferOutputStream()
    with open_writer(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, rows)
    return bytes(sink.getvalue())


def parquet(table):
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, row_group_size=2)
    return bytes(sink.getvalue())


@pytest.mark.parametrize(
    "time",
    [
        pa.array(MILLISECONDS),
        pa.array(MILLISECONDS, pa.uint64()),
        pa.array(MILLISECONDS, pa.float64()),
        pa.array(MILLISECONDS, pa.timestamp("ms", "Asia/Tokyo")),
        pa.array([1700000000.0, 1700000000.0, 1700000000.1]),
        pa.array(["2023-11-14T22:13:20Z", "", "2023-11-14 22:13:20.1"]),
    ],
    ids=lambda array: str(array.type),
)
def test_an_ordinary_batch_is_read_whatever_its_time_type(time):
    assert decode(ipc(pa.table({**ENDS, "time": time}))) == (ROWS, {"no_address": 1})


@pytest.mark.parametrize(
    "kind", [pa.large_string(), pa.string_view(), pa.binary(), pa.dictionary(pa.int8(), pa.string())], ids=str
)
def test_an_ordinary_batch_is_read_whatever_its_text_type(kind):
    table = TABLE.set_column(0, "Source", TABLE["src"].cast(kind))
    assert decode(ipc(table, compression="zstd")) == (ROWS, {"no_address": 1})


def test_packed_addresses_whole_floats_and_local_times_are_understood():
    columns = {"src": [b"\x0a\0\0\1"], "dst": [12345678901.0], "time": [datetime(2023, 11, 14, 23, 13, 20)]}
    assert decode(ipc(pa.table(columns)), timezone="Europe/Prague") == ([("10.0.0.1", "12345678901", T)], {})


@pytest.mark.parametrize(
    "content",
    [ipc(TABLE, rows=2), ipc(TABLE, pa.ipc.new_file, "lz4"), parquet(TABLE), gzip.compress(parquet(TABLE))],
    ids=["stream", "file", "parquet", "gzipped parquet"],
)
def test_columnar_files_are_read(content, read_bytes):
    rows, files = read_bytes(content)
    assert rows == ROWS
    assert "skipped 1 as no_address, first at row 2" in files.notes()[1]


def test_presets_and_filters_apply_to_nested_parquet(read_bytes):
    record = {"source": {"ip": "10.0.0.1", "port": 1}, "destination": {"ip": "10.0.0.2"}, "tags": ["x"]}
    table = pa.Table.from_pylist([record | {"@timestamp": 1700000000 + n, "proto": n} for n in range(3)])
    rows, files = read_bytes(parquet(table), where=(("proto", ("1",)),))
    assert (rows, files.skipped) == ([("10.0.0.1", "10.0.0.2", T + SECOND)], {"filtered": 2})
    assert "read as ecs columns" in files.notes()[0]


def test_compact_batches_cross_kafka_among_other_messages(kafka):
    first = Decoder(Reading()).decode([ipc(TABLE)])
    values = [encode_arrow(first.edges[rows], first.names) for rows in (slice(2), slice(0), slice(1, 2))]
    topic = kafka.create_topic(1)
    kafka.send(topic, [(0, value) for value in (*values, b"1 2 3", ipc(TABLE))])
    decoded = Decoder(Reading()).decode([record.value for record in kafka.read(topic)[0]])
    assert rows_of(decoded) == [*ROWS, ROWS[1], ("1", "2", 3 * SECOND), *ROWS]
    assert decoded.message.tolist() == [0, 0, 2, 3, 4, 4]


def test_compact_batches_are_not_filtered_or_answered_a_second_time():
    message = encode_arrow(Edges(*(np.array([n]) for n in (1, 2, 3))), {})
    assert decode(message, add_reply=True, where=(("proto", ("6",)),)) == ([("1", "2", 3)], {})


@pytest.mark.parametrize(("src", "time"), [(-5, 1), (10**18, 1), (2**62, 1), (1, 2**63 - 1), (1, -(2**63))])
def test_a_compact_batch_with_a_false_key_or_time_is_refused(src, time):
    message = encode_arrow(Edges(np.array([src]), np.array([1]), np.array([time])), {-5: "a"})
    assert decode(message) == ([], {"malformed": 1})


def test_batches_that_unpack_past_the_limit_are_refused_unopened():
    wide = pa.table({"src": ["a"], "dst": ["b"], "time": [1], "more": ["x" * 2**24]})
    many_rows = pa.table({name: pa.nulls(2**30) for name in ("src", "dst", "time")})
    messages = ipc(pa.concat_tables([wide] * 17), compression="zstd"), ipc(many_rows)
    assert decode(*messages) == ([], {"too_large": 2})


def test_a_batch_that_is_cut_short_or_has_other_columns_is_malformed():
    assert decode(ipc(TABLE)[:-30], ipc(pa.table({"a": [1]}))) == ([], {"malformed": 2})


def test_binary_names_that_are_text_are_not_taken_for_addresses(read_bytes):
    src, dst = [b"anna", b"mark", b"anna", b"anna"], [b"mark", b"anna", b"mark", b"bob"]
    rows = read_bytes(parquet(pa.table({"src": src, "dst": dst, "time": [0] * 4})))[0]
    assert rows == [(a.decode(), b.decode(), 0) for a, b in zip(src, dst, strict=True)]


@pytest.mark.parametrize("compression", ["uncompressed", "zstd"])
def test_a_file_from_polars_is_read(compression, read_bytes):
    content = io.BytesIO()
    pl.from_arrow(TABLE).cast({"dst": pl.Categorical}).write_ipc(content, compression=compression)
    assert read_bytes(content.getvalue())[0] == decode(content.getvalue())[0] == ROWS


def test_the_format_of_arrow_batches_outlives_a_restart():
    table = pa.table({"src_addr": ["10.0.0.1"], "dst_addr": ["10.0.0.2"], "time_flow_start_ns": [T]})
    decoder, restarted = Decoder(Reading()), Decoder(Reading())
    decoder.decode([ipc(table)])
    restarted.restore(decoder.snapshot())
    assert restarted.default_lateness_ns == 120 * SECOND


@pytest.mark.parametrize(
    ("nodes", "names"),
    [
        (pl.Series(["a", "7"], dtype=pl.Categorical), ["a", "7"]),
        (pl.Series(["a", "7"], dtype=pl.Enum(["7", "a"])), ["a", "7"]),
        ([bytes([10, 0, 0, 1]), b"anna"], ["10.0.0.1", "97.110.110.97"]),
        ([b"anna", b"mark"], ["anna", "mark"]),
        ([-1, 10**18], ["-1", "1000000000000000000"]),
        (np.array([1, 2**64 - 1], np.uint64), ["1", str(2**64 - 1)]),
    ],
)
@pytest.mark.parametrize(
    ("times", "texts"),
    [
        ([pd.Timestamp(T + 1), pd.Timestamp(T + 2)], ["1700000000.000000001", "1700000000.000000002"]),
        ([1700000000.1, 1700000000.1234567], ["1700000000.1", "1700000000.1234567"]),
    ],
)
def test_the_library_reads_names_and_times_as_the_commands_do(nodes, names, times, texts):
    lines = [f"{name} {name} {text}".encode() for name, text in zip(names, texts, strict=True)]
    ours, theirs = edges_of(nodes, nodes, times, "s"), Decoder(Reading()).decode(lines).edges
    assert (ours.src.tolist(), ours.time.tolist()) == (theirs.src.tolist(), theirs.time.tolist())


def test_a_dash_is_no_node_in_the_library_either():
    with pytest.raises(UsageError, match="src '-' is empty in row 1"):
        edges_of(["a", "-"], ["b", "b"], [1, 2], "s")
