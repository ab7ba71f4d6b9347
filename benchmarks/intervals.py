"""Bias, error and interval coverage over many seeds, at δ = 1 h with a quarter of the edges counted.

The last sampler picks windows by their edge count alone, as the paper does, for comparison.
"""

from collections.abc import Iterator

import numpy as np

import motifstream
from benchmarks.harness import HOUR, NETWORKS, load_network, parser_for, print_table
from motifkernels.motif import NAMED
from motifstream.edges import Edges
from motifstream.units import SECOND

SHARE = 0.25


def r_for_share(edges: Edges) -> float:
    sizes = np.unique(edges.time // (10 * HOUR * SECOND), return_counts=True)[1] / len(edges)
    return next(r for r in np.geomspace(1, 1e6, 2000) if np.minimum(1, r * sizes) @ sizes >= SHARE)


def judge(edges: Edges, sampling: dict, seeds: int) -> Iterator[str]:
    columns, asked = (edges.src, edges.dst, edges.time), {"motifs": NAMED, "delta": HOUR, "time_unit": "ns"}
    reports = [motifstream.estimate(*columns, **asked, **sampling, seed=seed) for seed in range(seeds)]
    biases = []
    for truth in motifstream.count(*columns, **asked):
        estimates = [report[truth.name] for report in reports]
        errors = np.array([estimate.value / truth.value - 1 for estimate in estimates])
        held = [each.low <= truth.value <= each.high for each in estimates if each.low is not None]
        biases.append(abs(errors.mean()) / errors.std(ddof=1) * seeds**0.5)
        coverage = f"{np.mean(held):.0%}" if len(held) > 0.9 * seeds else f"{sum(held)} of {len(held)}"
        yield f"{np.sqrt((errors**2).mean()):.0%} / {coverage}"
    yield f"{max(biases):.1f}"


def compare(options) -> Iterator[tuple[str, ...]]:
    for network in NETWORKS:
        edges = load_network(options.data, network)
        samplers = {
            "`shifted`": {"estimator": "shifted", "sample_rate": SHARE},
            "`overlap`": {"estimator": "overlap", "sample_rate": SHARE},
            "`overlap`, q by edges": {"estimator": "overlap", "r": r_for_share(edges)},
        }
        for name, sampling in samplers.items():
            yield network, name, *judge(edges, sampling, options.seeds)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    print("Each cell: RMS error / how often the interval held the truth. Bias is in standard errors.")
    print_table(("Network", "Sampler", *NAMED, "Largest bias"), compare(parser.parse_args()))


if __name__ == "__main__":
    main()
