"""The answer, as users get it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from motifkernels.motif import parse_motif


def is_exact(count: int | float) -> bool:
    """Whether a full count is reported as an integer. One that does not fit in 127 bits is rounded."""
    return isinstance(count, int) and count < 2**127


@dataclass(frozen=True)
class Estimate:
    """One motif's count with its 95% interval. An exact value is an int.

    `low` and `high` are None where too little was counted to trust an interval. A full count of 2^127
    or more is a float that is not exact, and both ends of its interval are that float.
    """

    name: str
    pattern: str
    value: int | float
    low: int | float | None
    high: int | float | None
    exact: bool


@dataclass(frozen=True)
class Shift:
    """One grid of `shifted`, with its own total for each motif."""

    offset_ns: int
    values: tuple[float, ...]


@dataclass(frozen=True)
class Report:
    """The estimates of all motifs. `report["ping-pong"]` finds one by name or pattern."""

    edges: int
    skipped: Mapping[str, int]
    motifs: tuple[Estimate, ...]
    shifts: tuple[Shift, ...]

    def __getitem__(self, motif: str) -> Estimate:
        pattern = parse_motif(motif).pattern
        for estimate in self.motifs:
            if estimate.pattern == pattern:
                return estimate
        raise KeyError(f"{motif!r} was not among the motifs counted")

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.motifs)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "edges": self.edges,
            "skipped": dict(self.skipped),
            "motifs": [asdict(estimate) for estimate in self.motifs],
            "shifts": [{"offset_ns": shift.offset_ns, "values": list(shift.values)} for shift in self.shifts],
        }
