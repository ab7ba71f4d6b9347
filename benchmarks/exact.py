"""Exact counts beside other counters: whole process, one core, on the same plain text file.

Rows whose peer is not given are left out. A peer runs once, and we take the best of three runs.
"""

import json
import os
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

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
from motifstream.edges import Edges
from motifstream.units import SECOND

MINUTE = 60
Row = tuple[str, ...]


def ours(edges: Path, motifs: Sequence[str], delta: int, rounds: int = 3) -> Run:
    chosen = [f"--motif={motif}" for motif in motifs]
    return best_run(
        [*MOTIFSTREAM, "count", edges, *chosen, "--delta", delta, "--workers=1", "--json"], rounds
    )


def counts_of(own: Run) -> list[int]:
    return [motif["value"] for motif in json.loads(own.output)["motifs"]]


def row(case: str, own: Run, others: Mapping[str, Run], limit: float, target: str = "") -> Row:
    times = (
        f"{name} {other.seconds:.1f} s" if other.seconds < limit else f"{name} over {limit:.0f} s"
        for name, other in others.items()
    )
    fastest = min(other.seconds for other in others.values())
    ratio = f"{fastest / own.seconds:.1f}×" if fastest < limit else f"over {limit / own.seconds:.0f}×"
    return case, f"{own.seconds:.2f} s", ", ".join(times), ratio, target


def require_same(case: str, own: Sequence[int], theirs: Sequence[int]) -> None:
    if list(own) != list(theirs):
        raise SystemExit(f"{case}: we count {own}, and the peer counts {theirs}")


