"""Names and times, held to the standard library."""

import base64
import ipaddress
import json
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.node_keys import IPV4_BASE, NameBook, key_of
from tests.formats.helpers import SECOND, T, decode, flow

DATES = st.datetimes(datetime(1720, 1, 1), datetime(2220, 1, 1))


def time_of(value, **reading):
    rows, skipped = decode(json.dumps({"src": 1, "dst": 2, "time": value}), **reading)
    return rows[0][2] if rows else next(iter(skipped))


def nanoseconds(moment):
    return (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1) * 1000


@given(st.ip_addresses())
def test_one_host_is_one_node_however_it_is_spelled(address):
    address = getattr(address, "ipv4_mapped", None) or address
    long = ipaddress.ip_address(f"::ffff:{address}") if address.version == 4 else address
    texts = [
        str(address),
        long.exploded.upper(),
        *(base64.b64encode(a.packed).decode() for a in (address, long)),
    ]
    messages = [json.dumps({"src_addr": text, "dst_addr": "::1", "time_flow_start_ns": T}) for text in texts]
    messages += [flow({1: 4, 6: a.packed, 7: bytes(15) + b"\1", 111: T}) for a in (address, long)]
    messages += [f"{text} 0::1 1700000000" for text in texts[:2]]
    assert decode(*messages) == ([(str(address), "::1", T)] * 8, {})


@given(st.from_regex(r"[0-9]{1,21}|[0-9]{1,4}(\.[0-9]{0,4}){1,4}|[a-zé]{1,3}", fullmatch=True))
def test_the_scanner_gives_a_name_the_key_that_python_does(name):
    message = f"{name} x 1700000000".encode()
    assert Decoder(Reading()).decode([message]).edges.src.tolist() == [key_of(name)]
    assert decode(message)[0] == [(name, "x", T)]


def test_keys_are_fixed_since_checkpoints_and_packed_topics_hold_them():
    assert [key_of(name) for name in ("7", "0.0.1.0", "a")] == [7, IPV4_BASE + 256, -2340832890917691672]


def test_a_name_book_forgets_what_is_out_of_use_and_outlives_a_restart():
    book, restarted = NameBook(), NameBook()
    book.learn({key_of(name): name for name in "ab"})
    book.keep_only(np.array([5, key_of("b"), key_of("c")]))
    restarted.restore(book.snapshot())
    assert (len(restarted), restarted.name_of(key_of("b")), restarted.name_of(5)) == (1, "b", "5")


@given(st.integers(3 * 10**17, 8 * 10**18), st.sampled_from([0, 3, 6, 9]))
def test_an_epoch_in_any_unit_is_inferred_and_exact(time, places):
    whole, fraction = divmod(time, 10**places)
    text = f"{whole}.{fraction:0{places}d}" if places else str(whole)
    assert decode(f"1 2 {text}")[0][0][2] == time_of(text) == time_of(f"+{text}e0") == time


@given(DATES, st.integers(-14 * 60, 14 * 60), st.sampled_from("T "))
def test_a_date_with_a_zone_is_read_as_datetime_reads_it(local, offset, gap):
    moment = local.replace(tzinfo=timezone(timedelta(minutes=offset)))
    assert time_of(moment.isoformat(gap)) == nanoseconds(moment)
    assert time_of(moment.strftime("%d/%b/%Y:%H:%M:%S.%f %z")) == nanoseconds(moment)


@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2040, 1, 1)),
    st.sampled_from(["Europe/Prague", "America/New_York", "Australia/Lord_Howe"]),
)
def test_a_date_without_a_zone_is_in_the_chosen_one(local, zone):
    moment = local.replace(tzinfo=ZoneInfo(zone), fold=0)
    assert time_of(local.isoformat(), timezone=zone) == nanoseconds(moment)


@pytest.mark.parametrize(
    ("text", "reading", "expected"),
    [
        ("-1.5", {}, -1_500_000_000),
        ("1.7e9", {}, T),
        ("1,700,000,000.25", {}, T + SECOND // 4),
        ("1700000000,25", {}, T + SECOND // 4),
        ("1700000000.1234567899", {}, T + 123_456_789),
        ("1500", {"time_unit": "us"}, 1_500_000),
        ("Nov 14, 2023 10:13:20 PM", {}, T),
        ("Tue, 14 Nov 2023 22:13:20 GMT", {"timezone": "Asia/Tokyo"}, T),
        ("14.11.2023 22:13:20", {}, T),
        ("11/14/23 22:13:20", {"date_order": "mdy"}, T),
        ("20231114T221320Z", {}, T),
        ("01/02/2024", {}, "malformed"),
        ("1,234", {}, "malformed"),
        ("1.70E+09", {}, "malformed"),
        ("2023-11-14 22:13:20 CET", {}, "malformed"),
        ("20231114221320", {}, "impossible_time"),
        ("1700000000000", {"time_unit": "s"}, "impossible_time"),
        ("1e999", {}, "impossible_time"),
        ("9999-01-01", {}, "impossible_time"),
    ],
)
def test_unusual_times_are_read_or_refused(text, reading, expected):
    assert time_of(text, **reading) == expected
