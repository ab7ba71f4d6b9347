"""Exact counts beside other counters: whole process, one thread, on the same plain text file."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from benchmarks import peers
from benchmarks.harness import (
    DAY,
    HOUR,
    MOTIFSTREAM,
    Run,
    best_run,
    load_network,
    parser_for,
    print_table,
    repeated,
    write_plain,
)


def ours(edges: Path, motif: str, delta: int) -> Run:
    return best_run(
        [*MOTIFSTREAM, "count", edges, "--motif", motif, "--delta", delta, "--workers=1", "--json"]
    )


def row(case: str, own: Run, others: Mapping[str, Run], limit: float) -> tuple[str, ...]:
    times = (
        f"{name} {other.seconds:.1f} s" if other.seconds < limit else f"{name} over {limit:.0f} s"
        for name, other in others.items()
    )
    fastest = min((other.seconds for other in others.values()), default=float("nan"))
    return case, f"{own.seconds:.2f} s", ", ".join(times), f"{fastest / own.seconds:.1f}×"


def compare(options, folder: Path) -> Iterator[tuple[str, ...]]:
    email = write_plain(
        folder / "email.txt", repeated(load_network(options.data, "email-Eu"), options.copies)
    )
    dense = write_plain(folder / "dense.txt", load_network(options.data, "copresence-SFHH"))
    name, limit = f"email-Eu × {options.copies}", options.limit
    for case, edges, delta in (
        (f"The 36, {name}, 1 d", email, DAY),
        ("The 36, copresence-SFHH, 1 h", dense, HOUR),
    ):
        given = (("SNAP", peers.snap, options.snap), ("FAST", peers.fast, options.fast))
        others = {label: peer(binary, edges, delta, limit) for label, peer, binary in given if binary}
        yield row(case, ours(edges, "census", delta), others, limit)
    for motif, delta, spelled in (("ping-pong", DAY, "1 d"), ("bifan", HOUR, "1 h")):
        own, others = ours(email, motif, delta), {}
        if options.presto:
            others["PRESTO"], theirs = peers.presto_exact(options.presto, email, delta, motif)
            count = json.loads(own.output)["motifs"][0]["value"]
            if abs(theirs / count - 1) > 1e-5:
                raise SystemExit(f"{motif}: PRESTO counts {theirs}, and we count {count}")
        yield row(f"`{motif}`, {name}, {spelled}", own, others, limit)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--snap", type=Path, help="SNAP's temporalmotifsmain")
    parser.add_argument("--fast", type=Path, help="FAST_temporal_motif")
    parser.add_argument("--presto", type=Path, help="PRESTO's exactBT")
    parser.add_argument("--copies", type=int, default=25)
    parser.add_argument("--limit", type=float, default=60, help="seconds after which a peer is stopped")
    options = parser.parse_args()
    # One core for everyone, or our reader would run beside our counter.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        print_table(("Case", "motifstream", "Peers", "Against the fastest"), compare(options, Path(folder)))


if __name__ == "__main__":
    main()
