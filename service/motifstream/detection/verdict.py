"""What the detector says about one window."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from motifstream.detection.tuning import THRESHOLD
from motifstream.units import SECOND

# surge: the motif's count is high. host: one host's part of it is high for that host. collapse: it is low.
Kind = Literal["surge", "host", "collapse"]
LONGEST_NAME = 120


@dataclass(frozen=True)
class Culprit:
    name: str
    # Of the motif's instances: those of the window, of the odd host, or of normal times for a collapse.
    share: float


@dataclass(frozen=True)
class Finding:
    """One motif's standing in a window. Only an alert has culprits."""

    motif: str
    kind: Kind
    score: float
    value: float
    usual: float
    culprits: tuple[Culprit, ...] = ()

    @property
    def lead(self) -> str:
        """The words before the culprits. Those of most motifs may be victims as well as attackers."""
        often = "usually" if self.kind == "collapse" else "mostly"
        return f"{often} {'from' if self.motif == 'fan-out' else 'involving'}"

    def summary(self) -> str:
        count = f"{self.value:,.0f} against a usual {self.usual:,.0f}"
        if self.kind == "collapse":
            return f"{self.motif} has collapsed: {count}"
        if self.kind == "host":
            return f"{self.motif} is far above the usual for one host"
        if self.usual < 1:
            return f"{self.motif} has {self.value:,.0f} instances where there are usually none"
        times = self.value / self.usual
        return f"{self.motif} is {times:,.{int(times < 10)}f} times its usual level: {count}"

    def describe(self) -> str:
        nodes = ", ".join(f"{_quoted(culprit.name)} ({culprit.share:.0%})" for culprit in self.culprits)
        return self.summary() + (f", {self.lead} {nodes}" if nodes else "")


@dataclass(frozen=True)
class Verdict:
    """`findings` holds every alerting motif, the headline first, or else the one that scored highest."""

    start_ns: int
    end_ns: int
    findings: tuple[Finding, ...]

    @property
    def score(self) -> float:
        return max(finding.score for finding in self.findings)

    @property
    def alert(self) -> bool:
        return self.score >= THRESHOLD

    @property
    def motif(self) -> str:
        return self.findings[0].motif

    @property
    def nodes(self) -> list[str]:
        return [culprit.name for culprit in self.findings[0].culprits]

    def others(self) -> dict[str, list[str]]:
        """The other alerting motifs, each with the culprits that the headline does not name."""
        return {
            finding.motif: [culprit.name for culprit in finding.culprits if culprit.name not in self.nodes]
            for finding in self.findings[1:]
        }

    def describe(self) -> str:
        """One line for a log."""
        others = ", ".join(
            motif + (f" ({', '.join(map(_quoted, nodes))})" if nodes else "")
            for motif, nodes in self.others().items()
        )
        also = f"; also unusual: {others}" if others else ""
        return f"{format_time(self.start_ns)} {self.findings[0].describe()}{also}; score {self.score:.1f}"

    def as_json(self) -> dict[str, Any]:
        return {
            "start": self.start_ns / SECOND,
            "end": self.end_ns / SECOND,
            "score": self.score,
            "alert": self.alert,
            "motif": self.motif,
            "nodes": self.nodes,
            "kind": self.findings[0].kind,
        }


def format_time(time_ns: int) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_ns // SECOND)
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def shortened(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def _quoted(name: str) -> str:
    """A name that could forge a log line or steer a terminal is shown escaped."""
    return name if name.isprintable() and " " not in name else json.dumps(name)
