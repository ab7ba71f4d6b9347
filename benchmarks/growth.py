"""How cost grows with workers and with ten times the edges, what a flood costs, and how fast a run starts."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from math import comb
from pathlib import Path

import numpy as np

from benchmarks.harness import (
    DAY,
    MOTIFSTREAM,
    best_run,
    best_seconds,
    load_network,
    parser_for,
    print_table,
    repeated,
    run,
    write_plain,
)
from motifkernels.motif import DEFAULT_NAMES, parse_motifs
from motifstream.cli.allocator import keep_freed_memory
from motifstream.edges import Edges
from motifstream.estimators.plan import DEFAULT_BUDGET, Plan
from motifstream.executors.threads import ThreadExecutor
from motifstream.ordering.replay import in_batches
from motifstream.runtime.finite.batch import total_of
from motifstream.units import SECOND

Row = tuple[str, str]


def counting_seconds(edges: Edges, motifs=DEFAULT_NAMES, workers: int = 1) -> float:
    plan = Plan(parse_motifs(motifs), DAY * SECOND, estimator="overlap")
    with closing(ThreadExecutor(workers)) as executor:
        return best_seconds(lambda: total_of(in_batches(edges), plan, executor), rounds=5)


def heavy_pair(edges: int) -> Edges:
    rows = np.arange(edges)
    way = np.random.default_rng(0).integers(0, 2, edges)
    return Edges(way, 1 - way, rows * 1000)


def hub(edges: int) -> Edges:
    """One node, to and from ever-new others."""
    rows = np.arange(edges)
    inward = np.random.default_rng(0).integers(0, 2, edges)
    return Edges(inward * (rows + 1), (1 - inward) * (rows + 1), rows * 1000)


def two_by_two(edges: int) -> Edges:
    sources, targets = np.random.default_rng(0).integers(0, 2, (2, edges))
    return Edges(sources, 2 + targets, np.arange(edges) * 1000)


def sweep(edges: int) -> Edges:
    rows = np.arange(edges)
    return Edges(rows * 0, rows + 1, rows * 1000)


def long_motifs(edges: int) -> Iterator[Row]:
    """Floods that lie wholly within δ. Ten times the edges should take at most 15 times as long."""
    cases: dict[str, tuple[Callable[[int], Edges], str]] = {
        "`bifan` among 2 × 2 hosts": (two_by_two, "bifan"),
        "a six-edge burst on one pair": (heavy_pair, " ".join(["0>1"] * 6)),
        "a six-edge fan on one sweep": (sweep, " ".join(f"0>{leaf}" for leaf in range(1, 7))),
    }
    for name, (make, motif) in cases.items():
        small, large = (counting_seconds(make(edges * scale), [motif]) for scale in (1, 10))
        figures = f"{large / small:.1f}× the time ({small:.3f} s, {large:.2f} s)"
        yield f"Ten times the edges: {name}, from {edges:,}", figures


def scaling(email: Edges) -> Iterator[Row]:
    one, two = (counting_seconds(repeated(email, 25), ["census"], workers) for workers in (1, 2))
    yield "Two workers against one, the 36 on email-Eu × 25", f"{one / two:.2f}× ({one:.2f} s, {two:.2f} s)"
    shapes: dict[str, Callable[[int], Edges]] = {
        "a longer stream, from email-Eu × 3": lambda scale: repeated(email, 3 * scale),
        "one heavy pair, from 400,000": lambda scale: heavy_pair(400_000 * scale),
        "one hub, from 400,000": lambda scale: hub(400_000 * scale),
    }
    for name, make in shapes.items():
        small, large = counting_seconds(make(1)), counting_seconds(make(10))
        yield f"Ten times the edges: {name}", f"{large / small:.1f}× the time ({small:.3f} s, {large:.2f} s)"


def processes(email: Edges, folder: Path) -> Iterator[Row]:
    files = [write_plain(folder / f"email{copies}.txt", repeated(email, copies)) for copies in (5, 50)]
    small, large = (
        best_run([*MOTIFSTREAM, "count", path, "--delta=1d"]).peak_bytes / 2**20 for path in files
    )
    yield (
        "Peak memory, email-Eu × 50 against × 5",
        f"{large / small - 1:+.1%} ({small:.0f} MiB, {large:.0f} MiB)",
    )

    hosts = np.arange(1, 20_001)
    scan = write_plain(folder / "sweep.txt", Edges(hosts * 0, hosts, hosts * SECOND))
    star = [
        "--motif=0>1 0>2 0>3 0>4 0>5",
        "--counter=bt",
        "--delta=1d",
        f"--budget={DEFAULT_BUDGET}",
        "--json",
    ]
    results = [run([*MOTIFSTREAM, "count", scan, *star, f"--seed={seed}"]) for seed in range(20)]
    errors = [abs(json.loads(r.output)["motifs"][0]["value"] / comb(20_000, 5) - 1) for r in results]
    yield (
        "A five-edge star on a 20,000-host sweep, sampled search, 20 seeds",
        f"{min(r.seconds for r in results):.1f} s, mean error {np.mean(errors):.2%}, worst {max(errors):.2%}",
    )

    tiny = [*MOTIFSTREAM, "count", write_plain(folder / "tiny.txt", email[:100]), "--delta=1h"]
    yield "`--help`", f"{best_run([*MOTIFSTREAM, '--help']).seconds:.2f} s"
    yield "A tiny `count`, warm", f"{best_run(tiny).seconds:.2f} s"
    cold = run(tiny, environment={"NUMBA_CACHE_DIR": os.fspath(folder / "cache")})
    yield "A tiny `count`, cold", f"{cold.seconds:.0f} s"


def main() -> None:
    keep_freed_memory()  # as the command does
    parser = parser_for(__doc__)
    cases = ["long-motifs", "scaling", "processes"]
    parser.add_argument("--rows", nargs="+", choices=cases, default=cases, help="the cases to run")
    parser.add_argument(
        "--flood", type=int, default=200_000, help="the edges of the smaller long-motif flood"
    )
    options = parser.parse_args()
    email = load_network(options.data, "email-Eu")
    with tempfile.TemporaryDirectory() as folder:
        rows = long_motifs(options.flood), scaling(email), processes(email, Path(folder))
        chosen = (row for case, made in zip(cases, rows, strict=True) if case in options.rows for row in made)
        print_table(("Case", "Measured"), chosen)


if __name__ == "__main__":
    main()
