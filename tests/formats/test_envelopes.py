import base64
import gzip
import http.server
import io
import json
import threading

import fastavro
import pytest

from motifstream.errors import MotifstreamError
from motifstream.formats.decoder import Decoder
from motifstream.formats.limits import MAX_ENVELOPES, MAX_MESSAGE_BYTES, SMALL_MESSAGE_BYTES
from motifstream.formats.reading import Reading
from motifstream.sources.schema_registry import SchemaRegistry
from tests.formats.helpers import T, decode, flow, rows_of

RECORD = {"src": 'Zoë "😀"\\', "dst": "10.0.0.2", "ts": 1700000000}
TEXT, EDGE = json.dumps(RECORD), (RECORD["src"], "10.0.0.2", T)
PAIRS = [{"key": key, "value": {"stringValue": str(value)}} for key, value in RECORD.items()]
WRAPPED = {
    "Kafka Connect": {"schema": {"fields": [{"field": "src"}]}, "payload": RECORD},
    "Debezium": {"payload": {"before": RECORD | {"src": "old"}, "after": RECORD, "ts_ms": 5}},
    "Telegraf": {"fields": RECORD, "tags": {"source": "10.9.9.9"}, "timestamp": 1700000060},
    "Telegraf with no time inside": {"fields": {"src": EDGE[0], "dst": EDGE[1]}, "timestamp": 1700000000},
    "Telegraf's batch": {"metrics": [{"fields": RECORD, "timestamp": 1700000060}]},
    "Filebeat": {"@timestamp": 1700000060, "source": "/var/log/x", "message": TEXT},
    "Fluent Bit": [{"date": 1700000060.5, "log": TEXT + "\n"}],
    "any key": {"line_no": 5, "content": json.dumps(RECORD, ensure_ascii=False)},
    "a string": TEXT,
    "Firehose": {"records": [{"data": base64.b64encode(gzip.compress(TEXT.encode())).decode()}]},
    "Event Hubs": {"records": [{"time": 1700000060, "properties": RECORD}]},
    "OTLP attributes": {"resourceLogs": [{"scopeLogs": [{"logRecords": [{"attributes": PAIRS}]}]}]},
    "OTLP body": {"logRecords": [{"body": {"stringValue": TEXT}, "attributes": PAIRS[:1]}]},
    "twice": {"log": json.dumps({"message": TEXT})},
}
FIELDS = [{"name": "src", "type": "string"}, {"name": "dst", "type": ["null", "bytes"]}]
FIELDS.append({"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}})
SCHEMA = {"type": "record", "name": "Edge", "fields": FIELDS}
AVRO_RECORD = {"src": RECORD["src"], "dst": bytes([10, 0, 0, 2]), "ts": T // 10**6}


def avro_value():
    value = io.BytesIO()
    fastavro.schemaless_writer(value, SCHEMA, AVRO_RECORD)
    return value.getvalue()


def prefixed(schema_id, value):
    return b"\0" + schema_id.to_bytes(4) + value


@pytest.mark.parametrize("name", WRAPPED)
@pytest.mark.parametrize("indent", [None, 0, 2])
def test_a_wrapped_record_reads_as_the_bare_one(name, indent, read_bytes):
    message = json.dumps(WRAPPED[name], indent=indent).encode()
    assert decode(message, gzip.compress(message)) == ([EDGE] * 2, {})
    assert read_bytes(message)[0] == [EDGE]


def test_a_prefix_before_json_is_passed_over_but_a_cell_of_json_is_a_cell():
    assert decode(prefixed(7, TEXT.encode()), f"Nov 14 22:14:20 host app[1]: {TEXT}") == ([EDGE] * 2, {})
    assert decode('a b 1700000000 {"weight":2}') == ([("a", "b", T)], {})


def test_the_items_of_an_array_keep_their_order_and_a_bad_one_costs_only_itself():
    items = [
        {"src": 1, "dst": 2, "time": 0},
        None,
        {"u": 3, "v": 4, "t": 0},
        {},
        {"src": 5, "dst": 6, "time": 0},
    ]
    rows, skipped = decode(json.dumps({"records": items}), '{"records": []}')
    assert [row[0] for row in rows] == ["1", "3", "5"]
    assert skipped == {"malformed": 1, "no_address": 1, "other_event": 1}


def test_two_records_side_by_side_are_asked_about():
    message = json.dumps({"inner": RECORD, "outer": RECORD | {"src": "x"}}).encode()
    (skip,) = Decoder(Reading()).decode([message]).examples
    assert "--src-field inner.src --dst-field inner.dst --time-field inner.ts" in skip.detail
    assert decode(message, src_field="inner.src", dst_field="inner.dst", time_field="inner.ts")[0] == [EDGE]


def test_options_may_name_the_fields_of_the_envelope():
    messages = [
        json.dumps({"host": {"name": site}, "message": "a b 1700000000"}) for site in ("east", "west")
    ]
    assert decode(*messages, exclude=(("host.name", ("west",)),)) == ([("a", "b", T)], {"filtered": 1})
    messages = [json.dumps({"site": site, "message": TEXT}) for site in ("east", "west")]
    assert [row[1] for row in decode(*messages, dst_field="site+dst")[0]] == [
        "east+10.0.0.2",
        "west+10.0.0.2",
    ]


def test_the_limits_hold_inside_envelopes():
    nested, zipped = TEXT, TEXT.encode()
    for _ in range(MAX_ENVELOPES + 1):
        nested, zipped = f'{{"records": [{nested}]}}', gzip.compress(zipped)
    too_large = [
        nested,
        zipped,
        gzip.compress(b"\n" * (MAX_MESSAGE_BYTES + 1)),
        json.dumps({"message": json.dumps(RECORD | {"more": "x" * 2**20})}),
        json.dumps({"message": '{"a":' * 100}),
    ]
    assert decode(*too_large, TEXT) == ([EDGE], {"too_large": 5})


def test_avro_is_read_with_a_given_schema_or_from_a_container_file(read_bytes):
    values = avro_value(), prefixed(7, avro_value()), avro_value()[:-1], avro_value() + b"x"
    assert decode(*values, avro_schema=json.dumps(SCHEMA)) == ([EDGE] * 2, {"malformed": 2})
    container = io.BytesIO()
    fastavro.writer(container, SCHEMA, [AVRO_RECORD], codec="deflate")
    assert read_bytes(container.getvalue())[0] == [EDGE]


class Registry(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        known = {"7": {"schema": json.dumps(SCHEMA)}, "8": {"schema": "", "schemaType": "PROTOBUF"}}
        self.server.requests.append((self.path, self.headers["Authorization"]))
        schema = known.get(self.path.removeprefix("/schemas/ids/"))
        status = self.server.failures.pop() if self.server.failures else 200 if schema else 404
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(schema or {"error_code": 40403}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def registry(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Registry) as server:
        server.requests, server.failures, server.pauses = [], [], []
        client = SchemaRegistry(f"http://me:s3cret@127.0.0.1:{server.server_port}/", server.pauses.append)
        server.decoder = Decoder(Reading(schema_registry=client))
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_the_registry_is_asked_once_for_each_schema(registry):
    packed = prefixed(8, b"\0" + flow({1: 4, 6: b"\1" * 4, 7: b"\2" * 4, 111: T}))
    for _ in range(2):
        decoded = registry.decoder.decode([prefixed(7, avro_value()), packed, prefixed(7, avro_value())])
        assert rows_of(decoded) == [EDGE, ("1.1.1.1", "2.2.2.2", T), EDGE]
    assert registry.requests == [(f"/schemas/ids/{n}", "Basic bWU6czNjcmV0") for n in (7, 8)]
    assert registry.decoder.decode([prefixed(9, b"x")]).skipped == {"malformed": 1}


@pytest.mark.parametrize("failures", [[503] * 9, [401], [404]])
def test_a_registry_that_is_away_delays_or_stops_but_loses_nothing(failures, registry):
    values = [prefixed(7, avro_value())]
    registry.failures += failures
    with pytest.raises(MotifstreamError, match="did not give schema 7") as raised:
        registry.decoder.decode(values)
    assert "s3cret" not in str(raised.value)
    registry.failures += [503, 500]
    assert rows_of(registry.decoder.decode(values)) == [EDGE]
    assert registry.pauses[-2:] == [0.5, 1]


@pytest.mark.parametrize(("over", "expected"), [(0, ([EDGE], {})), (1, ([], {"too_large": 1}))])
def test_a_small_gzip_value_may_unpack_to_just_its_limit(over, expected):
    assert decode(gzip.compress(TEXT.encode().ljust(SMALL_MESSAGE_BYTES + over))) == expected


@pytest.mark.parametrize(("members", "expected"), [(4096, ([EDGE], {})), (4097, ([], {"too_large": 1}))])
def test_a_gzip_value_may_have_4096_members(members, expected):
    assert decode(gzip.compress(TEXT.encode()) + gzip.compress(b"") * (members - 1)) == expected


def test_a_gzip_value_that_is_cut_short_gives_no_edge():
    assert decode(gzip.compress(TEXT.encode())[:-4]) == ([], {"malformed": 1})