def network(options: Namespace, name: str, copies: int = 1) -> Edges:
    edges = load_network(options.data, name)
    return repeated(edges[: len(edges) // options.shrink], copies)


def darpa(options: Namespace) -> Edges:
    path, rows = options.data / "traffic" / "darpa1998.csv.gz", 4_554_344 // options.shrink
    table = pd.read_csv(path, usecols=["src", "dst", "time"], nrows=rows)
    src, dst = pd.factorize(pd.concat([table["src"], table["dst"]]))[0].astype(np.int64).reshape(2, -1)
    return Edges(src, dst, table["time"].to_numpy(np.int64) * SECOND).without_self_loops().in_time_order()


def the_36(
    name: str, copies: int, delta: int, target: str, options: Namespace, folder: Path
) -> Iterator[Row]:
    given = (("SNAP", peers.snap, options.snap), ("FAST", peers.fast, options.fast))
    present = {label: partial(peer, binary) for label, peer, binary in given if binary}
    if not present:
        return
    # The peers order equal times in their own ways, so counts are compared on rows of distinct times.
    start = network(options, name)[:50_000]
    untied = write_plain(folder / "untied.txt", start[np.append(True, np.diff(start.time) > 0)])
    own = sorted(counts_of(ours(untied, ["census"], delta, rounds=1)))
    for label, peer in present.items():
        require_same(f"{label} on {name}", own, sorted(peer(untied, delta, options.limit)[1]))
    edges = write_plain(folder / "edges.txt", network(options, name, copies))
    others = {label: peer(edges, delta, options.limit)[0] for label, peer in present.items()}
    case = f"The 36, {name} × {copies}, {delta // HOUR} h"
    yield row(case, ours(edges, ["census"], delta), others, options.limit, target)


def against_presto(options: Namespace, folder: Path) -> Iterator[Row]:
    if not options.presto:
        return
    edges = write_plain(folder / "edges.txt", network(options, "email-Eu", options.copies))
    for motif, delta in (("ping-pong", DAY), ("bifan", HOUR)):
        own, (other, theirs) = (
            ours(edges, [motif], delta),
            peers.presto_exact(options.presto, edges, delta, motif),
        )
        if abs(theirs - counts_of(own)[0]) > 1e-5 * theirs:
            raise SystemExit(f"{motif}: PRESTO counts {theirs}, and we count {counts_of(own)[0]}")
        case = f"`{motif}`, email-Eu × {options.copies}, {delta // HOUR} h"
        yield row(case, own, {"PRESTO": other}, options.limit)


def six_bifans(
    case: str, edges: Edges, delta: int, target: str, options: Namespace, folder: Path
) -> Row | None:
    """None if TBC++ does not end within the limit."""
    path = write_plain(folder / "edges.txt", edges)
    nodes = int(max(edges.src.max(), edges.dst.max())) + 1
    other, theirs = peers.tbc(options.tbc, path, nodes, delta, options.limit)
    if not theirs:
        return None
    own = ours(path, peers.TBC_ORDERS, delta)
    require_same(case, counts_of(own), theirs)
    return row(f"Six bi-fans, {case}", own, {"TBC++": other}, options.limit, target)


def bifans_sfhh(options: Namespace, folder: Path) -> Iterator[Row | None]:
    if options.tbc:
        edges = load_network(options.data, "copresence-SFHH")[: 100_000 // options.shrink]
        yield six_bifans(f"{len(edges):,} rows of SFHH, 2 min", edges, 2 * MINUTE, "10×", options, folder)


def bifans_email(options: Namespace, folder: Path) -> Iterator[Row | None]:
    if options.tbc:
        edges = network(options, "email-Eu", options.copies)
        yield six_bifans(f"email-Eu × {options.copies}, 24 h", edges, DAY, "3×", options, folder)


def bifans_darpa(options: Namespace, folder: Path) -> Iterator[Row | None]:
    """The rows are doubled until TBC++ no longer ends, unless their number is given."""
    if not options.tbc:
        return
    edges, longest = darpa(options), None
    doublings = [min((150_000 << n) // options.shrink, len(edges)) for n in range(6)]
    for rows in [options.darpa_rows] if options.darpa_rows else doublings:
        case = f"{rows:,} rows of DARPA, 10 min"
        if not (ended := six_bifans(case, edges[:rows], 10 * MINUTE, "10×", options, folder)):
            break
        longest = ended
    yield longest


def four_edges_darpa(options: Namespace, folder: Path) -> Iterator[Row]:
    edges = write_plain(folder / "edges.txt", darpa(options))
    census = ours(edges, ["census"], 10 * MINUTE)
    for motif in ("bifan", "0>1 0>2 0>3 0>4", "0>1 0>1 0>1 0>1"):
        own = ours(edges, [motif], 10 * MINUTE)
        times = f"{own.seconds:.2f} s", f"our 36 {census.seconds:.2f} s"
        yield (
            f"`{motif}`, DARPA, 10 min",
            *times,
            f"{own.seconds / census.seconds:.1f}× the time",
            "5× at most",
        )


CASES: dict[str, Callable[[Namespace, Path], Iterator[Row | None]]] = {
    "36-email": lambda options, folder: the_36("email-Eu", options.copies, DAY, "8×", options, folder),
    "36-mathoverflow": partial(the_36, "MathOverflow", 8, DAY, "5×"),
    "36-sfhh": partial(the_36, "copresence-SFHH", 1, HOUR, ""),
    "presto": against_presto,
    "bifans-sfhh": bifans_sfhh,
    "bifans-email": bifans_email,
    "bifans-darpa": bifans_darpa,
    "four-edges-darpa": four_edges_darpa,
}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--snap", type=Path, help="SNAP's temporalmotifsmain")
    parser.add_argument("--fast", type=Path, help="FAST_temporal_motif")
    parser.add_argument("--presto", type=Path, help="PRESTO's exactBT")
    parser.add_argument("--tbc", type=Path, help="TBFC's main, which holds TBC++")
    parser.add_argument("--rows", nargs="+", choices=CASES, default=list(CASES), help="the cases to run")
    parser.add_argument("--copies", type=int, default=25, help="of email-Eu")
    parser.add_argument("--shrink", type=int, default=1, help="divide each input by this, to try things out")
    parser.add_argument("--darpa-rows", type=int, help="the rows of DARPA that TBC++ ends within the limit")
    parser.add_argument("--limit", type=float, default=120, help="seconds after which a peer is stopped")
    options = parser.parse_args()
    # One core for everyone, or our reader would run beside our counter.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        rows = (
            measured or (name, "", f"over {options.limit:.0f} s", "", "")
            for name in options.rows
            for measured in CASES[name](options, Path(folder))
        )
        print_table(("Case", "motifstream", "Peers", "Against the fastest", "Target"), rows)


if __name__ == "__main__":
    main()
