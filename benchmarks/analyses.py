"""`nodes`, `timeline` and several δ beside `count`, and beside Raphtory: their answers and their speed.

All timings are of the 36 three-edge motifs at δ = 1 day on one thread. Commands are timed as whole
processes, from a file to CSV. Functions are timed on columns in memory, as Raphtory is on a loaded graph.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import motifstream
from benchmarks.harness import (
    DAY,
    HOUR,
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
from motifkernels.motif import GRID, parse_motif
from motifstream.edges import Edges

ROWS = ("agreement", "commands", "functions", "raphtory", "growth")
DELTAS = (600, HOUR, 6 * HOUR, DAY)
RAPHTORY_COLUMNS = """
    M66 M65 M56 M55 M54 M53 M64 M63 M11 M12 M21 M22 M32 M31 M42 M41 M16 M15 M26 M25 M34 M33 M44 M43
    M61 M62 M51 M52 M52 M51 M62 M61 M13 M14 M23 M24 M35 M36 M45 M46
""".split()  # noqa: SIM905

Row = tuple[str, float, float, str]


def roles_of(column: int) -> set[int]:
    """Raphtory credits a star to its centre, a pair to one end in each column, and a triangle to all."""
    if column < 24:
        return set.intersection(*map(set, parse_motif(RAPHTORY_COLUMNS[column]).edges))
    return {1} if column < 28 else {0} if column < 32 else {0, 1, 2}


def ask_raphtory(python: Path, path: Path, question: str, *deltas: int) -> Any:
    command = [python, Path(__file__).with_name("raphtory_peer.py"), path, question, *deltas]
    return json.loads(run(command, environment={"RAYON_NUM_THREADS": "1"}).output)


def call(function: Callable[..., Any], edges: Edges, **choices: Any) -> Any:
    choices = {"delta": DAY, "time_unit": "ns", "workers": 1} | choices
    return function(edges.src, edges.dst, edges.time, "census", **choices)


def agreement(python: Path, edges: Edges, path: Path) -> Iterator[tuple[str, int, int]]:
    for delta in (HOUR, DAY):
        theirs = ask_raphtory(python, path, "nodes", delta)["answer"]
        ours = {
            str(row["node"]): row
            for row in call(motifstream.nodes, edges, delta=delta, ties="arrival", wide=True)
        }
        same = [
            sum(ours[node][f"{name}:{role}"] for role in roles_of(column)) == theirs[node][column]
            for column, name in enumerate(RAPHTORY_COLUMNS)
            for node in ours.keys() | theirs.keys()
        ]
        yield f"each node's 40 columns, δ = {delta} s", len(same), same.count(False)
    report = call(motifstream.count, edges, delta=DELTAS, ties="arrival")
    same = [
        report[name, delta].value == counts[RAPHTORY_COLUMNS.index(name)]
        for delta, counts in zip(DELTAS, ask_raphtory(python, path, "deltas", *DELTAS)["answer"], strict=True)
        for name in GRID
    ]
    yield "the 36 at four δ", len(same), same.count(False)


def beside_count(seconds: Callable[..., float]) -> Iterator[Row]:
    singles = {delta: seconds("count", delta=delta) for delta in DELTAS}
    yield "nodes / count", seconds("nodes"), singles[DAY], "≤ 3"
    for every in ("1w", "1d", "1h"):
        yield f"timeline every {every} / count", seconds("timeline", every=every), singles[DAY], "≤ 1.3"
    together = seconds("count", delta=",".join(map(str, DELTAS)))
    yield "four δ / four runs", together, sum(singles.values()), "≤ 0.75"


def command_seconds(path: Path, rounds: int, name: str, **choices: object) -> float:
    flags = [f"--{flag}={value}" for flag, value in ({"delta": DAY} | choices).items()]
    return best_run([*MOTIFSTREAM, name, path, "--motif=census", "--workers=1", *flags], rounds).seconds


def function_seconds(edges: Edges, rounds: int, name: str, **choices: object) -> float:
    return best_seconds(lambda: call(getattr(motifstream, name), edges, **choices), rounds)


def growth(edges: Edges, rounds: int) -> Iterator[Row]:
    larger = repeated(edges, 10)
    for name, choices in (("nodes", {}), ("timeline", {"every": "1d"})):
        small, large = (function_seconds(each, rounds, name, **choices) for each in (edges, larger))
        yield f"{name}: ten times the edges", large, small, "≤ 12"


def print_ratios(heading: str, rows: Iterator[Row] | list[Row]) -> None:
    cells = ((what, f"{a:.3f}", f"{b:.3f}", f"{a / b:.2f}", target) for what, a, b, target in rows)
    print_table([heading, "seconds", "against", "ratio", "target"], cells)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--raphtory", type=Path, help="a Python that has Raphtory; its rows need it")
    parser.add_argument("--only", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--copies", type=int, default=5, help="of email-Eu")
    parser.add_argument("--edges", type=int, help="take only so many edges of each network")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    edges = repeated(load_network(options.data, "email-Eu")[: options.edges], options.copies)
    with tempfile.TemporaryDirectory() as folder:
        path = write_plain(Path(folder, "email.txt"), edges)
        if "agreement" in options.only and options.raphtory:
            college = load_network(options.data, "CollegeMsg")[: options.edges]
            rows = agreement(options.raphtory, college, write_plain(Path(folder, "college.txt"), college))
            print_table(["CollegeMsg, beside Raphtory", "numbers", "that differ"], rows)
        if "commands" in options.only:
            print_ratios("commands", beside_count(partial(command_seconds, path, options.rounds)))
        if "functions" in options.only:
            print_ratios("functions", beside_count(partial(function_seconds, edges, options.rounds)))
        if "raphtory" in options.only and options.raphtory:
            theirs = ask_raphtory(options.raphtory, path, "nodes", DAY)["seconds"]
            ours = function_seconds(edges, options.rounds, "nodes", ties="arrival", wide=True)
            print_ratios("Raphtory", [("its counts for each node / nodes", theirs, ours, "≥ 10")])
        if "growth" in options.only:
            print_ratios("growth", growth(edges, options.rounds))


if __name__ == "__main__":
    main()
