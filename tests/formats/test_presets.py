"""Every preset, on a record in its producer's form."""

import json

import pytest

from motifstream.formats.decoder import Decoder
from motifstream.formats.presets import FORMAT_NAMES
from motifstream.formats.reading import Reading
from tests.formats.helpers import SECOND, T, decode, flow, rows_of

A, B, ROUTER, S, DATE = "192.0.2.1", "192.0.2.2", "198.51.100.1", T // SECOND, "2023-11-14T22:13:20Z"
RECORDS = [
    ("plain", {"src": A, "dst": B, "time": S}),
    ("goflow2", {"src_addr": A, "dst_addr": B, "time_flow_start_ns": T, "sampler_address": ROUTER}),
    ("goflow2", {"SrcAddr": A, "DstAddr": B, "TimeFlowStart": S, "SamplerAddress": ROUTER}),
    ("pmacct", {"ip_src": A, "ip_dst": B, "timestamp_start": f"{S}.000000", "peer_ip_src": ROUTER}),
    ("pmacct", f"SRC_IP,DST_IP,TIMESTAMP_START\n{A},{B},2023-11-14 22:13:20.000000"),
    ("zeek", {"ts": S, "uid": "C1", "id.orig_h": A, "id.resp_h": B, "conn_state": "SF"}),
    ("zeek", {"conn": {"ts": S, "id.orig_h": A, "id.resp_h": B}}),
    ("zeek", f"{S}.000000\tC1\t{A}\t1\t{B}\t2\ttcp\t-\t0.5\t1\t2\tSF"),
    ("suricata", {"event_type": "flow", "src_ip": A, "dest_ip": B, "flow": {"start": DATE}, "host": ROUTER}),
    ("ecs", {"source": {"ip": A}, "destination.ip": B, "@timestamp": DATE, "observer": {"ip": [ROUTER]}}),
    ("hubble", {"flow": {"time": DATE, "IP": {"source": A, "destination": B}}, "node_name": ROUTER}),
    ("hubble", {"time": DATE, "IP": {"source": A, "destination": B}}),
    ("aws-vpc", f"2 123456789012 eni-1 {A} {B} 1 2 6 1 40 {S} {S + 9} ACCEPT OK"),
    ("nfdump", {"first": DATE[:-1], "src4_addr": A, "dst4_addr": B, "ip4_router": ROUTER}),
    ("nfdump", f"ts,te,sa,da\n2023-11-14 22:13:20,2023-11-14 22:13:29,{A},{B}"),
    ("argus", f"StartTime,Dur,SrcAddr,Dir,DstAddr\n2023/11/14 22:13:20.000000,1.5,{A},  ->,{B}"),
    ("tshark", f"{S}.000000000\t{A}\t{B}\t\t"),
    ("tshark", {"timestamp": f"{S}000", "layers": {"ip_src": [A, ROUTER[:-1]], "ip_dst": [B]}}),
    (
        "gcp-vpc",
        {"jsonPayload": {"connection": {"src_ip": A, "dest_ip": B}, "start_time": DATE}, "timestamp": 5},
    ),
    ("azure", {"flowTuples": [f"{S},{A},{B},1,2,T,O,A"]}),
    ("azure", {"flowTuples": [f"{S},{A},{B},1,2,T,O,A,B,,,,", f"{S + 60},{A},{B},1,2,T,O,A,E,1,2,3,4"]}),
    ("azure", {"flowTuples": [f"{S}000,{A},{B},1,2,6,I,{state},NX,0,0,0,0" for state in "CD"]}),
    ("ocsf", {"class_uid": 4001, "time": S * 1000, "src_endpoint": {"ip": A}, "dst_endpoint": {"ip": B}}),
    ("ipfix", {"sourceIPv4Address": A, "destinationIPv4Address": B, "flowStartSeconds": S}),
    ("ipfix", {"iana:sourceIPv4Address": A, "iana:destinationIPv4Address": B, "iana:flowStartSeconds": DATE}),
    ("ipfix", {"IPV4_SRC_ADDR": A, "IPV4_DST_ADDR": B, "FLOW_START_SEC": S, "EXPORTER_IPV4_ADDRESS": ROUTER}),
    ("ipfix", {"8": A, "12": B, "152": S * 1000}),
    ("ipfix", {"en0:id8": A, "en0:id12": B, "en0:id152": S * 1000}),
    (
        "otel",
        {"source.address": A, "destination.address": B, "flow.start": T, "flow.sampler_address": ROUTER},
    ),
    ("silk", f"  sIP|  dIP|  sTime|\n{A}|{B}|2023/11/14T22:13:20.000|"),
    (
        "windows-firewall",
        "#Fields: date time action protocol src-ip dst-ip src-port dst-port size\n"
        f"2023-11-14 22:13:20 DROP TCP {A} {B} 1 2 0",
    ),
]


def as_bytes(record):
    return (record if isinstance(record, str) else json.dumps(record)).encode()


def test_every_format_has_a_record_here():
    assert {name for name, _ in RECORDS} == set(FORMAT_NAMES) - {"auto"}


@pytest.mark.parametrize(("name", "record"), RECORDS, ids=[name for name, _ in RECORDS])
def test_a_producers_record_is_read_in_a_message_a_file_and_an_envelope(name, record, read_bytes):
    message, decoder = as_bytes(record), Decoder(Reading())
    assert rows_of(decoder.decode([message])) == read_bytes(message)[0] == [(A, B, T)]
    assert decoder.description.startswith(name)
    assert decode(json.dumps({"@timestamp": 7, "message": message.decode()}), format=name)[0] == [(A, B, T)]
    named = ROUTER if ROUTER.encode() in message else "eni-1" if name == "aws-vpc" else None
    assert decoder.exporter_of(message) == named


def test_protobuf_names_its_exporter():
    message = flow({1: 4, 6: bytes(4), 7: bytes(4), 11: bytes([198, 51, 100, 1]), 111: T})
    assert Decoder(Reading()).exporter_of(message) == ROUTER


@pytest.mark.parametrize(
    ("ipv4", "ipv6", "ends"),
    [
        (("0.0.0.0", "255.255.255.255"), ("::", "::"), ("0.0.0.0", "255.255.255.255")),
        (("0.0.0.0", "0.0.0.0"), ("::", "ff02::1"), ("::", "ff02::1")),
    ],
)
def test_a_dual_stack_record_gives_the_ends_of_the_version_in_use(ipv4, ipv6, ends):
    names = "IPV4_SRC_ADDR", "IPV4_DST_ADDR", "IPV6_SRC_ADDR", "IPV6_DST_ADDR", "FLOW_START_SEC"
    assert decode(json.dumps(dict(zip(names, (*ipv4, *ipv6, S), strict=True)))) == ([(*ends, T)], {})
