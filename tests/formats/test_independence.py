"""A record reads the same whatever came before it, and columns are chosen rightly or not at all."""

import gzip
import json
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifstream.errors import UsageError
from motifstream.formats.decoder import Decoder
from motifstream.formats.documents import Document
from motifstream.formats.reading import Reading
from motifstream.formats.routing import Router
from motifstream.messages import PADDING, Messages
from tests.formats.fuzz import SEEDS, damaged
from tests.formats.helpers import SECOND, T, decode, rows_of
from tests.support.data import data_path

GOOD = b'{"src": "a", "dst": "b", "time": 1700000000}'
ALERT = {"event_type": "alert", "src_ip": "10.0.0.1", "dest_ip": "10.0.0.2", "flow": {"start": 1700000000}}
JUNK = [
    *(b"job done 5" + b" x" * width for width in range(1, 41)),
    *(b'{"src\\ud800":"a","dst":"b","time":1}', json.dumps(ALERT).encode(), b"retry from start to end"),
    *(
        b"2024-01-31T10:00:00Z link from 10.0.0.1 to 10.0.0.2 is down",
        b"\x1f\x8b\x08 no",
        b"\0\1\2",
        b"{",
        b"",
    ),
]


def restarted(decoder):
    fresh = Decoder(Reading())
    fresh.restore(json.loads(json.dumps(decoder.snapshot())))
    return fresh


def test_junk_gives_no_edge_and_leaves_no_trace():
    decoder = Decoder(Reading())
    assert not any(len(decoder.decode([junk]).edges) for junk in JUNK)
    assert decoder.snapshot() == Decoder(Reading()).snapshot()
    assert rows_of(decoder.decode([GOOD])) == [("a", "b", T)]


@given(st.lists(st.sampled_from(SEEDS), max_size=12), st.randoms())
def test_a_stream_reads_alike_under_any_batching_junk_and_restarts(messages, chance):
    whole, decoder, rows = Decoder(Reading()), Decoder(Reading()), []
    expected, left = rows_of(whole.decode(messages)), list(messages)
    for _ in range(chance.randrange(9)):
        left.insert(chance.randrange(len(left) + 1), chance.choice(JUNK))
    while left:
        size = chance.randrange(1, 6)
        rows += rows_of(decoder.decode(left[:size]))
        left, decoder = left[size:], restarted(decoder) if chance.random() < 0.3 else decoder
    assert (rows, decoder.default_lateness_ns) == (expected, whole.default_lateness_ns)


@pytest.mark.parametrize("seed", range(40))
def test_damaged_messages_read_alike_alone_and_in_place_among_kafkas_framing(seed):
    chance = random.Random(seed)
    messages = [damaged(chance.choice(SEEDS), chance) for _ in range(20)]
    buffer, ends = b"", []
    for message in messages:
        buffer += bytes(chance.choices(b'{}[]"\\:,0 \0\xff', k=chance.randrange(9))) + message + b"\n"
        ends.append(len(buffer) - 1)
    starts = np.array(ends) - [len(message) for message in messages]
    in_place = Messages(np.frombuffer(buffer + b"\n" * PADDING, np.uint8), starts, np.array(ends))
    together, decoder = Decoder(Reading()).decode(in_place), Decoder(Reading())
    apart = [decoder.decode([message]) for message in messages]
    assert rows_of(together) == [row for decoded in apart for row in rows_of(decoded)]
    assert together.skipped == sum((Counter(decoded.skipped) for decoded in apart), Counter())


def test_a_header_rules_only_the_rows_after_it():
    rows, _ = decode("1,2,3", "dst,src,time", "1,2,3", json.dumps({"log": "time,src,dst"}), "1,2,3", "1 2 3")
    assert ["".join(row[:2]) for row in rows] == ["12", "21", "23", "12"]


def test_a_step_that_fails_costs_only_its_message(monkeypatch):
    def failing(self, values, sound=Router.read_values):
        return 1 // 0 if b"bad" in list(values) else sound(self, values)

    monkeypatch.setattr(Router, "read_values", failing)
    assert decode(GOOD, "bad", GOOD, GOOD) == ([("a", "b", T)] * 3, {"malformed": 1})


def test_a_checkpoint_of_format_1_gives_its_header_and_its_lateness():
    decoder = Decoder(Reading())
    decoder.restore({"lessons": [[1, "time,dst,src"], [1, "job done 5 x x"], [0, json.dumps(ALERT)]]})
    for one in (decoder, restarted(decoder)):
        assert rows_of(one.decode([b"1700000000,b,a"])) == [("a", "b", T)]
        assert one.default_lateness_ns == 660 * SECOND


