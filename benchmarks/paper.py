"""Repeats the experiments of Liu, Benson and Charikar on CollegeMsg, email-Eu and MathOverflow."""

import tracemalloc
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.harness import DAY, HOUR, NETWORKS, best_seconds, load_network, parser_for, print_table
from motifkernels.counting import count_task
from motifkernels.motif import parse_motifs
from motifkernels.task import Task
from motifstream.edges import Edges
from motifstream.estimators.cutter import question_of
from motifstream.estimators.plan import Plan
from motifstream.executors.threads import ThreadExecutor
from motifstream.runtime.finite.batch import cut, total_of
from motifstream.units import SECOND

# The paper does not state its settings. c and r are the defaults of PRESTO's version of its sampler.
C, R, B = 30, 30, 1
SEEDS = 200
CASES = (("ping-pong", DAY), ("bifan", HOUR))


def paper_plan(edges: Edges, motif: str, delta: int, **changes) -> Plan:
    plan = Plan(
        parse_motifs([motif]), delta * SECOND, window_factor=C, shifts=B, chance_per_edge=R / len(edges)
    )
    return replace(plan, **changes)


def count_whole(edges: Edges, plan: Plan) -> int:
    question = question_of(replace(plan, estimator="overlap"))
    return count_task(Task.whole(question, edges.src, edges.dst, edges.time)).sums[0]


def sample(edges: Edges, plan: Plan, workers: int = 1) -> float:
    with closing(ThreadExecutor(workers)) as executor:
        executor.edges_per_task = len(edges) // 16
        return total_of([edges], plan, executor).estimates()[0].value


def windows_of(edges: Edges, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Every window's chance under the plan, and its value."""
    chances = [job.windows.chance for job in cut([edges], plan, len(edges))]
    values = [
        count_task(job.task).values[:, 0]
        for job in cut([edges], replace(plan, chance_per_edge=None), len(edges))
    ]
    return np.concatenate(chances), np.concatenate(values)


def timings(edges: Edges, motif: str, delta: int, counters: tuple[str, ...]) -> Iterator[str]:
    for counter in counters:
        plan = paper_plan(edges, motif, delta, counter=counter)
        yield f"{1000 * best_seconds(lambda plan=plan: count_whole(edges, plan), 5):.1f}"
        for workers in (1, 2):
            seconds = best_seconds(
                lambda p=plan, w=workers: [sample(edges, replace(p, seed=s), w) for s in range(10)]
            )
            yield f"{100 * seconds:.1f}"
    truth = count_whole(edges, plan)
    estimates = np.array([sample(edges, replace(plan, seed=seed)) for seed in range(SEEDS)])
    yield f"{np.abs(estimates / truth - 1).mean():.1%}"


def variance(edges: Edges, motif: str, delta: int) -> tuple[str, str]:
    """The observed standard deviation and the root of the paper's bound, as shares of the count."""
    plans = [paper_plan(edges, motif, delta, seed=seed) for seed in range(SEEDS)]
    truth = count_whole(edges, plans[0])
    skipping = np.mean(
        [values**2 @ (1 / chances - 1) for chances, values in (windows_of(edges, p) for p in plans[:20])]
    )
    bound = (skipping + truth**2 / (C - 1)) / B
    return (
        f"{np.std([sample(edges, plan) for plan in plans], ddof=1) / truth:.1%}",
        f"{bound**0.5 / truth:.1%}",
    )


def memory(edges: Edges) -> tuple[str, str]:
    """Peak allocations, the edges held included, to count all at once and window by window."""
    plan = paper_plan(edges, *CASES[0], chance_per_edge=None, counter="bt")

    def fresh(size: int) -> Iterator[Edges]:
        return (
            edges[np.arange(first, min(first + size, len(edges)))] for first in range(0, len(edges), size)
        )

    peaks = []
    for work in (
        lambda: count_whole(next(fresh(len(edges))), plan),
        lambda: sum(count_task(job.task).values.sum() for job in cut(fresh(1000), plan, 1000)),
    ):
        tracemalloc.start()
        work()
        peaks.append(f"{tracemalloc.get_traced_memory()[1] / 2**20:.1f} MiB")
        tracemalloc.stop()
    return peaks[0], peaks[1]


def plot(networks: Mapping[str, Edges], path: Path) -> None:
    figure, panels = plt.subplots(1, len(networks), figsize=(10, 3), layout="constrained")
    for panel, (name, edges) in zip(panels, networks.items(), strict=True):
        chances, values = windows_of(edges, paper_plan(edges, *CASES[0], chance_per_edge=1 / len(edges)))
        panel.scatter(chances, values, s=14)
        panel.set(title=f"{name}, ρ = {np.corrcoef(chances, values)[0, 1]:.2f}", xlabel="q at r = 1")
    panels[0].set_ylabel("window value, ping-pong")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--plot", type=Path, default=Path("docs/chance-and-value.png"))
    options = parser.parse_args()
    networks = {name: load_network(options.data, name) for name in NETWORKS}
    for (motif, delta), counters in zip(CASES, (("bt", "ex23"), ("bt",)), strict=True):
        modes = [counter.upper() + mode for counter in counters for mode in ("", "+S", "+PS")]
        rows = ((name, *timings(edges, motif, delta, counters)) for name, edges in networks.items())
        print_table((f"`{motif}`, ms", *modes, "Mean error"), rows)
    spreads = [f"`{motif}` {kind}" for motif, _ in CASES for kind in ("spread", "bound")]
    rows = (
        (name, *memory(edges), *variance(edges, *CASES[0]), *variance(edges, *CASES[1]))
        for name, edges in networks.items()
    )
    print_table(("Network", "Memory, whole", "Memory, streamed", *spreads), rows)
    plot(networks, options.plot)


if __name__ == "__main__":
    main()
