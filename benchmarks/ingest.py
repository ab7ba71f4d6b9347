"""How fast `serve` takes edges from a real broker, beside two Kafka clients that do nothing with them.

Each side is a whole process, timed on a long topic and on a short one. The rate is the extra edges over
the extra seconds, which leaves start-up and shutdown out of all alike, except in the row that says otherwise.
"""

import json
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import confluent_kafka
import numpy as np

from benchmarks.harness import MOTIFSTREAM, parser_for, print_table, run
from motifstream.edges import Edges
from motifstream.formats.arrow import encode_arrow
from motifstream.formats.plain import encode_json_lines
from motifstream.node_keys import IPV4_BASE, name_of
from motifstream.units import SECOND
from tests.formats.helpers import flow, messages_of, varint
from tests.support.kafka import Cluster, running_kafka

PARTITIONS = 4
HOSTS = 20_000
EDGES_A_BATCH = 8192
EDGES_A_SEND = 8 * EDGES_A_BATCH
SHORT_SHARE = 20  # the short topic is this many times shorter
PLAIN, ARROW = "one JSON edge", "Arrow batch"

Encoder = Callable[[Edges], list[bytes]]


def traffic(count: int, per_second: int) -> Edges:
    """Clients that call a few popular servers and many rare ones; every other edge answers the last."""
    random = np.random.default_rng(0)
    calls = (count + 1) // 2
    clients = random.integers(HOSTS, size=calls)
    servers = HOSTS + (HOSTS ** random.random(calls)).astype(np.int64)
    src, dst = (
        IPV4_BASE + (10 << 24) + np.column_stack(ends).ravel()[:count]
        for ends in ((clients, servers), (servers, clients))
    )
    gaps = 1 + random.integers(2 * 10**6 // per_second, size=count)
    return Edges(src, dst, 1_700_000_000 * SECOND + 1000 * np.cumsum(gaps))


def zipf_traffic(count: int, per_second: int) -> Edges:
    """Both ends of a call are drawn by Zipf's law, so the busiest hosts also call each other."""
    random, edges = np.random.default_rng(0), traffic(count, per_second)
    chances = 1 / np.arange(1, 2 * HOSTS + 1)
    callers, called = random.choice(2 * HOSTS, (2, (count + 1) // 2), p=chances / chances.sum())
    called += callers == called
    src, dst = (
        IPV4_BASE + (10 << 24) + np.column_stack(ends).ravel()[:count]
        for ends in ((callers, called), (called, callers))
    )
    return Edges(src, dst, edges.time)


def rows(edges: Edges) -> Iterator[tuple[int, int, int]]:
    return zip(edges.src.tolist(), edges.dst.tolist(), edges.time.tolist(), strict=True)


def goflow2_json(data: Path) -> Encoder:
    """A real record of 50 fields, given each edge's ends and time."""
    record = messages_of(data / "formats/goflow2/v2_ipfix.jsonl")[0].decode()
    template = re.sub(r'"(src|dst)_addr":"[^"]*"', r'"\1_addr":"%(\1)s"', record)
    template = re.sub(r'(?<="time_flow_start_ns":)\d+', "%(time)d", template)
    return lambda edges: [
        (template % {"src": name_of(src, {}), "dst": name_of(dst, {}), "time": time}).encode()
        for src, dst, time in rows(edges)
    ]


def goflow2_protobuf(data: Path) -> Encoder:
    """The same record in protobuf. The new values are as long as the old, so its prefix still holds."""
    template = messages_of(data / "formats/goflow2/v2_ipfix.delimited.bin")[0]
    record = json.loads(messages_of(data / "formats/goflow2/v2_ipfix.jsonl")[0])
    src, dst = (bytes(map(int, record[end].split("."))) for end in ("src_addr", "dst_addr"))
    old_ends, old_start = flow({6: src, 7: dst}), flow({111: record["time_flow_start_ns"]})
    assert old_ends in template and old_start in template

    def encode(src: int, dst: int, time: int) -> bytes:
        ends = b"\x32\x04%b\x3a\x04%b" % ((src - IPV4_BASE).to_bytes(4), (dst - IPV4_BASE).to_bytes(4))
        return template.replace(old_start, old_start[:2] + varint(time)).replace(old_ends, ends)

    return lambda edges: [encode(*row) for row in rows(edges)]


def arrow_batches(edges: Edges) -> list[bytes]:
    return [encode_arrow(edges[at : at + EDGES_A_BATCH], {}) for at in range(0, len(edges), EDGES_A_BATCH)]


@dataclass(frozen=True)
class Topic:
    name: str
    edges: int
    messages: int


@dataclass(frozen=True)
class Case:
    name: str
    encode: Encoder
    make_traffic: Callable[[int, int], Edges] = traffic
    length: float = 1  # of its topic, against the others
    messages_a_batch: int = 10_000
    includes_start_up: bool = False


def fill(kafka: Cluster, edges: Edges, encode: Encoder, messages_a_batch: int = 10_000) -> Topic:
    name, sent = kafka.create_topic(PARTITIONS), 0
    batching = {"batch.num.messages": messages_a_batch, "batch.size": 2**18, "linger.ms": 100}
    producer = confluent_kafka.Producer({"bootstrap.servers": kafka.address, **batching})
    for start in range(0, len(edges), EDGES_A_SEND):
        for value in encode(edges[start : start + EDGES_A_SEND]):
            producer.produce(name, value, partition=sent % PARTITIONS)
            sent += 1
        producer.flush()
    return Topic(name, len(edges), sent)


def time_bare(kafka: Cluster, topic: Topic, client: str = "aiokafka") -> float:
    where = kafka.address, topic.name, PARTITIONS, topic.messages
    return run([sys.executable, "-m", "benchmarks.bare_loop", client, *where]).seconds


def time_serve(kafka: Cluster, topic: Topic) -> float:
    where = ("--brokers", kafka.address, "--topic", topic.name, "--listen", "127.0.0.1:0")
    result = run([*MOTIFSTREAM, "serve", *where, "--until-end", "--json"])
    report = json.loads(result.output)
    if report["edges"] != topic.edges:
        raise SystemExit(f"serve took {report['edges']} of {topic.edges} edges; skipped: {report['skipped']}")
    return result.seconds


def rates(kafka: Cluster, case: Case, edges: Edges, rounds: int) -> list[float]:
    """Edges a second of each bare loop and of `serve`, from their best runs; NaN if too short to tell."""
    parts = edges[: len(edges) // SHORT_SHARE], edges
    short, long = topics = [fill(kafka, part, case.encode, case.messages_a_batch) for part in parts]
    timers = time_bare, partial(time_bare, client="confluent-kafka"), time_serve
    try:
        time_serve(kafka, short)  # compiles whatever is not yet cached
        seconds = [[[timer(kafka, topic) for topic in topics] for timer in timers] for _ in range(rounds)]
    finally:
        kafka.admin(lambda admin: admin.delete_topics([topic.name for topic in topics]))
    best = np.min(seconds, axis=0)
    if case.includes_start_up:
        return list(long.edges / best[:, 1])
    extra = best[:, 1] - best[:, 0]
    return list((long.edges - short.edges) / np.where(extra > 0, extra, np.nan))


def cases(data: Path) -> list[Case]:
    as_json = partial(encode_json_lines, names={})
    return [
        Case(PLAIN, as_json),
        Case("the same, each in a batch of its own", as_json, length=0.5, messages_a_batch=1),
        Case("one JSON edge; Zipf hosts; start-up included", as_json, zipf_traffic, includes_start_up=True),
        Case("goflow2 JSON record", goflow2_json(data), length=0.5),
        Case("goflow2 protobuf record", goflow2_protobuf(data)),
        # It is the fastest, and has to last long enough to be timed.
        Case(ARROW, arrow_batches, length=5),
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--edges", type=int, default=2_000_000, help="in a long topic of single edges")
    parser.add_argument("--rate", type=int, default=1000, help="edges a second of event time")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", default="", help="run the plain row and the rows whose name has this text")
    options = parser.parse_args()

    def table(kafka: Cluster) -> Iterator[tuple[str, ...]]:
        loops = {}
        for case in cases(options.data):
            if case.name == PLAIN or options.only in case.name:
                edges = case.make_traffic(int(options.edges * case.length), options.rate)
                *loops[case.name], served = rates(kafka, case, edges, options.rounds)
                bare, confluent = loops[PLAIN if case.name == ARROW else case.name]
                yield (
                    case.name,
                    *(f"{rate:,.0f}" for rate in (bare, confluent, served)),
                    f"{served / bare:.1f}×",
                )

    header = "A message is", "aiokafka, messages/s", "confluent-kafka", "`serve`, edges/s", "Against aiokafka"
    with running_kafka() as kafka:
        print_table(header, table(kafka))
    print("\nThe Arrow row's bare loops read one JSON edge a message.")


if __name__ == "__main__":
    main()
