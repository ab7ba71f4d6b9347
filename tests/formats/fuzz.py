"""Feeds damaged records to every reader. Run with NUMBA_BOUNDSCHECK=1, as test_properties.py does."""

import contextlib
import faulthandler
import gzip
import json
import random
import sys

import numpy as np
import pyarrow as pa

from motifstream.errors import UsageError
from motifstream.formats.arrow import encode_arrow
from motifstream.formats.decoded import SKIP_REASONS
from motifstream.formats.decoder import Decoder
from motifstream.formats.documents import Document
from motifstream.formats.reading import Reading, RegisteredSchema
from motifstream.formats.scan.frames import TEXTS
from motifstream.formats.step3_parse.objects import Framer
from motifstream.messages import Messages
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
SEEDS += [
    json.dumps({"@timestamp": 1, "message": SEEDS[0].decode() + " 😀"}).encode(),
    json.dumps({"logEvents": [{"message": SEEDS[8].decode()}, None, {"log": SEEDS[0].decode()}]}).encode(),
    json.dumps(SEEDS[0].decode()).encode(),
    b'{"payload": {"from": ["a", []], "to": ["b", "c"], "date": 20240131}, "src\\ud800": 1}',
    b'{"src": [1, 2], "dst": [2, 3], "time": [4, 5]}',
    b'{"flowTuples": ["1700000000,10.0.0.1,10.0.0.2,1,2,T,O,A,B,,,,"], "flows": []}',
    b'{"logRecords": [{"attributes": [{"key": "src", "value": {"stringValue": "a"}}, {"key": "dst", "value": '
    b'{"intValue": 2}}, {"key": "time", "value": {"intValue": "3"}}]}]}',
    b'{"DataSets": [[{"I": 8, "V": "10.0.0.1"}, {"I": 12, "V": "10.0.0.2"}, {"I": 150, "V": 1700000000}]]}',
    b'{"data": "MSAyIDM="}',
    b"Jan 31 10:00:00 host app: " + SEEDS[0],
    b"#fields\tts\tid.orig_h\tid.resp_h\n1.5\t10.0.0.1\t::1\ndst src time\n1 2 3",
    gzip.compress(SEEDS[0], mtime=0),
    b"\0\0\0\0\7" + SEEDS[0],
    b"\0\0\0\0\7\2\2" + _FLOW,
    b"\0\0\0\0\7\2a\2b\6",
]
AVRO_SCHEMA = json.dumps(
    {
        "type": "record",
        "name": "Edge",
        "fields": [
            {"name": n, "type": t} for n, t in (("src", "string"), ("dst", "bytes"), ("time", "long"))
        ],
    }
)
PIECES = [
    *(bytes([byte]) for byte in b'"\\{}[],:;.-#\n\r\t 09\0\x80\xff'),
    b"\xff" * 10,
    b"9" * 20,
    b"\\" * 63,
    b"\\ud800",
    b"\\\\udc00",
    b"\\u00",
]
READINGS = [
    Reading(),
    Reading(where=(("proto", ("tcp", "6")),), add_reply=True, timezone="Europe/Prague", date_order="dmy"),
    Reading(src_field="2", dst_field="1", time_field="3", time_unit="ns"),
    Reading(dst_field="dst+proto", exclude=(("src", ("10.0.0.0/8", "::/64")),)),
    Reading(schema_registry={7: RegisteredSchema("AVRO", AVRO_SCHEMA)}.get),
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
    # The decoder's last resort would hide a read past a buffer.
    assert not any("could not be decoded" in skip.detail for skip in decoded.examples), decoded.examples


def check_that_bounds_are_checked():
    unpadded = np.frombuffer(b'{"src": "a", "dst": "b"}', np.uint8)
    with contextlib.suppress(IndexError):
        Framer(Reading()).frame(Messages(unpadded, np.array([0]), np.array([len(unpadded)])), TEXTS)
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
