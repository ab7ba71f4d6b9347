"""What an operator may change about the detector."""

import ipaddress
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from motifkernels.motif import Motif, MotifError, parse_motif

# A score that reaches this is an alert. Sensitivity moves the scores, so alert rules never change.
THRESHOLD = 1.0

_STARTS_WITH_ADDRESS = re.compile(
    r"(\d+\.){1,3}[\d.]*[*/,-][\d.*/, -]*|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:.]*[/,].*"
)


@dataclass(frozen=True)
class IgnoredHost:
    """A name or a subnet that is kept out of detection, for one motif or for all."""

    host: str | ipaddress.IPv4Network | ipaddress.IPv6Network
    motif: Motif | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `HOST` or `MOTIF=HOST`. What looks like a mistyped subnet is refused, not taken for a name."""
        prefix, host = text.split("=", 1) if "=" in text else ("", text)
        try:
            motif = parse_motif(prefix) if prefix else None
        except MotifError as error:
            raise ValueError(f"{error}; put = before a name that itself holds a =") from None
        if not (host := host.strip()):
            raise ValueError("give an address, a subnet or a name")
        if "/" in host:
            with suppress(ValueError):
                return cls(ipaddress.ip_network(host, strict=False), motif)
        if _STARTS_WITH_ADDRESS.fullmatch(host):
            raise ValueError(f"{host!r} is not a subnet such as 10.0.0.0/24; repeat the option for several")
        return cls(host, motif)

    def __str__(self) -> str:
        return f"{self.motif.name}={self.host}" if self.motif else str(self.host)


@dataclass(frozen=True)
class Tuning:
    # Divides the margin between the top of the usual range and an alert.
    sensitivity: float = 1.0
    # Counted windows to learn from before any is scored.
    warm_up: int = 30
    # Alerting windows after which a level is taken to be the new normal.
    accept_after: int = 60
    ignored: tuple[IgnoredHost, ...] = ()
