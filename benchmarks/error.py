"""`estimate --error 5%` beside our exact count, and beside other samplers that are given as much time.

The case is `bifan` on copresence-SFHH. Against the peers only counting is timed, without reading the file.
"""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import motifstream
from benchmarks import peers
from benchmarks.harness import (
    MOTIFSTREAM,
    best_seconds,
    load_network,
    parser_for,
    print_table,
    run,
    write_plain,
)

MOTIF = "bifan"
PEER_LIMIT = 60


def at_equal_time(
    sample: Callable[[float], np.ndarray], effort: float, least: float, seconds: float
) -> np.ndarray:
    """A peer's rows of (estimate, seconds), once its effort is scaled to take about `seconds`."""
    rows = sample(effort)
    for _ in range(2):
        scaled = max(least, effort * seconds / rows[:, 1].mean()) if len(rows) else least
        if 0.7 < scaled / effort < 1.4:
            break
        effort, rows = scaled, sample(scaled)
    return rows


def peer_rows(options, path: Path, seconds: float) -> Iterator[tuple[str, np.ndarray]]:
    if options.es:

        def es(chance: float) -> np.ndarray:
            return peers.edge_sampling(options.es, path, options.delta, MOTIF, chance, PEER_LIMIT)

        yield "ES", at_equal_time(es, 1e-5, 1e-6, seconds)
    if options.presto:

        def presto(samples: float) -> np.ndarray:
            return peers.presto_samples(
                options.presto, path, options.delta, MOTIF, round(samples), PEER_LIMIT
            )["PRESTO-E"]

        yield "PRESTO-E", at_equal_time(presto, 1, 1, seconds)


def describe(name: str, rows: np.ndarray, truth: int) -> tuple[str, ...]:
    if not len(rows):
        return name, f"its least effort did not end in {PEER_LIMIT} s", "", ""
    errors = np.abs(rows[:, 0] / truth - 1)
    return (
        name,
        f"{rows[:, 1].mean():.2f} s",
        f"{errors.mean():.1%}",
        f"{(errors <= 0.05).sum()} of {len(rows)}",
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--delta", type=int, default=120, help="seconds")
    parser.add_argument("--es", type=Path, help="the edge sampler `es`")
    parser.add_argument("--presto", type=Path, help="PRESTO's motifsamplermain")
    options = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    edges = load_network(options.data, "copresence-SFHH")
    with tempfile.TemporaryDirectory() as folder:
        path = write_plain(Path(folder, "dense.txt"), edges)
        asked = [path, "--motif", MOTIF, "--delta", options.delta, "--json"]
        run([*MOTIFSTREAM, "estimate", *asked])
        exact = run([*MOTIFSTREAM, "count", *asked])
        truth = json.loads(exact.output)["motifs"][0]["value"]
        runs = [run([*MOTIFSTREAM, "estimate", *asked, "--error=5%", f"--seed={seed}"]) for seed in range(20)]
        whole = np.array(
            [(json.loads(result.output)["motifs"][0]["value"], result.seconds) for result in runs]
        )
        print(
            f"\nExact: {truth:,} in {exact.seconds:.1f} s, {exact.seconds / whole[:, 1].mean():.0f}× as long"
        )
        columns = edges.src, edges.dst, edges.time
        seconds = best_seconds(
            lambda: motifstream.estimate(*columns, MOTIF, delta=options.delta, time_unit="ns")
        )
        rows = [
            describe("motifstream, whole process", whole, truth),
            ("motifstream, counting", f"{seconds:.2f} s", "", ""),
        ]
        rows += [describe(name, found, truth) for name, found in peer_rows(options, path, seconds)]
        print_table(("Sampler", "Time", "Mean error", "Within 5%"), rows)


if __name__ == "__main__":
    main()
