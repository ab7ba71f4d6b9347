"""The real output of ten producers, as files and as messages."""

from pathlib import Path

import pytest

from motifstream.cli.main import main
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.sources.files import unpacking
from tests.formats.helpers import SAMPLES, decode, expected_rows, messages_of, read, rows_of
from tests.support.data import data_path

MESSAGE_SAMPLES = [
    "goflow2/v1_ipfix.jsonl",
    "goflow2/v1_nfv9.bare.hex",
    "goflow2/v1_ipfix.delimited.bin",
    "goflow2/v2_mixed.jsonl",
    "goflow2/v2_mixed.delimited.bin",
    "pmacct/default_time_markers.jsonl",
    "zeek/zat_conn.jsonl",
    "zeek/kafka_tagged_mixed.jsonl",
    "zeek/zat_conn.log",
    "suricata/eve_mixed.jsonl",
    "ecs/firewall_a.jsonl",
    "hubble/tcp10.jsonl",
    "awsvpc/v2_default.log",
    "nfdump/v171.json",
    "argus/mixed.binetflow",
    "tshark/wikipedia.tsv",
]


def format_of(sample):
    return Path(sample).parent.name.replace("awsvpc", "aws-vpc")


@pytest.mark.parametrize("sample", SAMPLES)
def test_edges_prints_each_sample_with_no_option(sample, capfd):
    path = data_path(sample)
    status = main(["edges", str(path)])
    printed = capfd.readouterr()
    assert printed.out == Path(f"{path}.expected.csv").read_text()
    assert status == (0 if expected_rows(path) else 2)
    assert status or f"read as {format_of(sample)} " in printed.err


@pytest.mark.parametrize("sample", SAMPLES)
def test_small_blocks_and_a_named_format_give_the_same_edges_and_skips(sample, monkeypatch):
    path = data_path(sample)
    skips = Path(f"{path}.skipped.csv")
    monkeypatch.setattr(unpacking, "BLOCK_BYTES", 997)
    if not expected_rows(path):
        with pytest.raises(ValueError, match=r"has no year|no time in the fields .*ip_src"):
            read(path)
        return
    rows, files = read(path, format=format_of(sample))
    assert rows == expected_rows(path)
    assert sum(files.skipped.values()) == (len(skips.read_text().splitlines()) - 1 if skips.exists() else 0)


@pytest.mark.parametrize("sample", SAMPLES)
def test_each_sample_gives_its_edges_as_messages(sample):
    path = data_path(sample)
    assert decode(*messages_of(path))[0] == expected_rows(path)


@pytest.mark.parametrize("sample", ["tshark/wikipedia.tsv", "zeek/zat_conn.log"])
def test_a_producers_usual_columns_need_no_header(sample, read_bytes):
    path = data_path(f"formats/{sample}")
    lines = [line for line in path.read_bytes().splitlines(keepends=True) if line[:1].isdigit()]
    assert read_bytes(b"".join(lines))[0] == expected_rows(path)


@pytest.mark.parametrize("sample", MESSAGE_SAMPLES)
def test_each_message_format_gives_its_edges_through_kafka(sample, kafka):
    path = data_path(f"formats/{sample}")
    topic = kafka.create_topic(1)
    kafka.send(topic, [(0, message) for message in messages_of(path)], compression="zstd")
    decoder = Decoder(Reading())
    decoded = decoder.decode([record.value for record in kafka.read(topic)[0]])
    assert rows_of(decoded) == expected_rows(path)
    assert decoder.description.startswith(format_of(sample))
