"""What the detector finds, how often it cries wolf, and what it costs.

On each data set it is marked beside two plain counters, and beside each of its own halves. It always runs
from the start of the file, and only the named part is marked. `speed` times it for each edge, and times
`backtest` on a file of many tiny windows.
"""

import functools
import sys
import tempfile
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import MOTIFSTREAM, NETWORKS, best_run, best_seconds, parser_for, print_table, run
from benchmarks.incidents import MANY_HOSTS, ONE_SERVER, Case, plant
from benchmarks.marking import HOUR, Attack, Marker, edge_count, edges_of, host_degree, labelled_attacks
from motifkernels.motif import DEFAULT_NAMES, parse_motifs
from motifstream.detection.detector import Detector
from motifstream.detection.tuning import Tuning
from motifstream.edges import Edges
from motifstream.estimators.plan import DEFAULT_BUDGET, Plan
from motifstream.executors.threads import ThreadExecutor
from motifstream.node_keys import key_of
from motifstream.runtime.finite.backtest import backtest, windows_of
from motifstream.units import MAX_TIME_NS, SECOND


@dataclass(frozen=True)
class DataSet:
    file: str
    # The second at which the part for tuning ends and the later part begins.
    split: int
    delta_seconds: int = 10
    ties: str = "strict"
    # What to plant, once in so many hours with traffic, where the file has no labels.
    cases: tuple[Case, ...] = ()
    every_hours: int = 0
    tick_ns: int = 1

    @property
    def plan(self) -> Plan:
        motifs, delta_ns = parse_motifs(DEFAULT_NAMES), self.delta_seconds * SECOND
        return Plan(motifs, delta_ns, self.ties, "overlap", shifts=1, budget=DEFAULT_BUDGET)


DATA_SETS = {
    "chinavis": DataSet(
        "chinavis2016.csv.gz", 1_440_028_800, cases=MANY_HOSTS, every_hours=4, tick_ns=SECOND
    ),
    "darpa": DataSet("darpa1998.csv.gz", 899_319_450, 60, "arrival"),
    "rita": DataSet("rita_zeek_3days.csv.gz", 1_713_614_384, cases=ONE_SERVER, every_hours=2),
}
WARM_UP_NS = 5 * HOUR


@functools.cache
def read_traffic(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"src": "category", "dst": "category", "label": "category"})
    table["time"] = (table["time"] * 1e6).round().astype(np.int64) * 1000
    for end in ("src", "dst"):
        table[end] = np.array([key_of(name) for name in table[end].cat.categories])[table[end].cat.codes]
    return table[table["src"] != table["dst"]].sort_values("time", kind="stable")


def count_windows(edges: Edges, plan: Plan):
    with closing(ThreadExecutor(1)) as executor:
        return list(windows_of([edges], plan, executor))


def alerts_of(edges: Edges, plan: Plan, tuning: Tuning):
    """The whole detector's alerts, and those of each half, which do not influence each other."""
    whole, hosts, motifs = {}, {}, {}
    for verdict in backtest(count_windows(edges, plan), plan, tuning, str).verdicts.values():
        window = verdict.start_ns // plan.window_ns
        whole[window] = list(map(int, verdict.nodes))
        if own := [finding for finding in verdict.findings if finding.kind == "host"]:
            hosts[window] = [host.key for finding in own for host in (finding.host, *finding.partners)][:5]
        if counts := [alert for alert in verdict.motifs if alert.kind != "host"]:
            motifs[window] = [int(culprit.name) for alert in counts for culprit in alert.culprits][:5]
    return {"motifstream": whole, "Its host counters": hosts, "Its motif scores": motifs}


