import signal
import subprocess
import time
import uuid

import numpy as np
import pytest

from motifstream.cli.main import main
from motifstream.edges import Edges
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.node_keys import key_of
from motifstream.sinks.clients import MOST_BATCH_BYTES
from motifstream.sinks.messages import arrow_messages
from motifstream.sinks.pacing import Pacer
from motifstream.units import SECOND
from tests.support.kafka import Cluster, silent_broker
from tests.support.processes import MOTIFSTREAM, Child, eventually
from tests.support.traffic import edge_lines, write_lines


def rows(messages):
    decoded = Decoder(Reading()).decode(messages)
    assert not decoded.skipped
    return np.column_stack([decoded.edges.src, decoded.edges.dst, decoded.edges.time]).tolist()


def produce(kafka, topic, *arguments):
    return main(["produce", "--brokers", kafka.address, "--topic", topic, *map(str, arguments)])


@pytest.mark.parametrize("encoding", ["json", "text", "arrow"])
def test_every_edge_arrives_unchanged_and_the_partitions_stay_level(kafka, tmp_path, capsys, encoding):
    lines = [*edge_lines(30_000, name="höst-{}"), b"7 7 1800000000.000000001"]
    topic = f"test-{uuid.uuid4().hex}"
    path = write_lines(tmp_path / "edges.txt", lines)
    assert produce(kafka, topic, path, "--send-as", encoding, "--partitions", 3) == 0
    said = capsys.readouterr()
    assert said.out == "" and f"created the topic {topic}" in said.err and "sent 30,001 edges" in said.err
    expected = rows(lines)
    for partition, records in enumerate(kafka.read(topic)):
        assert rows([record.value for record in records]) == expected[partition::3]


def test_a_file_that_is_out_of_order_is_told_the_lateness_that_it_needs(kafka, tmp_path, capsys):
    path = write_lines(tmp_path / "edges.txt", [b"1 2 1700000100.5", b"2 1 1700000000", b"1 2 1700000090"])
    assert produce(kafka, kafka.create_topic(1), path) == 0
    assert "--lateness 101s" in capsys.readouterr().err


def test_a_line_of_standard_input_is_sent_while_the_pipe_is_still_open(kafka, tmp_path):
    topic = kafka.create_topic(1)
    command = [*MOTIFSTREAM, "produce", "-", "--brokers", kafka.address, "--topic", topic]
    with Child(command, tmp_path / "log", stdin=subprocess.PIPE, bufsize=0) as producer:
        producer.stdin.write(b"alice bob 1700000000.25\n")
        [record] = eventually(lambda: kafka.read(topic)[0], "the edge", producer)
        assert record.value == b'{"src": "alice", "dst": "bob", "time": 1700000000.25}'
        producer.send_signal(signal.SIGINT)
        assert producer.wait(60) == 130
        assert "Traceback" not in producer.said()


def test_speed_holds_an_edge_back_until_it_is_due(kafka, tmp_path):
    topic = kafka.create_topic(1)
    path = write_lines(tmp_path / "edges.txt", [b"1 2 1700000000", b"2 1 1700000100"])
    began_ms = time.time() * 1000
    assert produce(kafka, topic, path, "--speed", 200) == 0
    assert kafka.read(topic)[0][1].timestamp >= began_ms + 499


def test_a_refused_message_fails_the_command(kafka, tmp_path, capsys):
    topic = kafka.create_topic(1, max_message_bytes=200)
    assert produce(kafka, topic, write_lines(tmp_path / "edges.txt", edge_lines(1_000))) == 1
    assert "edges acknowledged before that: 0" in capsys.readouterr().err


def test_a_compacted_topic_is_named_as_the_cause(kafka, tmp_path, capsys):
    topic = kafka.create_topic(1, cleanup_policy="compact")
    assert produce(kafka, topic, write_lines(tmp_path / "edges.txt", edge_lines(3))) == 1
    assert "the topic is compacted" in capsys.readouterr().err


def test_each_compression_is_what_the_broker_stores(kafka, tmp_path):
    if not hasattr(kafka, "folder"):
        pytest.skip("the files of this broker are out of reach")
    lines = edge_lines(200)
    path = write_lines(tmp_path / "edges.txt", lines)
    for code, name in enumerate(["none", "gzip", "snappy", "lz4", "zstd"]):
        topic = kafka.create_topic(1)
        assert produce(kafka, topic, path, "--compression", name) == 0
        assert rows([record.value for record in kafka.read(topic)[0]]) == rows(lines)
        first_batch = (kafka.folder / "data" / f"{topic}-0" / f"{0:020}.log").read_bytes()
        assert first_batch[22] & 7 == code  # the low bits of its attributes


def test_brokers_that_accept_and_never_answer_are_passed_over(kafka, tmp_path):
    topic, path = f"test-{uuid.uuid4().hex}", write_lines(tmp_path / "edges.txt", edge_lines(3))
    with silent_broker() as first, silent_broker() as second:
        assert produce(Cluster(f"{first},{second},{kafka.address}"), topic, path) == 0
    assert len(kafka.read(topic)[0]) == 3


def test_several_topics_are_refused(kafka, tmp_path, capsys):
    assert produce(kafka, "a", write_lines(tmp_path / "edges.txt", edge_lines(3)), "--topic", "b") == 2
    assert "produce writes to one topic" in capsys.readouterr().err


def test_the_pacer_keeps_the_order_and_never_waits_for_an_edge_from_the_past():
    times = np.array([100, 100, 110, 50, 130]) * SECOND
    pacer = Pacer(speed=10)
    edges = Edges(np.arange(5), np.arange(5) + 1, times)
    runs = [(due, run.src.tolist()) for batch in (edges[:4], edges[4:]) for due, run in pacer.schedule(batch)]
    assert runs == [(0, [0, 1]), (1, [2, 3]), (3, [4])]


def test_long_names_make_more_arrow_messages_and_not_larger_ones():
    names = {key_of(name): name for name in (f"{index:x>200}" for index in range(12_000))}
    keys = np.array(list(names))
    edges = Edges(keys[::2], keys[1::2], np.arange(6_000))
    messages = arrow_messages(edges, names)
    assert len(messages) > 1 and max(map(len, messages)) <= MOST_BATCH_BYTES
    assert rows(messages) == np.column_stack([edges.src, edges.dst, edges.time]).tolist()
