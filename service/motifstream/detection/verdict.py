"""What the detector says about a run of windows: columns for all, and a verdict for each alert."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from motifkernels.arrays import Floats, Ints
from motifstream.detection.findings import Finding, Kind, MotifFinding, prominence, quoted
from motifstream.units import SECOND

# In the order in which they make the headline: a flood crowds out the usual traffic, which then collapses.
KINDS: tuple[Kind, ...] = ("surge", "host", "collapse")
MOST_NODES = 5


@dataclass(frozen=True)
class Verdict:
    """What the detector found in one alerting window or silence."""

    start_ns: int
    end_ns: int
    # Every alerting motif, the headline first.
    motifs: tuple[MotifFinding, ...]
    # One for each alerting host and motif, the worst first.
    findings: tuple[Finding, ...]
    # The alerts that no host explains.
    unattributed: tuple[Finding, ...]
    # For each of `findings` and then of `unattributed`, the id of its episode.
    episodes: tuple[str, ...] = ()

    @property
    def score(self) -> float:
        return max([alert.score for alert in self.motifs] + [finding.score for finding in self.findings])

    @property
    def motif(self) -> str:
        return self.motifs[0].motif.name

    @property
    def nodes(self) -> list[str]:
        """The names of up to MOST_NODES nodes: the alerting hosts, worst first, and then others involved."""
        names = [finding.host.name for finding in self.findings if finding.host]
        names += [partner.name for finding in self.findings for partner in finding.partners]
        names += [culprit.name for culprit in self.motifs[0].culprits]
        return list(dict.fromkeys(names))[:MOST_NODES]

    def by_subject(self) -> list[list[Finding]]:
        """Group the findings by host, most prominent first.

        Each finding without a host is a group by itself.
        """
        by_host: dict[object, list[Finding]] = {}
        for finding in self.findings:
            by_host.setdefault(finding.host, []).append(finding)
        ordered = [sorted(findings, key=prominence, reverse=True) for findings in by_host.values()]
        return ordered + [[finding] for finding in self.unattributed]

    def lines(self) -> Iterator[str]:
        """For a log: a line for each host, and one for each alert that has none."""
        # The line of the host that makes most of a surge begins with that surge.
        surges = {
            (alert.motif, alert.culprits[0].name): alert.describe()
            for alert in self.motifs
            if alert.kind == "surge" and alert.culprits and alert.culprits[0].share >= 0.5
        }
        for lead, *others in self.by_subject():
            parts = [lead.sentence]
            if lead.kind == "host" and lead.host and (surge := surges.get((lead.motif, lead.host.name))):
                parts.insert(0, surge)
            if others:
                parts.append("also unusual: " + ", ".join(map(_motif_with_partners, others)))
            score = max(finding.score for finding in (lead, *others))
            yield f"{format_time(self.start_ns)} {'; '.join(parts)}; score {score:.1f}"

    def as_json(self) -> dict[str, Any]:
        found = zip(self.findings, self.episodes, strict=False)
        return {
            "start": self.start_ns / SECOND,
            "end": self.end_ns / SECOND,
            "score": self.score,
            "alert": True,
            "motif": self.motif,
            "nodes": self.nodes,
            "kind": self.motifs[0].kind,
            "findings": [finding.as_json() | {"episode": episode} for finding, episode in found],
        }


@dataclass(frozen=True)
class Judgement:
    """The result of `Detector.judge`, with a row for each scored window and each alerting silence."""

    start: Ints
    end: Ints
    # By row, kind and motif.
    scores: Floats
    # By row, for the alerts.
    verdicts: Mapping[int, Verdict]


def _motif_with_partners(finding: Finding) -> str:
    names = ", ".join(quoted(partner.name) for partner in finding.partners)
    return finding.motif.name + (f" ({names})" if names else "")


def format_time(time_ns: int) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_ns // SECOND)
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