def trial(data: DataSet, table: pd.DataFrame, part: str, seed: int | None, tuning: Tuning):
    """The marker of one run, and the alerts of each detector. Without a seed, nothing is planted."""
    split_ns, plan = data.split * SECOND, data.plan
    table = table[table["time"] < split_ns] if part == "earlier" else table
    traffic, attack_edges, attacks = edges_of(table), Edges.empty(), []
    first_ns = int(traffic.time[0]) + WARM_UP_NS if part == "earlier" else split_ns
    if "label" in table:
        rows = table[~table["label"].isin(["benign", "ignore"])]
        attack_edges, attacks = edges_of(rows), labelled_attacks(rows)
    elif seed is not None:
        random = np.random.default_rng([seed, part == "later"])
        hours = np.unique(traffic.since(first_ns).time // HOUR)[1 : -1 : data.every_hours] * HOUR
        cases = [data.cases[number] for number in random.permutation(len(data.cases))]
        starts = hours + random.integers(0, HOUR, len(hours))
        traffic, incidents = plant(traffic, starts, cases, random, data.tick_ns)
        attack_edges = Edges.concat([incident.edges for incident in incidents])
        attacks = [Attack.of(incident.case.name, incident.edges) for incident in incidents]
    marker = Marker(traffic, attack_edges, attacks, plan.window_ns, first_ns, MAX_TIME_NS)
    alerts = alerts_of(traffic, plan, tuning)
    allowed = len(marker.false_episodes(alerts["motifstream"]))
    for name, counter in (("Edge count", edge_count), ("Host degree", host_degree)):
        alerts[name] = marker.alerts_within(counter(traffic, plan.window_ns), allowed)
    return marker, alerts


def report_accuracy(name: str, folder: Path, part: str, seeds: int, tuning: Tuning) -> None:
    data = DATA_SETS[name]
    table = read_traffic(folder / data.file)
    trials = [trial(data, table, part, seed, tuning) for seed in (range(seeds) if data.cases else [None])]
    planted = Counter(attack.label for marker, _ in trials for attack in marker.attacks)
    detectors, days = list(trials[0][1]), sum(marker.days for marker, _ in trials)
    found = [
        Counter(a.label for marker, alerts in trials for a in marker.found(alerts[d])) for d in detectors
    ]
    false = [sum(len(marker.false_episodes(alerts[d])) for marker, alerts in trials) for d in detectors]
    rows = [(label, planted[label], *(counts[label] for counts in found)) for label in sorted(planted)]
    rows.append(("All", planted.total(), *(counts.total() for counts in found)))
    rows.append(("False episodes a day", "", *(f"{episodes / days:.2f}" for episodes in false)))
    if data.cases:
        marker, alerts = trial(data, table, part, None, tuning)
        rates = (f"{len(marker.false_episodes(alerts[d])) / marker.days:.2f}" for d in detectors)
        rows.append(("The same, with nothing planted", "", *rates))
    print_table([f"{name}, {part} part, {days / len(trials):.1f} days", "Attacks", *detectors], rows)
    delays = pd.DataFrame(
        (attack.label, seconds)
        for marker, alerts in trials
        for attack, seconds in marker.found(alerts["motifstream"]).items()
    )
    quantiles = delays.groupby(0)[1].quantile([0.5, 0.9]).round().astype(int).unstack()
    print_table(["Seconds until the window closes", "Median", "90th percentile"], quantiles.itertuples())


def generated(edges: int, hosts: int, is_skewed: bool) -> Edges:
    """200 edges a second, so that most of three million come after the warm-up."""
    random = np.random.default_rng(0)
    shares = random.random((2, edges))
    src, dst = (hosts**shares if is_skewed else hosts * shares).astype(np.int64)
    return Edges(src, dst, np.arange(edges) * (SECOND // 200)).without_self_loops()


def report_speed(folder: Path, edges: int, released: Path | None) -> None:
    plan = DATA_SETS["chinavis"].plan
    cases = {
        "A million hosts, uniform": generated(edges, 10**6, is_skewed=False),
        "A million hosts, by Zipf's law": generated(edges, 10**6, is_skewed=True),
        "1,000 hosts": generated(edges, 1000, is_skewed=False),
        "chinavis2016, with its alerts": edges_of(
            read_traffic(folder / "traffic/chinavis2016.csv.gz")[:edges]
        ),
    }

    def judge(runs):
        detector = Detector(plan, Tuning())
        for windows in runs:
            detector.judge(windows, str)

    rows = []
    for name, traffic in cases.items():
        seconds = best_seconds(functools.partial(judge, count_windows(traffic, plan)))
        rows.append((name, f"{seconds / len(traffic) * 1e9:.0f}", 150))
    print_table(["Detection", "ns an edge", "Target"], rows)
    with tempfile.TemporaryDirectory() as scratch:
        file = folder / f"networks/{NETWORKS['email-Eu']}.txt.gz"
        if edges < 400_000:
            head = pd.read_csv(file, nrows=edges, header=None)
            head.to_csv(file := Path(scratch, "head.txt"), header=False, index=False)
        now = best_run([*MOTIFSTREAM, "backtest", file, "--json"])
        rows = [("This version", f"{now.output.count(chr(10)):,}", f"{now.seconds:.2f}", "1")]
        if released:
            command = [sys.executable, "-P", "-m", "motifstream", "backtest", file, "--json"]
            paths = {"PYTHONPATH": f"{released}/kernels:{released}/service"}
            old = run(command, environment=paths)
            ratio = f"{old.seconds / now.seconds:.1f}"
            rows.append((released.name, f"{old.output.count(chr(10)):,}", f"{old.seconds:.2f}", ratio))
    print_table(["backtest of email-Eu", "Windows", "Seconds", "Times as long"], rows)


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=(*DATA_SETS, "speed"), default=(*DATA_SETS, "speed"))
    parser.add_argument("--part", choices=("earlier", "later"), default="later")
    parser.add_argument("--seeds", type=int, default=3, help="runs, each with incidents of its own")
    parser.add_argument("--sensitivity", type=float, default=Tuning.sensitivity)
    parser.add_argument("--edges", type=int, default=3_000_000, help="at most so many in each row of `speed`")
    parser.add_argument(
        "--beside", type=Path, help="another checkout, with a warm cache, to run `backtest` of"
    )
    options = parser.parse_args()
    for name in options.only:
        if name == "speed":
            report_speed(options.data, options.edges, options.beside)
        else:
            tuning = Tuning(options.sensitivity)
            report_accuracy(name, options.data / "traffic", options.part, options.seeds, tuning)


if __name__ == "__main__":
    main()
