"""What each stage of `serve` costs an edge on one core, in time and in memory, with no broker."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace

from benchmarks.harness import best_seconds, parser_for, print_table
from benchmarks.ingest import PARTITIONS, arrow_batches, goflow2_json, goflow2_protobuf, traffic
from motifkernels.counting import count_task
from motifkernels.motif import DEFAULT_NAMES, parse_motifs
from motifstream.cli.allocator import keep_freed_memory
from motifstream.detection.detector import Detector
from motifstream.detection.tuning import Tuning
from motifstream.edges import Edges
from motifstream.estimators.plan import DEFAULT_BUDGET, Plan
from motifstream.formats.decoder import Decoder
from motifstream.formats.plain import encode_json_lines
from motifstream.formats.reading import Reading
from motifstream.ordering.merger import Limits, Merger
from motifstream.runtime.finite.batch import cut
from motifstream.sources.base import Progress
from motifstream.units import SECOND

BATCH = 16_384
PLAN = Plan(parse_motifs(DEFAULT_NAMES), 10 * SECOND, budget=DEFAULT_BUDGET)

Stage = tuple[str, int, Callable[[], object]]


def batches_of(edges):
    return [edges[first : first + BATCH] for first in range(0, len(edges), BATCH)]


def decoding(edges: Edges, data) -> Iterator[Stage]:
    encoders = {
        "one JSON edge": lambda batch: encode_json_lines(batch, {}),
        "goflow2 JSON": goflow2_json(data),
        "goflow2 protobuf": goflow2_protobuf(data),
        "Arrow": arrow_batches,
    }
    for name, encode in encoders.items():
        fetches, decoder = [encode(batch) for batch in batches_of(edges)], Decoder(Reading())
        yield f"Decode, {name}", len(edges), lambda f=fetches, d=decoder: list(map(d.decode, f))


def order(fetches: list[list[Edges]]) -> None:
    merger = Merger(Limits(), 5 * SECOND)
    for offset, fetch in enumerate(fetches):
        merger.attend(dict.fromkeys(range(PARTITIONS), Progress(False, -1)), 0, 0)
        for partition, edges in enumerate(fetch):
            merger.add(partition, edges, offset)
        merger.release()


def detect(windows) -> None:
    detector = Detector(PLAN, Tuning())
    for window in windows:
        detector.judge(window, str)


def core(edges: Edges) -> Iterator[Stage]:
    batches = batches_of(edges)
    fetches = [[Edges.concat([b[p::PARTITIONS], b[:0]]) for p in range(PARTITIONS)] for b in batches]
    yield "Order", len(edges), lambda: order(fetches)
    yield "Cut into windows", len(edges), lambda: sum(1 for _ in cut(batches, PLAN, 100_000))
    for estimator in ("overlap", "shifted"):
        jobs = list(cut(batches, replace(PLAN, estimator=estimator), 100_000))
        yield f"Count, `{estimator}`", len(edges), lambda jobs=jobs: [count_task(job.task) for job in jobs]
    windows = [window for job in jobs for window in job.each_window(count_task(job.task))]
    yield "Detect", len(edges), lambda: detect(windows)


def bytes_an_edge(edges: Edges, estimator: str) -> float:
    """The most that one worker allocates to count a window in one piece."""
    plan = replace(PLAN, estimator=estimator, shifts=1)
    task = max((job.task for job in cut([edges], plan, 1)), key=len)
    tracemalloc.start()
    count_task(task)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / len(task)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rate", type=int, default=1000, help="edges a second of event time")
    parser.add_argument("--edges", type=int, default=2_000_000)
    options = parser.parse_args()
    keep_freed_memory()
    edges = traffic(options.edges, options.rate)
    stages = (stage for group in (decoding(edges[:200_000], options.data), core(edges)) for stage in group)
    print_table(
        ("Stage", "ns an edge"), ((name, f"{best_seconds(work) / n * 1e9:.0f}") for name, n, work in stages)
    )
    rows = ((f"`{name}`", f"{bytes_an_edge(edges, name):.0f}") for name in ("overlap", "shifted"))
    print_table(("Counting one window", "Bytes an edge"), rows)


if __name__ == "__main__":
    main()
