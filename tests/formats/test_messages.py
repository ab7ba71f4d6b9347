import json

import pytest

from motifstream.formats.decoder import Decoder
from motifstream.formats.limits import MAX_MESSAGE_BYTES, MAX_NAME_BYTES, MAX_RECORD_BYTES
from motifstream.formats.reading import Reading
from tests.formats.helpers import SECOND, T, decode, flow, rows_of

GOOD = '{"src": "a", "dst": "b", "time": 1700000000}'
EDGE = ("a", "b", T)
CONN = {"ts": 1700000000, "uid": "C1", "id.orig_h": "10.0.0.1", "id.resp_h": "10.0.0.2"}


def plain(**fields):
    return json.dumps({"src": "a", "dst": "b", "time": 1700000000} | fields)


@pytest.mark.parametrize(
    "message",
    [
        GOOD,
        "a b 1700000000",
        "a,b,1700000000\r\n",
        "a, b, 1700000000",
        "a\tb\t1700000000",
        "a b 0.5 1700000000",
        "a b 2023-11-14 22:13:20",
        f"\ufeff {GOOD}",
        f"[{GOOD}]",
        json.dumps(json.loads(GOOD), indent=2),
        '{"x": {"src": "}"}, "y": ["\\"", {"time": 1}], "TIME": "1700000000", "dst": "\\u0062", "src": "a"}',
        '{"source": "a", "target": "b", "@timestamp": "2023-11-14T23:13:20+01:00"}',
    ],
)
def test_plain_messages_need_no_option(message):
    assert decode(message) == ([EDGE], {})


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        ("garbage", "malformed"),
        ("not an edge", "malformed"),
        ("1700000000 service started", "malformed"),
        ('{"src": "a", "dst": "b", "time": 17', "malformed"),
        ('{"src": "a", "dst": "b', "malformed"),
        ('{"src": "a", "dst":', "malformed"),
        ('{"src": "a" "dst": "b", "time": 17}', "malformed"),
        ('{"src": a, "dst": "b", "time": 17}', "malformed"),
        ('{\n "src": "a,\n "dst" : "b",\n "time" : 5\n}', "malformed"),
        (plain(time="soon"), "malformed"),
        (plain(time=True), "malformed"),
        (plain(src="\ud800"), "malformed"),
        (plain(src=""), "no_address"),
        (plain(src="-"), "no_address"),
        (plain(dst=None), "no_address"),
        (plain(dst={"x": 1}), "no_address"),
        ("- b 1700000000", "no_address"),
        ("{}", "no_address"),
        (plain(time=None), "no_time"),
        (plain(time=float("nan")), "no_time"),
        ('{"src": "a", "dst": "b"}', "no_time"),
        (plain(time=10**30), "impossible_time"),
        (plain(time=2**63 + T), "impossible_time"),
        (plain(time=10**11), "impossible_time"),
        (plain(time="2023-02-29T00:00:00Z"), "impossible_time"),
        ("# a remark", "other_event"),
        pytest.param(plain(src="x" * (MAX_NAME_BYTES + 1)), "too_large", id="long name"),
        pytest.param(plain(more="x" * MAX_RECORD_BYTES), "too_large", id="long record"),
        pytest.param('{"a":' * 10**5, "too_large", id="deep nesting"),
    ],
)
def test_a_bad_line_costs_only_itself(bad, reason):
    assert decode(f"{GOOD}\n{bad}\n{GOOD}\na b 1700000000") == ([EDGE] * 3, {reason: 1})
    assert decode(bad, GOOD, "a b 1700000000") == ([EDGE] * 2, {reason: 1})


def test_a_record_cut_short_after_its_fields_is_not_trusted():
    assert decode(plain(more="text")[:-4]) == ([], {"malformed": 1})


