"""How often the detector cries wolf, and what it finds, beside a detector that sees only the edge count."""

import functools
from contextlib import closing

import numpy as np
import pandas as pd

from benchmarks.harness import parser_for, print_table
from benchmarks.incidents import CASES, plant
from motifkernels.motif import DEFAULT_NAMES, parse_motifs
from motifstream.detection.baseline import Baseline
from motifstream.detection.detector import Detector
from motifstream.detection.tuning import Tuning
from motifstream.edges import Edges
from motifstream.estimators.plan import DEFAULT_BUDGET, Plan
from motifstream.executors.threads import ThreadExecutor
from motifstream.node_keys import key_of
from motifstream.runtime.finite.backtest import count_episodes, windows_of
from motifstream.units import SECOND, parse_duration

HOUR = 3600 * SECOND
RITA = "rita_zeek_3days.csv.gz"
# Hours of the Zeek log. The detector always runs from the start; only the named part is marked.
PARTS = {"tuning": (2, 36), "held-out": (36, 72), "whole": (0, 72)}
INCIDENT_EVERY = 2 * HOUR
# Name, file, δ, ties, the attack rows that make an attack window, and the share of the span that is marked.
LABELLED = (
    ("DARPA 1998, first half (tuning)", "darpa1998.csv.gz", "1m", "arrival", 50, (0, 0.5)),
    ("DARPA 1998, second half", "darpa1998.csv.gz", "1m", "arrival", 50, (0.5, 1)),
    ("DARPA 1998, all", "darpa1998.csv.gz", "1m", "arrival", 50, (0, 1)),
    ("DARPA 1998, all", "darpa1998.csv.gz", "1m", "strict", 50, (0, 1)),
    ("CTU-13 scenario 12", "ctu13_s12_nobackground.csv.gz", "10s", "strict", 50, (0, 1)),
    ("CTU-13 scenario 12", "ctu13_s12_nobackground.csv.gz", "1s", "strict", 5, (0, 1)),
    ("IoT-23 34-1", "iot23_34-1.csv.gz", "10s", "strict", 50, (0, 1)),
    ("IoT-23 34-1", "iot23_34-1.csv.gz", "10s", "strict", 1, (0, 1)),
)


@functools.cache
def read_traffic(path):
    """The edges in time order, and the times of those that the publishers labelled as attacks."""
    table = pd.read_csv(path, dtype={"src": "category", "dst": "category"})
    table["time"] = (table["time"] * 1e6).round().astype(np.int64) * 1000
    for end in ("src", "dst"):
        table[end] = np.array([key_of(name) for name in table[end].cat.categories])[table[end].cat.codes]
    table = table[table["src"] != table["dst"]].sort_values("time", kind="stable")
    attacks = table["time"][table["label"] != "benign"] if "label" in table else []
    return Edges(*(np.array(table[column]) for column in ("src", "dst", "time"))), np.array(attacks)


def plan_for(delta="10s", **settings):
    return Plan(
        parse_motifs(DEFAULT_NAMES), parse_duration(delta), shifts=1, budget=DEFAULT_BUDGET, **settings
    )


def count_windows(edges, plan):
    with closing(ThreadExecutor(1)) as executor:
        return list(windows_of([edges], plan, executor))


def run_detectors(windows, plan, tuning):
    """A row for each scored window. The volume detector is our baseline, fed the log of the edge count."""
    detector, volume, rows = Detector(plan, tuning), Baseline(np.zeros(1), tuning), []
    for seen, window in enumerate(windows):
        edges = np.count_nonzero(window.edges.time >= window.start_ns)
        level = np.log1p([edges])
        loud = (level >= volume.limit) & (seen >= tuning.warm_up)
        volume.learn(level, loud)
        for verdict in detector.judge(window, str):
            own = verdict.end_ns == window.end_ns  # else it is on the silence before the window
            ours = (verdict.score, verdict.alert, verdict.nodes)
            rows.append((verdict.start_ns, verdict.end_ns, *ours, edges * own, bool(loud[0] and own)))
    return pd.DataFrame(rows, columns=["start", "end", "score", "alert", "nodes", "edges", "loud"])


def episodes_a_day(traffic, part, seed, tuning):
    """Ours and the volume detector's, on the log as it is."""
    plan = plan_for(seed=seed)
    first, last = (traffic.time[0] + hour * HOUR for hour in PARTS[part])
    scored = run_detectors(count_windows(traffic[traffic.time < last], plan), plan, tuning)
    scored = scored[scored["start"] >= first]
    spans = (scored[scored[column]][["start", "end"]].values.tolist() for column in ("alert", "loud"))
    return [count_episodes(alerts, plan.window_ns) * 24 * HOUR / (last - first) for alerts in spans]


