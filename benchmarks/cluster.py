"""Past one process: the speed-up from a second Dask worker, and what packers take off the service.

Starts a real scheduler, workers and Kafka on loopback.
"""

import argparse
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import best_seconds, print_table
from motifkernels.motif import parse_motifs
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan
from motifstream.executors.cluster import ClusterExecutor
from motifstream.executors.threads import ThreadExecutor
from motifstream.formats.plain import encode_json_lines
from motifstream.runtime.finite.batch import total_of
from motifstream.units import SECOND
from tests.support.dask_cluster import DaskCluster
from tests.support.kafka import running_kafka
from tests.support.service import Service, serve
from tests.support.traffic import START, dealt

PARTITIONS = 4
SHORT_BACKLOG = 20_000


def traffic(count, nodes, per_second):
    random = np.random.default_rng(1)
    src = random.integers(0, nodes, count)
    dst = (src + random.integers(1, nodes, count)) % nodes
    return Edges(src, dst, START * SECOND + np.arange(count) * (SECOND // per_second))


def compare_executors(count, rounds):
    """Bi-fans among few nodes, so that nearly all the time goes to the search."""
    edges = traffic(count, nodes=40, per_second=30)
    plan = Plan(parse_motifs(["bifan"]), 10 * SECOND, seed=1, budget=0)
    seconds, answers = {}, []

    def measure(name, executor):
        with closing(executor):
            work = partial(total_of, [edges], plan, executor)
            answers.append(work().estimates())  # also has every worker load its kernels
            seconds[name] = best_seconds(work, rounds)

    measure("1 local thread", ThreadExecutor(1))
    with tempfile.TemporaryDirectory() as folder, DaskCluster(Path(folder)) as cluster:
        for name in ("1 Dask worker", "2 Dask workers"):
            cluster.add_workers(1)
            measure(name, ClusterExecutor(cluster.address))
    if any(answer != answers[0] for answer in answers):
        raise SystemExit(f"the executors disagree: {answers}")
    rows = [
        (name, f"{took:.2f}", f"{seconds['1 Dask worker'] / took:.2f}×") for name, took in seconds.items()
    ]
    print_table((f"Bi-fans in {count:,} edges", "Seconds", "Speed against 1 Dask worker"), rows)


def compare_packing(count):
    """CPU time for each edge, as the difference between a long backlog and a short one."""
    messages = dealt(encode_json_lines(traffic(SHORT_BACKLOG + count, 100_000, 10_000), {}), PARTITIONS)
    with running_kafka() as kafka:
        cpu_seconds(kafka, messages[:SHORT_BACKLOG])  # fills the cache of compiled kernels
        short = cpu_seconds(kafka, messages[:SHORT_BACKLOG])
        costs = {name: took - short[name] for name, took in cpu_seconds(kafka, messages).items()}
    if min(costs.values()) <= 0:
        raise SystemExit("the short backlog took longer than the long one, probably to compile: run it again")
    unpacked = next(iter(costs.values()))
    rows = [(name, f"{cost / count * 1e6:.2f}", f"{cost / unpacked:.2f}×") for name, cost in costs.items()]
    print_table((f"{count:,} edges", "CPU µs an edge", "Against the first"), rows)


def cpu_seconds(kafka, messages):
    """What each process in turn uses from its start until it has dealt with the messages."""
    raw, packed = kafka.create_topic(PARTITIONS), kafka.create_topic(PARTITIONS)
    kafka.send(raw, messages)
    question = ("--motif", "ping-pong", "--delta", "100ms", "--shifts", 1, "--lateness", "100ms")

    def used(service, metric):
        # Asked seldom, since a scrape costs CPU time too.
        service.wait_for(lambda: time.sleep(0.5) or service.metric(metric) == len(messages))
        service.wait_for(lambda: not service.metric("queued_jobs"))
        return service.metric("process_cpu_seconds_total")

    seconds = {}
    with serve(kafka, raw, *question) as service:
        seconds["`serve`, a JSON message for each edge"] = used(service, "records_total")
    with Service("pack", "--brokers", kafka.address, "--topic", raw, "--to", packed) as packer:
        seconds["`pack`, on those messages"] = used(packer, "pack_records_total")
        with serve(kafka, packed, *question) as service:
            seconds["`serve`, on what `pack` wrote"] = used(service, "records_total")
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("dask", "pack"))
    parser.add_argument("--dask-edges", type=int, default=1_000_000)
    parser.add_argument("--pack-edges", type=int, default=3_000_000)
    parser.add_argument("--rounds", type=int, default=2)
    arguments = parser.parse_args()
    if arguments.only != "pack":
        compare_executors(arguments.dask_edges, arguments.rounds)
    if arguments.only != "dask":
        compare_packing(arguments.pack_edges)


if __name__ == "__main__":
    main()