def test_empty_binary_and_oversized_messages_are_counted():
    messages = [None, b"", b" \n", b"\x00\x01\x02", b"\xe9 b 1", b"1 2 3\n" * (MAX_MESSAGE_BYTES // 5), GOOD]
    assert decode(*messages) == ([EDGE], {"malformed": 5, "too_large": 1})


def test_edges_and_skips_point_at_their_messages():
    decoded = Decoder(Reading()).decode([b"1 2 3\n4 5 6", b"{}", GOOD.encode(), b"junk", b"7 8 9", b"junk"])
    assert decoded.message.tolist() == [0, 0, 2, 4]
    assert [skip[:2] for skip in decoded.examples] == [("no_address", 1), ("malformed", 3)]


def test_unknown_json_is_told_with_the_fields_that_it_has():
    (skip,) = Decoder(Reading()).decode([b'{"caller": 1, "x": {"callee": 2}, "a\\nb": 3}']).examples
    assert "caller, 'a\\nb', x.callee" in skip.detail and "--src-field" in skip.detail


def test_any_json_is_read_through_its_paths():
    record = json.dumps({"call": {"a.b": ["x", "z"], "to": {"id": 7}}, "at": 1500})
    fields = {"src_field": "call.a.b", "dst_field": "call.to.id", "time_field": "at"}
    assert decode(record, time_unit="ms", **fields) == ([(src, "7", 1_500_000_000) for src in "xz"], {})


def test_one_field_of_a_preset_can_be_replaced():
    record = {"event_type": "flow", "src_ip": "10.0.0.1", "dest_ip": "10.0.0.2", "flow": {"end": 1700000000}}
    messages = json.dumps(record), json.dumps(record | {"event_type": "dns"})
    assert decode(*messages, time_field="flow.end") == ([("10.0.0.1", "10.0.0.2", T)], {"other_event": 1})


def test_a_named_format_takes_no_other():
    assert decode(GOOD, "a b 1", format="zeek") == ([], {"no_address": 1, "malformed": 1})


def test_other_zeek_logs_do_not_count_a_connection_again():
    records = [CONN | {"query": "example.org"}, CONN | {"conn_state": "SF"}, {"ts": 1, "peer": "zeek"}]
    rows, skipped = decode(*map(json.dumps, records))
    assert (rows, skipped) == ([("10.0.0.1", "10.0.0.2", T)], {"other_event": 1, "no_address": 1})


def test_packetbeat_counts_a_flow_once():
    record = {"@timestamp": 1700000000000, "source": {"ip": "10.0.0.1"}, "destination": {"ip": "10.0.0.2"}}
    messages = [json.dumps(record | {"flow": {"final": final}}) for final in (False, True)]
    assert decode(*messages) == ([("10.0.0.1", "10.0.0.2", T)], {"other_event": 1})


def test_tshark_ek_is_read():
    record = {"timestamp": "1700000000000", "layers": {"ip_src": ["10.0.0.1"], "ip_dst": ["10.0.0.2"]}}
    messages = '{"index": {"_index": "packets"}}', json.dumps(record)
    assert decode(*messages) == ([("10.0.0.1", "10.0.0.2", T)], {"other_event": 1})


def test_filters_take_any_listed_value_and_must_all_hold():
    messages = [plain(proto=proto, port=port) for proto in ("TCP", "udp", "tcp6") for port in (22, 220)]
    where = (("proto", ("tcp", "udp")), ("port", ("22",)))
    assert decode(*messages, GOOD, where=where) == ([EDGE] * 2, {"filtered": 5})


def test_protobuf_is_filtered_by_names_and_numbers():
    messages = [flow({1: 4, 6: bytes(4), 7: b"\1" * 4, 20: p, 22: 443, 111: T + p}) for p in (6, 17)]
    where = (("proto", ("TCP",)), ("dst_port", ("443",)), ("in_if", ("0",)))
    assert decode(*messages, where=where) == ([("0.0.0.0", "1.1.1.1", T + 6)], {"filtered": 1})


def test_a_reply_follows_each_answered_request():
    answered, unanswered = (json.dumps(CONN | {"conn_state": "S1", "resp_pkts": n}) for n in (10, 0))
    request, reply = ("10.0.0.1", "10.0.0.2", T), ("10.0.0.2", "10.0.0.1", T + 1)
    decoded = Decoder(Reading(add_reply=True)).decode([unanswered.encode(), answered.encode()])
    assert (rows_of(decoded), decoded.message.tolist()) == ([request, request, reply], [0, 1, 1])


def test_the_default_lateness_is_the_detected_formats_and_outlives_a_restart():
    decoder, restarted = Decoder(Reading()), Decoder(Reading())
    assert (decoder.description, decoder.default_lateness_ns) == (None, 5 * SECOND)
    decoder.decode([json.dumps(CONN | {"conn_state": "SF"}).encode()])
    restarted.restore(decoder.snapshot())
    assert decoder.description == "zeek JSON, times in seconds"
    assert decoder.default_lateness_ns == restarted.default_lateness_ns == 300 * SECOND


def test_a_header_message_outlives_a_restart():
    decoder, restarted = Decoder(Reading()), Decoder(Reading())
    decoder.decode([b"time,dst,src"])
    restarted.restore(decoder.snapshot())
    assert rows_of(restarted.decode([b"1700000000,b,a"])) == [EDGE]
