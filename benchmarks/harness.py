"""What the benchmarks share: their options, their data, timing, and Markdown tables."""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import motifkernels
import motifstream
from motifstream.edges import Edges
from motifstream.units import SECOND

MOTIFSTREAM = (sys.executable, "-m", "motifstream")
NETWORKS = {
    "CollegeMsg": "CollegeMsg",
    "email-Eu": "email-Eu-core-temporal",
    "MathOverflow": "sx-mathoverflow",
}
HOUR, DAY = 3600, 86400


def parser_for(description: str | None) -> argparse.ArgumentParser:
    # As pip does for a wheel. Where Python may not write bytecode, a checkout would be parsed at each start.
    for package in (motifkernels, motifstream):
        compileall.compile_dir(package.__path__[0], quiet=2)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data", type=Path, default=Path("../shared/data"), help="the folder that holds networks/"
    )
    return parser


def load_network(data: Path, name: str) -> Edges:
    """A public network in time order, without its self-loops."""
    table = pd.read_csv(data / "networks" / f"{NETWORKS.get(name, name)}.txt.gz", sep=r"\s+", header=None)
    src, dst, seconds = (table[column].to_numpy(np.int64, copy=True) for column in range(3))
    return Edges(src, dst, seconds * SECOND).without_self_loops().in_time_order()


def repeated(edges: Edges, times: int) -> Edges:
    """Copies one after another, each with nodes of its own, two days apart."""
    nodes = max(edges.src.max(), edges.dst.max()) + 1
    period = edges.time[-1] - edges.time[0] + 2 * DAY * SECOND
    start = edges.time - edges.time[0]
    return Edges.concat(
        [Edges(edges.src + n * nodes, edges.dst + n * nodes, start + n * period) for n in range(times)]
    )


def write_plain(path: Path, edges: Edges) -> Path:
    """`src dst seconds` with no final newline, after which one peer would count the last edge twice."""
    table = pd.DataFrame({"src": edges.src, "dst": edges.dst, "time": edges.time // SECOND})
    path.write_text(table.to_csv(sep=" ", header=False, index=False).rstrip("\n"))
    return path


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    output: str


def run(command: Sequence[object], limit: float = 600, environment: Mapping[str, str] | None = None) -> Run:
    """One whole process. `seconds` is infinite if it passed the limit."""
    with tempfile.TemporaryDirectory() as folder:
        # GNU time forks a small process. A child of this one would start with all our memory to its name.
        peak = Path(folder, "peak")
        words = ["/usr/bin/time", "-f%M", f"-o{peak}", "timeout", str(limit), *map(str, command)]
        began = time.perf_counter()
        result = subprocess.run(
            words, capture_output=True, text=True, env={**os.environ, **(environment or {})}
        )
        seconds = time.perf_counter() - began
        if result.returncode == 124:
            return Run(float("inf"), 0, "")
        if result.returncode:
            raise SystemExit(f"{' '.join(words[5:])} failed:\n{result.stderr[-2000:]}")
        return Run(seconds, 1024 * int(peak.read_text().split()[-1]), result.stdout)


def best_run(command: Sequence[object], rounds: int = 3) -> Run:
    """The fastest of a few runs, which also leaves the compile cache warm."""
    return min((run(command) for _ in range(rounds)), key=lambda result: result.seconds)


def best_seconds(work: Callable[[], object], rounds: int = 3) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(rounds))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
