"""Inputs that have bitten other consumers of flow streams."""

import json

import pytest

from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from tests.formats.helpers import SECOND, T, decode, flow, rows_of, varint

A, B, C = "192.0.2.1", "192.0.2.2", "192.0.2.3"
TEN_O_CLOCK = 1_704_103_200 * SECOND
ENDS = {6: bytes([192, 0, 2, 1]), 7: bytes([192, 0, 2, 2])}


def goflow2(**fields):
    return json.dumps({"src_addr": A, "dst_addr": B, "time_flow_start_ns": T} | fields)


def test_protobuf_is_read_with_and_without_its_length_prefix():
    message = bytes.fromhex("1908043204c00002013a04c0000202f8068080a8b1e39fe7cb17")
    assert decode(message, message[1:], message * 2) == ([(A, B, T)] * 4, {})


@pytest.mark.parametrize("size", [*b'{["#% 0', 127, 128, 300, 20_000])
def test_a_length_prefix_that_looks_like_text_is_still_a_prefix(size):
    bodies = (flow({1: 4, **ENDS, 111: T, 200: bytes(size - spare)}) for spare in range(28, 31))
    body = next(body for body in bodies if len(body) == size)
    assert decode(varint(size) + body) == ([(A, B, T)], {})


def test_a_flow_that_starts_in_2128_is_impossible():
    message = goflow2(time_received_ns=T, time_flow_start_ns=5 * 10**18)
    assert decode(message) == ([], {"impossible_time": 1})


def test_the_start_is_kept_when_the_receive_time_is_hours_away():
    assert decode(goflow2(time_received_ns=T + 28_800 * SECOND)) == ([(A, B, T)], {})


def test_an_all_zero_end_time_does_no_harm():
    times = {"timestamp_start": "2024-01-01 10:00:00.000000", "timestamp_end": "0000-00-00 00:00:00.000000"}
    assert decode(json.dumps({"ip_src": A, "ip_dst": B} | times)) == ([(A, B, TEN_O_CLOCK)], {})


@pytest.mark.parametrize("zero", ["0000-00-00 00:00:00.000000", "0.000000"])
def test_a_zero_start_is_no_time_unless_there_is_a_fallback(zero):
    record = {"ip_src": A, "ip_dst": B, "timestamp_start": zero}
    binned = record | {"stamp_inserted": "2024-01-01 10:00:00"}
    assert decode(json.dumps(record), json.dumps(binned)) == ([(A, B, TEN_O_CLOCK)], {"no_time": 1})


def test_empty_addresses_never_become_a_node():
    assert decode(goflow2(type="SFLOW_5", src_addr="", dst_addr="")) == ([], {"no_address": 1})
    assert decode(flow({1: 1, 111: T})) == ([], {"no_address": 1})


def test_base64_addresses_are_read():
    message = '{"SrcAddr":"wAACAQ==","DstAddr":"wAACAg==","TimeFlowStart":1700000000}'
    assert decode(message) == ([(A, B, T)], {})


def test_a_filter_keeps_one_of_two_exporters_that_saw_a_flow():
    texts = [goflow2(sampler_address=f"198.51.100.{n + 1}", time_flow_start_ns=T + n * 10**6) for n in (0, 1)]
    packed = [flow({1: 4, **ENDS, 11: bytes([198, 51, 100, n + 1]), 111: T + n * 10**6}) for n in (0, 1)]
    for messages in (texts, packed):
        assert decode(*messages) == ([(A, B, T), (A, B, T + 10**6)], {})
        where = (("sampler_address", ("198.51.100.2",)),)
        assert decode(*messages, where=where) == ([(A, B, T + 10**6)], {"filtered": 1})


def test_a_flow_without_a_sampling_rate_is_an_edge():
    assert decode(goflow2(sampling_rate=0)) == ([(A, B, T)], {})


def test_a_suricata_flow_is_timed_by_its_start_and_not_by_its_log_time():
    record = {"timestamp": "2024-01-01T10:05:00.000000+0000", "event_type": "flow", "src_ip": A}
    record |= {"dest_ip": "192.0.2.53", "flow": {"start": "2024-01-01T10:00:00.000000+0000"}}
    assert decode(json.dumps(record)) == ([(A, "192.0.2.53", TEN_O_CLOCK)], {})


def test_a_long_zeek_connection_keeps_its_start():
    first = '{"ts":1700086400.0,"id.orig_h":"192.0.2.1","id.resp_h":"192.0.2.2"}'
    second = '{"ts":1700000000.0,"duration":86400.0,"id.orig_h":"192.0.2.3","id.resp_h":"192.0.2.2"}'
    assert decode(first, second) == ([(A, B, T + 86_400 * SECOND), (C, B, T)], {})


def test_every_record_of_a_multi_value_message_is_accounted_for():
    message = '{"ip_src":"192.0.2.1","ip_dst":"192.0.2.2"}\n{"ip_src":"192.0.2.2","ip_dst":"192.0.2.3"}\n'
    assert decode(message) == ([], {"no_time": 2})
    timed = message.replace("}", ',"timestamp_start":"1700000000.000000"}')
    assert decode(timed) == ([(A, B, T), (B, C, T)], {})


def test_a_restarted_decoder_reads_alike():
    before, after = Decoder(Reading()), Decoder(Reading())
    assert rows_of(before.decode([b"192.0.2.1,192.0.2.2,100"])) == [(A, B, 100 * SECOND)]
    after.restore(json.loads(json.dumps(before.snapshot())))
    assert rows_of(after.decode([b"192.0.2.1,192.0.2.3,101"])) == [(A, C, 101 * SECOND)]


def test_field_38_is_a_time_in_goflow2_v1_only():
    assert decode(flow({1: 4, **ENDS, 38: 1_700_000_000})) == ([(A, B, T)], {})
    assert decode(flow({1: 4, **ENDS, 38: 2, 111: T})) == ([(A, B, T)], {})
    assert decode(flow({1: 4, **ENDS, 38: 2_000, 110: T})) == ([], {"no_time": 1})
