"""The default choice of search beside plain backtracking, on real networks and as a flood grows.

The motifs are ones that no special counter takes. Times are of counting alone, on one thread.
"""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError

import numpy as np

from benchmarks.harness import DAY, HOUR, best_seconds, load_network, parser_for, print_table
from motifkernels.counting import count_task
from motifkernels.motif import parse_motifs
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan
from motifstream.runtime.finite.batch import cut
from motifstream.units import SECOND

PATTERNS = ("0>1 1>2 2>0 0>1", "0>1 1>2 2>3 3>4", "0>1 1>0 1>2 2>1 2>3 3>2")
TRIANGLE_TWICE = "0>1 1>2 2>0 0>1 1>2 2>0"
LIMIT_SECONDS = 20


def seconds_for(edges: Edges, pattern: str, delta: int, counter: str) -> float:
    """The best of three, or infinity if that takes more than three times the limit."""
    plan = Plan(parse_motifs([pattern]), delta * SECOND, estimator="overlap", counter=counter)
    tasks, stop = [job.task for job in cut([edges], plan, 100_000)], np.zeros(1, np.uint8)
    timer = threading.Timer(3 * LIMIT_SECONDS, stop.fill, [1])
    timer.start()
    try:
        return best_seconds(lambda: [count_task(task, stop) for task in tasks])
    except CancelledError:
        return math.inf
    finally:
        timer.cancel()


def flood(edges: int) -> Edges:
    """Every way among three hosts, within one second."""
    rng = np.random.default_rng(0)
    src = rng.integers(0, 3, edges)
    return Edges(src, (src + rng.integers(1, 3, edges)) % 3, np.arange(edges))


def networks(options) -> Iterator[tuple[str, ...]]:
    for network, delta in (("CollegeMsg", HOUR), ("CollegeMsg", DAY), ("MathOverflow", DAY)):
        edges = load_network(options.data, network)
        edges = edges[: int(options.scale * len(edges))]
        for pattern in PATTERNS:
            chosen, backtracking = (seconds_for(edges, pattern, delta, counter) for counter in ("auto", "bt"))
            case = f"`{pattern}` on {network} at {delta // HOUR} h"
            yield case, f"{backtracking / chosen:.2f}× as fast as `bt` ({chosen:.3f} s, {backtracking:.3f} s)"


def floods(options) -> Iterator[tuple[str, ...]]:
    size = int(options.scale * 100_000)
    small, large = (seconds_for(flood(edges), TRIANGLE_TWICE, 1, "auto") for edges in (size, 10 * size))
    case = f"`{TRIANGLE_TWICE}` on ten times a flood of {size:,} edges"
    yield case, f"{large / small:.1f}× the time ({small:.3f} s, {large:.3f} s)"


def main() -> None:
    parts = {"networks": networks, "floods": floods}
    parser = parser_for(__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="run these rows only")
    parser.add_argument("--scale", type=float, default=1, help="the share of each input to use")
    options = parser.parse_args()
    # Compiles both searches, so that the limit on time does not count that.
    warm = flood(2000)
    for job in cut([warm], Plan(parse_motifs([TRIANGLE_TWICE]), SECOND, estimator="overlap"), len(warm)):
        count_task(job.task)
    print_table(("Case", "Result"), (row for name in options.only or parts for row in parts[name](options)))


if __name__ == "__main__":
    main()