def made_up_edges(chance):
    spell = chance.choice([str, "10.0.0.{}".format, "user{}".format])
    nodes, time, rows = (
        [spell(n) for n in chance.sample(range(1, 250), 40)],
        chance.choice([0, 1700000000]),
        [],
    )
    for _ in range(120):
        time += chance.randrange(40)
        rows.append([*chance.sample(nodes, 2), str(time)])
    return rows


def check_any_order(edges, chance):
    """Without a header nothing shows which end is the source, so that one is always written first."""
    others = {
        "port": lambda n: chance.choice([22, 53, 443, 40000 + n]),
        "weight": lambda n: chance.randrange(1, 6),
        "bytes": lambda n: chance.randrange(10**5),
        "proto": lambda n: chance.choice(["tcp", "udp"]),
        "uid": lambda n: f"C{chance.random():.6f}",
        "index": lambda n: n,
    }
    names = [*chance.sample(sorted(others), chance.randrange(4)), "src", "dst", "time"]
    chance.shuffle(names)
    headed = chance.random() < 0.2
    if not headed and names.index("dst") < names.index("src"):
        names = [{"src": "dst", "dst": "src"}.get(name, name) for name in names]
    places = {"src": 0, "dst": 1, "time": 2}
    rows = [
        [row[places[x]] if x in places else str(others[x](n)) for x in names] for n, row in enumerate(edges)
    ]
    text = "\n".join(map(chance.choice([",", "\t", " "]).join, [names] * headed + rows)) + "\n"
    try:
        found = [row for decoded in Document(iter([text.encode()]), Reading()) for row in rows_of(decoded)]
    except UsageError:
        assert not headed and names != ["src", "dst", "time"]
        return False
    assert found == decode(*map(" ".join, edges))[0], names
    return True


def test_edges_in_any_column_order_are_read_rightly_or_refused():
    chance = random.Random(1)
    assert sum(check_any_order(made_up_edges(chance), chance) for _ in range(250)) > 100


@pytest.mark.parametrize(
    "name",
    [
        "networks/CollegeMsg.txt.gz",
        "networks/email-Eu-core-temporal.txt.gz",
        "networks/copresence-SFHH.txt.gz",
        "traffic/darpa1998.csv.gz",
        "traffic/lanl_redteam_only.csv.gz",
    ],
)
def test_real_edges_in_any_column_order_are_read_rightly_or_refused(name):
    with gzip.open(data_path(name), "rt") as file:
        edges = [next(file).replace(",", " ").split()[:3] for _ in range(201)][1:]
    chance = random.Random(2)
    assert sum(check_any_order(edges, chance) for _ in range(60)) > 10


def table_of(row):
    return Document(iter(["".join(f"{row(n)}\n" for n in range(60)).encode()]), Reading())


@pytest.mark.parametrize(
    ("row", "advice"),
    [
        (lambda n: f"C17 {n % 2 * 7} {n * n} C{100 + n * 7 % 31}", "1 --dst-field 4 --time-field 3"),
        (
            lambda n: f"{900 + n * 7 % 31} {'tcp' if n % 3 else 'udp'} {n * n} {n * 5 % 37}",
            "1 --dst-field 4 ",
        ),
        (
            lambda n: f"{(22, 443, 53)[n % 3]} {900 + n % 31} {700 + n % 37} {1700000000 + n}",
            "2 --dst-field 3 ",
        ),
        (
            lambda n: f"33280 {n * 977 % 5003} {1400 + n // 6} {1401 + n % 13}",
            "3 --dst-field 4 --time-field 1",
        ),
    ],
    ids=["names spelled alike", "a label for an end", "ports for an end", "a sorted source for the time"],
)
def test_ends_that_share_no_value_are_not_taken_beside_a_likelier_pair(row, advice):
    with pytest.raises(UsageError, match=f"--src-field {advice}"):
        list(table_of(row))


@pytest.mark.parametrize(
    "row",
    [
        lambda n: f"u{n * 7 % 31} i{n * 5 % 37} {n * n} {n % 5}",
        lambda n: f"{n * 7 % 31} item{n * 5 % 37} {1700000000 + n} {100 + n * 977 % 5003}",
        lambda n: f"{n * 7 % 31} {100 + n % 3} {n * n} {200 + n * 977 % 5003}",
        lambda n: f"1 {2 + n * 5 % 37} {n * n} 1",
    ],
    ids=["ratings", "purchases", "three servers", "a sweep"],
)
def test_two_kinds_of_node_before_the_time_are_still_the_ends(row):
    found = [edge[:2] for decoded in table_of(row) for edge in rows_of(decoded)]
    assert found == [tuple(row(n).split()[:2]) for n in range(60)]


def test_one_destination_for_all_edges_gets_a_warning():
    decoder = Decoder(Reading())
    decoder.decode([f"{n} 33280 {1700000000 + n}".encode() for n in range(2000)])
    assert ["same destination" in warning for warning in decoder.warnings()] == [True]
