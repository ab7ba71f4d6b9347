"""Makes the verdict on an alerting window: which motifs, which hosts, and in what words."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from motifkernels.baseline import LIMIT, LOW, USUAL
from motifstream.detection.blame import MOST_CULPRITS, Surge, shares_of, unattributed
from motifstream.detection.crossings import Initiators, findings_of
from motifstream.detection.episodes import Episodes
from motifstream.detection.findings import Culprit, Finding, MotifFinding, NameOf, prominence
from motifstream.detection.ignoring import IgnoreList
from motifstream.detection.levels import Scale
from motifstream.detection.scorer import COLLAPSE, HOST, SURGE, Scored
from motifstream.detection.tuning import THRESHOLD
from motifstream.detection.verdict import KINDS, Verdict
from motifstream.edges import Edges, State
from motifstream.estimators.plan import Plan

# Hosts are sought for so many of a window's surging motifs. A census has dozens in one incident.
MOST_SURGES_BLAMED = 6
REGULARS_EDGES = 2_000


class Explainer:
    """Turns the scores of an alerting window into a verdict that names motifs and hosts."""

    def __init__(self, plan: Plan, ignored: IgnoreList, column_of: Mapping[int, int]) -> None:
        self._plan = plan
        self._ignored = ignored
        self._scale = Scale([len(motif.edges) for motif in plan.motifs])
        self._motif_of_table = {table: plan.motifs[column] for table, column in column_of.items()}
        self._initiators = Initiators()
        # The regulars: by pattern, the hosts that usually make up a steady motif, one whose absence would
        # alert. They are noted in calm windows, since after a collapse there are no instances left to name
        # hosts from.
        self._regulars: dict[str, tuple[Culprit, ...]] = {}

    def note_regulars(self, scored: Scored, row: int, edges: Edges, name_of: NameOf) -> None:
        """Record which hosts take part in each steady motif, from the first edges of a calm window."""
        self._regulars = {}
        for column in np.flatnonzero(scored.steady[row]).tolist():
            motif, seen = self._plan.motifs[column], self._seen_by(column, edges[:REGULARS_EDGES], name_of)
            self._regulars[motif.pattern] = shares_of(seen, motif, self._plan).culprits(name_of)

    def explain(self, scored: Scored, row: int, edges: Edges, episodes: Episodes, name_of: NameOf) -> Verdict:
        """Return the verdict on the alerting row `row`, whose window holds `edges`.

        Findings come from the hosts' counters, and from blaming each surge on hosts. As a side effect, the
        row's host scores in `scored` are raised to those of the counters' findings.
        """
        start_ns, end_ns = int(scored.start[row]), int(scored.end[row])
        crossings = list(map(self._initiators.oriented, scored.crossings.get(row, [])))
        found = findings_of(crossings, self._motif_of_table, name_of)
        findings = {(finding.host, finding.motif): finding for finding in found}
        for finding in found:
            place = row, HOST, self._plan.motifs.index(finding.motif)
            scored.scores[place] = max(scored.scores[place], finding.score)
        motifs, hostless = [], []
        for rank, (column, alert) in enumerate(self._alerts(scored, row)):
            blamed: list[Finding] = []
            if alert.kind == "host":
                alert = replace(alert, culprits=_culprits_among(found, alert))
            elif alert.kind == "collapse":
                alert = replace(alert, culprits=self._regulars.get(alert.motif.pattern, ()))
            elif rank < MOST_SURGES_BLAMED:
                seen = self._seen_by(column, edges, name_of)
                surge = Surge(alert, seen, start_ns, self._surge_scorer(scored, row, column))
                suspects = {host.name for host, _ in findings if host}
                suspects |= {e.subject for e in episodes.open() if alert.motif.name in e.scores}
                alert, blamed = surge.blame(suspects, self._plan, name_of)
            # A finding from a host's own counter wins over its share of a surge, as it holds under either tie
            # rule.
            findings = {(finding.host, finding.motif): finding for finding in blamed} | findings
            is_explained = any(motif == alert.motif for _, motif in findings) and alert.kind != "collapse"
            if not is_explained and (rank < MOST_SURGES_BLAMED or not findings):
                hostless.append(unattributed(alert, start_ns, end_ns))
            motifs.append(alert)
        worst_first = sorted(findings.values(), key=lambda finding: (-finding.score, finding.first_ns))
        return Verdict(start_ns, end_ns, tuple(motifs), tuple(worst_first), tuple(hostless))

    def _alerts(self, scored: Scored, row: int) -> list[tuple[int, MotifFinding]]:
        """The alerting motifs with their columns, the headline first."""
        scores, usual = scored.scores[row], self._scale.count(scored.usual[row, USUAL])
        alerts = []
        for column in np.flatnonzero(scores.max(axis=0) >= THRESHOLD).tolist():
            kind = next(kind for kind in (SURGE, HOST, COLLAPSE) if scores[kind, column] >= THRESHOLD)
            standing = float(scored.values[row, column]), round(float(usual[column]), 3)
            score = float(scores[kind, column])
            alerts.append((column, MotifFinding(self._plan.motifs[column], KINDS[kind], score, *standing)))
        return sorted(alerts, key=lambda alert: (KINDS.index(alert[1].kind), -prominence(alert[1])))

    def _surge_scorer(self, scored: Scored, row: int, column: int) -> Callable[[float], float]:
        """Return a function from a count to the surge score that it would have in this row and motif."""
        usual = scored.usual[row, :, column]
        bottom = max(min(usual[LOW], usual[USUAL]), 0)
        return lambda count: float(
            (self._scale.level(np.array(count))[column] - bottom) / (usual[LIMIT] - bottom)
        )

    def _seen_by(self, column: int, edges: Edges, name_of: NameOf) -> Edges:
        return edges[~self._ignored.hidden_from(column, edges, name_of)]

    def snapshot(self) -> State:
        regulars = {pattern: [[c.name, c.share] for c in nodes] for pattern, nodes in self._regulars.items()}
        return {"regulars": regulars, "initiators": self._initiators.snapshot()}

    def restore(self, state: State) -> None:
        self._regulars = {key: tuple(Culprit(*c) for c in nodes) for key, nodes in state["regulars"].items()}
        self._initiators.restore(state.get("initiators", []))


def _culprits_among(findings: list[Finding], alert: MotifFinding) -> tuple[Culprit, ...]:
    own = sorted((f for f in findings if f.motif == alert.motif), key=lambda finding: -finding.score)
    names = dict.fromkeys(host.name for f in own for host in (f.host, *f.partners) if host)
    return tuple(Culprit(name, 1.0) for name in names)[:MOST_CULPRITS]
