"""The walk over record batches, on responses that are written here."""

import os
import subprocess
import sys
import tracemalloc
from unittest import mock

import cramjam
import numpy as np
import pyarrow
import pytest
from aiokafka.errors import CorruptRecordException
from aiokafka.record.util import calc_crc32c
from hypothesis import given, settings
from hypothesis import strategies as st

from motifkernels.compiler.bytewise import _crc_by_tables, crc32c
from motifkernels.jit import kernel
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.sources.kafka.fetching import codecs, unpacker
from motifstream.sources.kafka.fetching.seam import unpacker_for
from tests.fetching.writing import (
    APPENDED_MS,
    BASE_MS,
    CODECS,
    CONTROL,
    LOG_APPEND_TIME,
    TRANSACTIONAL,
    Record,
    as_read,
    batch,
    marker,
    pieces_of,
    read,
    record_bytes,
    sealed,
)
from tests.support.data import ROOT

MIB = 2**20
every_codec = pytest.mark.parametrize("compression", CODECS)
maybe_bytes = st.none() | st.binary(max_size=200)
contents = st.tuples(
    maybe_bytes,
    st.integers(BASE_MS - 2**40, BASE_MS + 2**40),
    st.dictionaries(st.text(max_size=3), maybe_bytes, max_size=2).map(lambda found: tuple(found.items())),
    maybe_bytes,
)


def offsets_in(response, offset=0, aborted=()):
    records, next_offset = read(response, offset, aborted)
    return [record.offset for record in records], next_offset


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(CODECS)), st.lists(contents, min_size=1, max_size=4)), max_size=8
    ),
    st.integers(0, 12),
    st.sampled_from([1, 7, 300, MIB]),
)
def test_any_mix_of_batches_reads_back_in_pieces_of_any_size(batches, asked, size):
    written, response = [], b""
    for compression, rows in batches:
        records = [Record(2 * number, *row) for number, row in enumerate(rows, len(written))]
        written, response = written + records, response + batch(records, compression)
    with (
        mock.patch.multiple(unpacker, PIECE_BYTES=size, _READ_BYTES=size, PIECE_RECORDS=size),
        mock.patch.object(codecs, "_SNAPPY_GROUP_BYTES", size),
    ):
        found, next_offset = read(response, asked)
    assert found == [as_read(record) for record in written if record.offset >= asked]
    assert next_offset == max(asked, 2 * len(written) - 1)


@every_codec
def test_a_batch_that_is_cut_off_is_left_for_the_next_fetch(compression):
    whole, next_one = batch([Record(0), Record(1)], compression), batch([Record(2)], compression)
    for size in range(len(next_one)):
        assert offsets_in(whole + next_one[:size]) == ([0, 1], 2)


def test_the_position_passes_what_compaction_removed():
    response = batch([Record(3)], "lz4", offsets=(0, 5)) + batch([], "lz4", offsets=(6, 9))
    assert offsets_in(response) == ([3], 10)
    assert offsets_in(response, 4) == ([], 10)


def test_log_append_time_replaces_the_producers():
    records, _ = read(batch([Record(0, timestamp_ms=5), Record(1)], flags=LOG_APPEND_TIME))
    assert [record.timestamp_ms for record in records] == [APPENDED_MS, APPENDED_MS]


def test_only_the_aborted_transactions_are_left_out():
    def part(offset, producer):
        return batch([Record(offset)], "zstd", TRANSACTIONAL, producer)

    response = b"".join(
        [
            *(part(0, 7), marker(1, 7, commits=True), part(2, 7), part(3, 8), part(4, 9), batch([Record(5)])),
            *(part(6, 7), marker(7, 7, commits=False), part(8, 7), part(9, 9), marker(10, 9, commits=False)),
            *(marker(11, 8, commits=True), marker(12, 7, commits=True)),
        ]
    )
    assert offsets_in(response, aborted=[(7, 2), (9, 4)]) == ([0, 3, 5, 8], 13)


