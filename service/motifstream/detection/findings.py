"""What the detector finds, about a motif or about a host, and the sentences that say it."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from motifkernels.motif import Motif
from motifstream.units import SECOND

NameOf = Callable[[int], str]
# surge: the motif's count is high. host: a host's counter is high for that host. collapse: the count is low.
Kind = Literal["surge", "host", "collapse"]
Span = Literal["minutes", "hours", "window"]
LONGEST_NAME = 120


@dataclass(frozen=True)
class Culprit:
    """A node that is named in a motif's alert."""

    name: str
    # The node's share of the motif's instances in the window or, for a collapse, in a calm window before it.
    # It is 1 where the alert comes from a host's counter.
    share: float


@dataclass(frozen=True)
class MotifFinding:
    """A motif that alerts in a window."""

    motif: Motif
    kind: Kind
    score: float
    value: float
    usual: float
    culprits: tuple[Culprit, ...] = ()

    @property
    def lead(self) -> str:
        """The words before the culprits. Those of most motifs may be victims as well as attackers."""
        often = "usually" if self.kind == "collapse" else "mostly"
        return f"{often} {'from' if self.motif.name == 'fan-out' else 'involving'}"

    def summary(self) -> str:
        name, count = self.motif.name, f"{self.value:,.0f} against a usual {self.usual:,.0f}"
        if self.kind == "collapse":
            return f"{name} has collapsed: {count}"
        if self.kind == "host":
            return f"{name} is far above the usual for one host"
        if self.usual < 1:
            return f"{name} has {self.value:,.0f} instances where there are usually none"
        times = self.value / self.usual
        return f"{name} is {times:,.{int(times < 10)}f} times its usual level: {count}"

    def describe(self) -> str:
        nodes = ", ".join(f"{quoted(culprit.name)} ({culprit.share:.0%})" for culprit in self.culprits)
        return self.summary() + (f", {self.lead} {nodes}" if nodes else "")


@dataclass(frozen=True)
class Host:
    key: int
    name: str

    @classmethod
    def of(cls, key: int, name_of: NameOf) -> "Host":
        return cls(int(key), shortened(name_of(int(key))))


@dataclass(frozen=True)
class Finding:
    """A host that alerts for a motif in a window. `host` is None for an alert that no host explains."""

    host: Host | None
    # The host's number in the motif's pattern.
    role: int | None
    motif: Motif
    kind: Kind
    score: float
    value: float
    # For `host`, the host's own peak. Otherwise the whole network's median.
    usual: float
    unit: str
    span: Span
    # When the limit was first and last passed.
    first_ns: int
    last_ns: int
    sentence: str
    # Who else takes part in most of it: the other end of a pair, or the rest of a chain.
    partners: tuple[Host, ...] = ()

    @property
    def role_name(self) -> str | None:
        if self.role is None:
            return None
        sends, receives = (any(edge[end] == self.role for edge in self.motif.edges) for end in (0, 1))
        if sends and receives:
            return "intermediary" if self.role else "source"
        return "source" if sends else "target"

    def as_json(self) -> dict[str, Any]:
        is_pair = self.motif.node_count == 2 and self.partners
        return {
            "host": self.host.name if self.host else None,
            "peer": self.partners[0].name if is_pair else None,
            "role": self.role,
            "role_name": self.role_name,
            "motif": self.motif.name,
            "pattern": self.motif.pattern,
            "kind": self.kind,
            "span": self.span,
            "unit": self.unit,
            "value": round(self.value, 3),
            "usual": round(self.usual, 3),
            "score": self.score,
            "time": self.first_ns / SECOND,
            "sentence": self.sentence,
        }


def prominence(finding: Finding | MotifFinding) -> float:
    """Return a rank for choosing which of several findings makes the headline.

    It is the score, raised for motifs with more distinct edges. Each hop of a relay chain is also a burst,
    and at similar scores the chain is the better description.
    """
    return float(finding.score * min(len(set(finding.motif.edges)), 3) ** 0.5)


def shortened(name: str) -> str:
    """A long name is cut, and ends in a hash so that two hosts do not become one."""
    if len(name) <= LONGEST_NAME:
        return name
    digest = hashlib.blake2b(name.encode(errors="surrogatepass"), digest_size=4).hexdigest()
    return f"{name[: LONGEST_NAME - 9]}…{digest}"


def quoted(name: str) -> str:
    """A name that could forge a log line or steer a terminal is shown escaped."""
    return name if name.isprintable() and " " not in name else json.dumps(name)
