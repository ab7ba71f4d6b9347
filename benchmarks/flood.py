"""Does `serve` keep answering through a flood, and catch up after it?

Live traffic, one JSON edge a message, runs at a usual rate, then at a multiple of it with the extra edges
aimed at one host, then at the usual rate again. Meanwhile /metrics is scraped twenty times a second.
"""

import argparse
import asyncio
import multiprocessing
import tempfile
import time
from typing import NamedTuple

import numpy as np
from aiokafka import AIOKafkaProducer
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.harness import print_table
from tests.support.kafka import running_kafka
from tests.support.service import serve

PARTITIONS = 4
TICK_SECONDS = 0.05
USUAL_HOSTS, ATTACKERS = 500, 50_000


class Scrape(NamedTuple):
    at: float
    seconds: float
    text: str

    def value(self, name: str) -> float:
        lines = "".join(line for line in self.text.splitlines(keepends=True) if line.startswith(name))
        return sum(
            sample.value for family in text_string_to_metric_families(lines) for sample in family.samples
        )


def tick_of_traffic(rng: np.random.Generator, start: float, usual: int, extra: int) -> list[bytes]:
    src = np.append(rng.integers(0, USUAL_HOSTS, usual), USUAL_HOSTS + rng.integers(0, ATTACKERS, extra))
    dst = np.append((src[:usual] + rng.integers(1, USUAL_HOSTS, usual)) % USUAL_HOSTS, np.zeros(extra, int))
    order, times = (
        rng.permutation(len(src)),
        np.linspace(start, start + TICK_SECONDS, len(src), endpoint=False),
    )
    columns = (*np.divmod(src[order], 256), *np.divmod(dst[order], 256), times)
    template = b'{"src": "10.0.%d.%d", "dst": "10.0.%d.%d", "time": %.6f}'
    return [template % row for row in zip(*(column.tolist() for column in columns), strict=True)]


async def send_all(producer: AIOKafkaProducer, topic: str, partition: int, values: list[bytes]) -> None:
    batch = producer.create_batch()
    for value in values:
        batch.append(key=None, value=value, timestamp=None)
    if values:
        await (await producer.send_batch(batch, topic, partition=partition))


async def play(address: str, topic: str, start: float, phases: list[tuple[float, int, int]]) -> None:
    rng, due = np.random.default_rng(0), start
    async with AIOKafkaProducer(bootstrap_servers=address, max_batch_size=2**20) as producer:
        for seconds, usual, extra in phases:
            for _ in range(round(seconds / TICK_SECONDS)):
                values = tick_of_traffic(rng, due, usual, extra)
                due += TICK_SECONDS
                await asyncio.sleep(due - time.time())
                await asyncio.gather(
                    *(send_all(producer, topic, p, values[p::PARTITIONS]) for p in range(PARTITIONS))
                )


def produce(*arguments) -> None:
    asyncio.run(play(*arguments))


def watch(service, producer, total: int) -> list[Scrape]:
    """Scrape until every message is read and every job is done."""
    scrapes = []
    while True:
        began = time.time()
        text = service.get("/metrics")[1]
        scrapes.append(last := Scrape(began, time.time() - began, text))
        if producer.exitcode:
            raise SystemExit("the producer failed")
        if last.value("motifstream_records_total") >= total and not last.value("motifstream_queued_jobs"):
            return scrapes
        time.sleep(0.05)


def row_of(phase: str, scrapes: list[Scrape], usual_p99: float) -> tuple[str, ...]:
    median, p99, worst = np.percentile([1000 * scrape.seconds for scrape in scrapes], [50, 99, 100])
    return (
        phase,
        f"{median:.0f} ms",
        f"{p99:.0f} ms ({p99 / usual_p99:.1f}×)",
        f"{worst:.0f} ms",
        f"{max(scrape.value('motifstream_consumer_lag_messages') for scrape in scrapes):,.0f}",
        f"{min(scrape.value('motifstream_sample_rate') for scrape in scrapes):.2f}",
        f"{max(scrape.value('process_resident_memory_bytes') for scrape in scrapes) / 1e6:.0f} MB",
    )


def report(scrapes: list[Scrape], flood_start: float, flood_end: float, messages_by_then: int) -> None:
    phases = {
        "before": [scrape for scrape in scrapes if scrape.at < flood_start],
        "flood": [scrape for scrape in scrapes if flood_start <= scrape.at < flood_end],
        "after": [scrape for scrape in scrapes if flood_end <= scrape.at],
    }
    usual_p99 = float(np.percentile([1000 * scrape.seconds for scrape in phases["before"]], 99))
    header = (
        "Phase",
        "/metrics, median",
        "99th percentile",
        "Worst",
        "Most lag",
        "Least rate",
        "Peak memory",
    )
    print_table(header, (row_of(phase, some, usual_p99) for phase, some in phases.items()))
    read = [
        scrape for scrape in phases["after"] if scrape.value("motifstream_messages_total") >= messages_by_then
    ]
    counted = next(scrape for scrape in read if not scrape.value("motifstream_queued_jobs"))
    print(
        f"\nThe flood was read {read[0].at - flood_end:.1f} s after its end, a time that includes any delay"
    )
    print(f"of the producer, and the queue was empty after {counted.at - flood_end:.1f} s.")
    print(f"{scrapes[-1].value('motifstream_records_skipped_total'):,.0f} records were skipped.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=2000, help="usual edges a second (default: 2000)")
    parser.add_argument("--factor", type=int, default=100, help="the flood's multiple of it (default: 100)")
    parser.add_argument("--seconds", type=int, default=30, help="length of each phase (default: 30)")
    parser.add_argument("--delta", default="1s", help="δ; a window is ten times as long (default: 1s)")
    options = parser.parse_args()
    usual, seconds = max(1, round(options.rate * TICK_SECONDS)), options.seconds
    phases = [(seconds, usual, 0), (seconds, usual, usual * (options.factor - 1)), (seconds, usual, 0)]
    calm = usual * round(seconds / TICK_SECONDS)
    with running_kafka() as kafka, tempfile.TemporaryDirectory() as state:
        topic = kafka.create_topic(PARTITIONS)
        with serve(kafka, topic, "--delta", options.delta, "--state-dir", state) as service:
            service.wait_until_ready()
            start = time.time()
            # A process of its own, or its work would be measured as the scrape's.
            arguments = (kafka.address, topic, start, phases)
            producer = multiprocessing.get_context("spawn").Process(
                target=produce, args=arguments, daemon=True
            )
            producer.start()
            scrapes = watch(service, producer, calm * (options.factor + 2))
            producer.join()
        kafka.admin(lambda admin: admin.delete_topics([topic]))
    report(scrapes, start + seconds, start + 2 * seconds, calm * (options.factor + 1))


if __name__ == "__main__":
    main()