def test_an_empty_control_batch_is_passed():
    empty = batch([], flags=TRANSACTIONAL | CONTROL, producer=7, offsets=(0, 0))
    assert offsets_in(empty + batch([Record(1)])) == ([1], 2)


def test_the_batches_before_a_wrong_checksum_are_read_and_that_one_is_refused():
    damaged = batch([Record(1)]).replace(b"value", b"vague")
    assert offsets_in(batch([Record(0)]) + damaged + batch([Record(2)])) == ([0], 1)
    with pytest.raises(CorruptRecordException, match="offset 1 is damaged"):
        read(damaged, 1)


@every_codec
@pytest.mark.parametrize("claimed", [1, 3])
def test_a_wrong_record_count_is_refused(compression, claimed):
    number, compress = CODECS[compression]
    payload = compress(record_bytes(Record(0), 0) + record_bytes(Record(1), 0))
    with pytest.raises(CorruptRecordException, match="is damaged"):
        read(sealed(payload, (0, 2), claimed, number))


@kernel
def both_checksums(data):
    word = 0
    for byte in range(8):
        word |= np.int64(data[byte]) << 8 * byte
    return crc32c(data, 0, len(data)), _crc_by_tables(word ^ 0xFFFFFFFF) ^ 0xFFFFFFFF


@given(st.binary(min_size=8, max_size=70))
def test_the_checksum_is_kafkas_with_the_instruction_and_without(data):
    assert both_checksums(np.frombuffer(data, np.uint8)) == (calc_crc32c(data), calc_crc32c(data[:8]))


def zstd_batch(records):
    """Compressed as it is made, since the plain bytes would be a gigabyte."""
    compressor, count = cramjam.zstd.Compressor(1), 0
    for record in records:
        compressor.compress(record_bytes(record, 0))
        count += 1
    return sealed(bytes(compressor.finish()), (0, count - 1), count, CODECS["zstd"][0])


def lengths_and_peak(response):
    read(batch([Record(0)], "zstd"))  # or compiling would count
    lengths, outside_python = [], 0
    tracemalloc.start()
    try:
        for piece in pieces_of(unpacker_for(response, 0, [])):
            lengths += (piece.messages.ends - piece.messages.starts).tolist()
            outside_python = max(outside_python, pyarrow.total_allocated_bytes())
        return lengths, tracemalloc.get_traced_memory()[1] + outside_python
    finally:
        tracemalloc.stop()


def test_a_batch_of_900_mib_is_taken_in_pieces():
    before = pyarrow.total_allocated_bytes()
    response = zstd_batch(Record(offset, bytes(MIB)) for offset in range(900)) + batch([Record(900)], "zstd")
    lengths, peak = lengths_and_peak(response)
    assert lengths == [MIB] * 900 + [len(b"value")]
    assert peak - before < 32 * MIB


def test_a_huge_record_is_never_held_and_costs_only_itself():
    before = pyarrow.total_allocated_bytes()
    response = zstd_batch([Record(0, b"a b 1"), Record(1, bytes(200 * MIB)), Record(2, b"a b 2")])
    assert lengths_and_peak(response)[1] - before < 64 * MIB
    decoded = [
        Decoder(Reading()).decode(piece.messages) for piece in pieces_of(unpacker_for(response, 0, []))
    ]
    assert [(len(part.edges), part.skipped) for part in decoded] == [(1, {}), (0, {"too_large": 1}), (1, {})]
    assert offsets_in(response, 2) == ([2], 3)


def test_damaged_responses_never_crash_hang_or_read_past_a_buffer():
    rounds = os.environ.get("MOTIFSTREAM_TEST_FUZZ_ROUNDS", "5000")
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    command = [sys.executable, "-m", "tests.fetching.fuzz", rounds]
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stderr
    records, refusals = map(int, result.stdout.split())
    assert records > int(rounds) and refusals > int(rounds) / 10


def test_an_offset_that_comes_twice_is_refused():
    with pytest.raises(CorruptRecordException, match="is damaged"):
        read(batch([Record(0), Record(1), Record(1)]))
