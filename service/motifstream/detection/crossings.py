"""Turns crossings into findings. A crossing is a host's counter passing its limit within a window."""

from collections.abc import Mapping
from dataclasses import replace

from motifkernels.motif import Motif
from motifkernels.peaks.walk import PAIRS, SOURCES, TARGETS
from motifstream.detection.episodes import MOST_EPISODES, QUIET_NS
from motifstream.detection.findings import Finding, Host, NameOf, quoted
from motifstream.detection.hosts import SIGNALS, Crossing


class Initiators:
    """Remembers which end of a pair passed the limit first, so that replies do not accuse the victim."""

    def __init__(self) -> None:
        self._last_ns: dict[tuple[int, int], int] = {}

    def oriented(self, crossing: Crossing) -> Crossing:
        """Return the crossing, reversed if the opposite direction crossed its limit shortly before."""
        if SIGNALS[crossing.signal].table != PAIRS:
            return crossing
        reverse_ns = self._last_ns.get((crossing.dst, crossing.src))
        if reverse_ns is not None and abs(crossing.first_ns - reverse_ns) <= QUIET_NS:
            crossing = replace(crossing, src=crossing.dst, dst=crossing.src)
        self._last_ns.pop((crossing.src, crossing.dst), None)
        self._last_ns[crossing.src, crossing.dst] = crossing.last_ns
        if len(self._last_ns) > MOST_EPISODES:
            del self._last_ns[next(iter(self._last_ns))]
        return crossing

    def snapshot(self) -> list[list[int]]:
        return [[*pair, last_ns] for pair, last_ns in self._last_ns.items()]

    def restore(self, state: list[list[int]]) -> None:
        self._last_ns = {(src, dst): last_ns for src, dst, last_ns in state}


def findings_of(crossings: list[Crossing], motifs: Mapping[int, Motif], name_of: NameOf) -> list[Finding]:
    """Return one finding for each host and table of counters, from one window's crossings in time order.

    `motifs` maps each table to the motif under whose name its findings are reported.
    """
    by_host: dict[tuple[int, int], list[Crossing]] = {}
    for crossing in crossings:
        table = SIGNALS[crossing.signal].table
        by_host.setdefault((table, crossing.dst if table == TARGETS else crossing.src), []).append(crossing)
    return [_finding(own, motifs[table], name_of) for (table, _), own in by_host.items()]


def _finding(crossings: list[Crossing], motif: Motif, name_of: NameOf) -> Finding:
    # A fast attack also lifts the slow counter, but the fast counter describes it better.
    lead = max(crossings, key=lambda crossing: (SIGNALS[crossing.signal].span == "minutes", crossing.score))
    signal = SIGNALS[lead.signal]
    source, target = Host.of(lead.src, name_of), Host.of(lead.dst, name_of)
    who = {
        SOURCES: f"from {quoted(source.name)}",
        TARGETS: f"to {quoted(target.name)}",
        PAIRS: f"from {quoted(source.name)} to {quoted(target.name)}",
    }[signal.table]
    what = f"{lead.value:,.0f} {signal.unit} within {signal.span}, against its usual {lead.peak:,.0f}"
    return Finding(
        host=target if signal.table == TARGETS else source,
        role=int(signal.table == TARGETS),
        motif=motif,
        kind="host",
        score=max(crossing.score for crossing in crossings),
        value=lead.value,
        usual=lead.peak,
        unit=signal.unit,
        span=signal.span,
        first_ns=min(crossing.first_ns for crossing in crossings),
        last_ns=max(crossing.last_ns for crossing in crossings),
        sentence=f"{motif.name} {who}: {what}",
        partners=(target,) if signal.table == PAIRS else (),
    )
