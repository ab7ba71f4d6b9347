"""Feeds damaged records to every reader. Run with NUMBA_BOUNDSCHECK=1, as test_properties.py does."""

import contextlib
import faulthandler
import random
import sys

import numpy as np
import pyarrow as pa

from motifstream.errors import UsageError
from motifstream.formats.arrow import encode_arrow
from motifstream.formats.decoded import SKIP_REASONS
from motifstream.formats.decoder import Decoder
from motifstream.formats.documents import Document
from motifstream.formats.reading import Reading
from motifstream.formats.scan.frames import frame_messages
from motifstream.node_keys import IPV4_LIMIT
from motifstream.units import MAX_TIME_NS
from tests.formats.helpers import T, flow, varint

_FLOW = flow({1: 4, 6: bytes(4), 7: bytes(range(16)), 20: 6, 38: 2, 111: T})
SEEDS = [
    b'{"src": "a\\"\\u00e9", "dst": 7, "time": 1700000000.25, "proto": "tcp"}',
    b'[{"x": [{"y": "}"}], "source": {"ip": ["::1"]}, "destination.ip": "10.0.0.1", "@timestamp": 17e8}]',
    b'{\n "event_type": "flow", "src_ip": "1.1.1.1", "dest_ip": "AQEBAg==",\n "flow": {"start": '
    b'"2024-02-29T10:00:00.5+0100"}\n}',
    b'{"conn": {"ts": 1.5, "id.orig_h": "1.2.3.4", "id.resp_h": "4.3.2.1", "resp_pkts": 0}}\n'
    b'{"dns": {"ts": 1}}',
    b"1 2 3\n10.0.0.1 10.0.0.2 4.5\n",
    b"1,2,1,1700000000\r\n3,4,1,1700000001\r\n",
    b'time;src;dst;proto\n"2024/01/31 10:00:00,5";"a\n""b";fe80::1%eth0;tcp\n31.01.2024 1:02 PM;1;2;udp',
    b"date,time,from,to\n2024-01-01,10:00:00,a,b\n",
    b"2 1 eni-1 10.0.0.1 10.0.0.2 1 2 6 1 40 1700000000 1700000001 ACCEPT OK",
    b"1700000000.000000000\t10.0.0.1,10.0.0.3\t10.0.0.2\t\t\n",
    _FLOW,
    (varint(len(_FLOW)) + _FLOW) * 2,
    _FLOW.hex().encode() + b"\n",
]
PIECES = [
    *(bytes([byte]) for byte in b'"\\{}[],:;.-#\n\r\t 09\0\x80\xff'),
    b"\xff" * 10,
    b"9" * 20,
    b"\\" * 63,
]
READINGS = [
    Reading(),
    Reading(where=(("proto", ("tcp", "6")),), add_reply=True, timezone="Europe/Prague", date_order="dmy"),
    Reading(src_field="2", dst_field="1", time_field="3", time_unit="ns"),
]


def arrow_seeds():
    ends = pa.array(["a", None, "::1"])
    table = pa.table({"src": ends, "dst": ends.dictionary_encode(), "time": [1.5, 2, 3], "proto": [6, 6, 1]})
    for compression in (None, "zstd"):
        sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression=compression)
        with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
            writer.write_table(table)
        yield bytes(sink.getvalue())
    decoded = Decoder(Reading()).decode(SEEDS)
    yield encode_arrow(decoded.edges, decoded.names)


def damaged(data, chance):
    for _ in range(chance.randrange(4)):
        at, piece = chance.randrange(len(data) + 1), chance.choice([*PIECES, chance.randbytes(1)])
        data = chance.choice(
            [
                data[:at] + piece + data[at + len(piece) :],
                data[:at] + piece + data[at + len(piece) :],
                data[:at] + piece * chance.choice([1, 1, 150]) + data[at:],
                data[:at] + data[at + chance.randrange(9) :],
                data[:at] + piece,
                data[:at] + chance.choice(SEEDS),
            ]
        )
    return data


def check(decoded):
    edges = decoded.edges
    assert len(edges.src) == len(edges.dst) == len(edges.time) == len(decoded.message)
    assert all(abs(time) <= MAX_TIME_NS for time in edges.time.tolist())
    for key in edges.src.tolist() + edges.dst.tolist():
        assert 0 <= key < IPV4_LIMIT or decoded.names[key].strip() not in ("", "-")
    assert {skip.reason for skip in decoded.examples} == decoded.skipped.keys() <= set(SKIP_REASONS)
    assert all(skip.detail.isprintable() for skip in decoded.examples), decoded.examples


def check_that_bounds_are_checked():
    unpadded = np.frombuffer(b'{"src": "a", "dst": "b"}', np.uint8)
    with contextlib.suppress(IndexError):
        frame_messages(unpadded, np.array([len(unpadded)]), np.empty((4, 1), np.int64))
        raise SystemExit("a read past the buffer went unnoticed; set NUMBA_BOUNDSCHECK=1")


def main(rounds):
    check_that_bounds_are_checked()
    seeds = [*SEEDS, *arrow_seeds()]
    for number in range(rounds):
        faulthandler.dump_traceback_later(300, exit=True)  # a hang
        chance = random.Random(number)
        reading, seed = chance.choice(READINGS), chance.choice(seeds)
        decoder = Decoder(reading)
        check(decoder.decode([seed, *(damaged(chance.choice(seeds), chance) for _ in range(10))]))
        for _ in range(10):  # alone, so that the buffer ends where the record does
            check(decoder.decode([damaged(seed, chance)]))
        blocks = [seed, *(damaged(seed, chance) for _ in range(6))][chance.randrange(2) :]
        with contextlib.suppress(UsageError):
            for decoded in Document(filter(None, blocks), reading):
                check(decoded)


if __name__ == "__main__":
    main(int(sys.argv[1]))
