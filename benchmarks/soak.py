"""Does the memory of `serve` stay flat? Streams edges with ever-new node names through a real broker."""

import argparse
import tempfile

import numpy as np
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from benchmarks.harness import print_table
from motifstream.edges import Edges
from motifstream.formats.arrow import encode_arrow
from motifstream.node_keys import key_of
from motifstream.units import SECOND
from tests.support.kafka import running_kafka
from tests.support.service import serve

PARTITIONS = 4
MESSAGE_EDGES = 10_000
ROUND_MESSAGES = 40
EDGES_PER_NAME = 10
START_NS = 1_600_000_000 * SECOND
EDGES_PER_SECOND = 2000  # of event time, which makes a default window 200,000 edges


def message(number: int) -> bytes:
    """Edges among nodes that no other message has."""
    rng = np.random.default_rng(number)
    spelled = (f"node-{number}-{index}.example" for index in range(MESSAGE_EDGES // EDGES_PER_NAME))
    names = {key_of(name): name for name in spelled}
    keys = np.fromiter(names, np.int64)
    src = rng.integers(0, len(keys), MESSAGE_EDGES)
    dst = (src + rng.integers(1, len(keys), MESSAGE_EDGES)) % len(keys)
    time = START_NS + (number * MESSAGE_EDGES + np.arange(MESSAGE_EDGES)) * (SECOND // EDGES_PER_SECOND)
    return encode_arrow(Edges(keys[src], keys[dst], time), names)


def soak(kafka, service, topic: str, rounds: int) -> np.ndarray:
    """After each round: edges accepted, resident bytes, buffered edges, names and checkpoint bytes."""
    gauges = ("edges_total", "process_resident_memory_bytes", "buffered_edges", "node_names")
    samples = []
    for done in range(rounds):
        numbers = range(done * ROUND_MESSAGES, (done + 1) * ROUND_MESSAGES)
        kafka.send(topic, [(number % PARTITIONS, message(number)) for number in numbers])
        # The service works on this round while the next is made, and the broker forgets the old ones.
        service.wait_for_metric("messages_total", numbers.start)
        read = RecordsToDelete(max(0, done - PARTITIONS) * ROUND_MESSAGES // PARTITIONS)
        cuts = {TopicPartition(topic, partition): read for partition in range(PARTITIONS)}
        kafka.admin(lambda admin, cuts=cuts: admin.delete_records(cuts))
        if done == rounds - 1:
            service.wait_for_metric("records_total", numbers.stop * MESSAGE_EDGES)
        samples.append([service.metric(name) or 0 for name in (*gauges, "checkpoint_size_bytes")])
    return np.array(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, default=1e8, help="how many to send (default: 1e8)")
    rounds = max(10, round(parser.parse_args().edges / (ROUND_MESSAGES * MESSAGE_EDGES)))
    with running_kafka() as kafka, tempfile.TemporaryDirectory() as state:
        topic = kafka.create_topic(PARTITIONS, segment_bytes=2**25, file_delete_delay_ms=0)
        with serve(kafka, topic, "--state-dir", state, "--sample-rate", "1") as service:
            service.wait_until_ready()
            samples = soak(kafka, service, topic, rounds)
            skipped = service.metric("records_skipped_total")
        kafka.admin(lambda admin: admin.delete_topics([topic]))
    peaks = [tenth.max(axis=0) for tenth in np.array_split(samples, 10)]
    print_table(
        ("Edges", "Peak memory", "Against the second tenth", "Buffered edges", "Names", "Checkpoint"),
        (
            (
                f"{edges:,.0f}",
                f"{memory / 1e6:.0f} MB",
                f"{memory / peaks[1][1]:.2f}×",
                f"{buffered:,.0f}",
                f"{names:,.0f}",
                f"{saved / 1e6:.1f} MB",
            )
            for edges, memory, buffered, names, saved in peaks
        ),
    )
    print(f"\n{skipped:,.0f} records were skipped.")


if __name__ == "__main__":
    main()
