"""Short ways to decode and to compare, with edges as (src, dst, time_ns) in names."""

import csv

from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.node_keys import name_of
from motifstream.sources.files.source import FileInput
from tests.support.data import DATA

SECOND = 10**9
T = 1_700_000_000 * SECOND
SAMPLES = sorted(
    str(path.relative_to(DATA)).removesuffix(".expected.csv")
    for path in DATA.glob("formats/*/*.expected.csv")
) or ["formats/zeek/zat_conn.log"]  # with no data, one case stays to say why it is skipped


def rows_of(decoded):
    columns = (decoded.edges.src.tolist(), decoded.edges.dst.tolist(), decoded.edges.time.tolist())
    return [
        (name_of(src, decoded.names), name_of(dst, decoded.names), time)
        for src, dst, time in zip(*columns, strict=True)
    ]


def decode(*messages, **reading):
    """The edges and the skips of some messages."""
    values = [message.encode() if isinstance(message, str) else message for message in messages]
    decoded = Decoder(Reading(**reading)).decode(values)
    return rows_of(decoded), decoded.skipped


def read(path, **reading):
    """The edges of a file, and its FileInput."""
    files = FileInput([path], Reading(**reading))
    return [row for decoded in files for row in rows_of(decoded)], files


def expected_rows(path):
    with open(f"{path}.expected.csv") as file:
        return [(src, dst, int(time)) for src, dst, time in list(csv.reader(file))[1:]]


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def flow(fields):
    """A protobuf message from {number: int or bytes}."""
    return b"".join(
        varint(number << 3) + varint(value)
        if isinstance(value, int)
        else varint(number << 3 | 2) + varint(len(value)) + value
        for number, value in fields.items()
    )


def messages_of(path):
    """A sample as the Kafka values that its producer would send."""
    data = path.read_bytes()
    if path.suffix == ".hex":
        return [bytes.fromhex(line) for line in data.decode().split()]
    if path.suffix == ".json":
        return [data]
    if path.suffix != ".bin":
        return data.splitlines()
    messages = []
    while data:
        size = 1 + data[0] if data[0] < 128 else 2 + (data[0] & 127 | data[1] << 7)
        messages.append(data[:size])
        data = data[size:]
    return messages