def planted_trial(traffic, part, seed, tuning):
    """A row for each incident of one run with `serve`'s defaults."""
    random, plan = np.random.default_rng([seed, PARTS[part][0]]), plan_for(seed=seed)
    first, last = (traffic.time[0] + hour * HOUR for hour in PARTS[part])
    slots = np.linspace(first, last - INCIDENT_EVERY, len(CASES)).astype(np.int64)
    times = slots + random.integers(0, HOUR // 2, len(slots))
    cases = [CASES[index] for index in random.permutation(len(CASES))]
    planted, incidents = plant(traffic[traffic.time < last], times, cases, random)
    scored = run_detectors(count_windows(planted, plan), plan, tuning)
    rows = []
    for incident in incidents:
        during = scored[(scored["end"] > incident.first_ns) & (scored["start"] <= incident.last_ns)]
        named = any(str(incident.host) in nodes for nodes in during["nodes"])
        marks = {"found": during["alert"].any(), "named": named, "volume": during["loud"].any()}
        rows.append(vars(incident) | marks)
    return pd.DataFrame(rows)


def roc_auc(scores, attacks):
    positives, negatives = attacks.sum(), (~attacks).sum()
    if not positives or not negatives:
        return float("nan")
    return (scores.rank()[attacks].sum() - positives * (positives + 1) / 2) / (positives * negatives)


def report_planted(folder, part, trials, tuning):
    traffic, _ = read_traffic(folder / RITA)
    rows = []
    for span in [part] if part == "tuning" else PARTS:
        rates = np.array([episodes_a_day(traffic, span, seed, tuning) for seed in range(trials)])
        rows.append((span, *(f"{rate.mean():.1f} (at most {rate.max():.1f})" for rate in rates.T)))
    print_table(["Part", "Episodes a day", "Volume only"], rows)
    marks = pd.concat([planted_trial(traffic, part, seed, tuning) for seed in range(trials)])
    groups = [(f"{shape}, {way}", rows) for (way, shape), rows in marks.groupby(["way", "shape"])]
    rows = [
        (name, len(rows), *(f"{rows[column].mean():.0%}" for column in ("found", "named", "volume")))
        for name, rows in [*groups, ("all but the aimed", marks[marks["way"] != "aimed"]), ("all", marks)]
    ]
    print_table(["Incident", "Planted", "Found", "Found and host named", "Volume only: found"], rows)


@functools.cache
def scored_windows(path, delta, ties, tuning):
    traffic, attack_times = read_traffic(path)
    plan = plan_for(delta, ties=ties, estimator="overlap")
    scored = run_detectors(count_windows(traffic, plan), plan, tuning)
    before_start, before_end = (np.searchsorted(attack_times, scored[bound]) for bound in ("start", "end"))
    return scored.assign(attack_rows=before_end - before_start)


def report_labelled(folder, tuning):
    rows = []
    for name, file, delta, ties, least_rows, part in LABELLED:
        scored = scored_windows(folder / file, delta, ties, tuning)
        position = (scored["start"] - scored["start"].min()) / np.ptp(scored["start"])
        scored = scored[position.between(*part)]
        attacks = scored["attack_rows"] >= least_rows
        aucs = [roc_auc(scored[column], attacks) for column in ("score", "edges")]
        right = [f"{(scored[c] & attacks).sum()} of {scored[c].sum()}" for c in ("alert", "loud")]
        setting = (name, f"{delta}, {ties}", least_rows, f"{attacks.sum()} of {len(scored)}")
        rows.append((*setting, *("–" if np.isnan(auc) else f"{auc:.3f}" for auc in aucs), *right))
    setting = ["Data", "δ, ties", "Attack rows", "Attack windows"]
    print_table([*setting, "AUC", "AUC, edge count", "Alerts right", "Alerts right, volume only"], rows)


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--part", choices=("tuning", "held-out"), default="held-out", help="of the Zeek log")
    parser.add_argument("--trials", type=int, default=30, help="runs, each with its own shift and incidents")
    parser.add_argument("--sensitivity", type=float, default=Tuning.sensitivity)
    parser.add_argument("--only", choices=("planted", "labelled"))
    options = parser.parse_args()
    folder, tuning = options.data / "traffic", Tuning(options.sensitivity)
    if options.only != "labelled":
        report_planted(folder, options.part, options.trials, tuning)
    if options.only != "planted":
        report_labelled(folder, tuning)


if __name__ == "__main__":
    main()
