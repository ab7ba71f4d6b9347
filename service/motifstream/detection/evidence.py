"""The edges and instances that an episode keeps, so that a person can see what happened."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from motifkernels.arrays import Bools, Floats
from motifkernels.listing.instances import list_instances
from motifkernels.peaks.walk import PAIRS, SOURCES, TARGETS
from motifkernels.task import Question, Task
from motifstream.detection.findings import Finding, NameOf, shortened
from motifstream.detection.hosts import table_for
from motifstream.edges import Edges
from motifstream.estimators.coins import toss
from motifstream.estimators.plan import Plan
from motifstream.units import MAX_TIME_NS, MINUTE

MOST_EDGES = 256
MOST_INSTANCES = 3
# Instances are sought among so many edges.
SEARCHED_EDGES = 50_000
# An attack begins before it passes the limit, so evidence reaches back this far, by the span of the counter.
# It can reach no further than the stream's last RECENT_EDGES edges before the window.
REACH_NS = {"minutes": 5 * MINUTE, "hours": 180 * MINUTE, "window": 0}
RECENT_EDGES = 32_768


@dataclass(frozen=True)
class Evidence:
    # A uniform sample of the edges seen, in time order, as [source, target, nanoseconds].
    edges: list[list[Any]] = field(default_factory=list)
    edges_seen: int = 0
    # The random key of each sampled edge. The edges with the lowest keys are the sample.
    lots: Floats = field(default_factory=lambda: np.empty(0))
    # Edges before this time have been seen.
    until_ns: int = -MAX_TIME_NS
    instances: list[dict[str, Any]] = field(default_factory=list)
    # The tie rule that the instances meet.
    ties: str = "strict"

    def as_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("edges", "edges_seen", "instances", "ties")}

    def extended(
        self, findings: Sequence[Finding], recent: Edges, start_ns: int, plan: Plan, name_of: NameOf
    ) -> "Evidence":
        """Return this evidence with the edges behind one host's findings added, and instances if it lacks
        them.

        `recent` holds the edges of the window that starts at `start_ns`, and some before it.
        """
        reaches = [f.first_ns - REACH_NS[f.span] for f in findings if f.kind == "host"]
        recent = recent.since(min([start_ns - plan.lookback_ns, *reaches]))
        unseen = recent.since(self.until_ns)
        unseen = unseen[np.logical_or.reduce([_part_of(finding, unseen) for finding in findings])]
        evidence = self._with_edges(unseen, name_of) if len(unseen) else self
        if all(instance["pattern"] != findings[0].motif.pattern for instance in evidence.instances):
            evidence = evidence._with_instances(findings[0], recent, plan, name_of)
        return evidence

    def _with_edges(self, new: Edges, name_of: NameOf) -> "Evidence":
        """Add edges to the uniform sample.

        Each gets a key by hashing its running number, and the lowest stay.
        """
        numbers = np.arange(self.edges_seen, self.edges_seen + len(new))
        lots = np.concatenate([self.lots, toss(0, np.zeros_like(numbers), numbers)[0]])
        kept = np.sort(np.argpartition(lots, min(MOST_EDGES, len(lots)) - 1)[:MOST_EDGES])
        old = kept < len(self.edges)
        edges = [self.edges[row] for row in kept[old]] + _named(new[kept[~old] - len(self.edges)], name_of)
        seen, until_ns = self.edges_seen + len(new), int(new.time[-1]) + 1
        return replace(self, edges=edges, lots=lots[kept], edges_seen=seen, until_ns=until_ns)

    def _with_instances(self, finding: Finding, recent: Edges, plan: Plan, name_of: NameOf) -> "Evidence":
        """Replace the instances by a few of the finding's motif that include its host, if any exist."""
        assert finding.host is not None
        edges = recent.since(finding.first_ns - plan.delta_ns)
        # Every edge of a star or a burst touches its host. Other motifs reach further.
        edges = (edges if table_for(finding.motif) is None else edges[_part_of(finding, edges)])[
            :SEARCHED_EDGES
        ]
        # A sweep within one second has instances only in the order of arrival.
        for ties in dict.fromkeys([plan.ties, "arrival"]):
            task = Task.whole(
                Question((finding.motif,), plan.delta_ns, ties), edges.src, edges.dst, edges.time
            )
            found = list_instances(task, limit=MOST_INSTANCES, node=finding.host.key).rows
            if len(found):
                instances = [
                    {"pattern": finding.motif.pattern, "edges": _named(edges[rows], name_of)}
                    for rows in found
                ]
                return replace(self, instances=instances, ties=ties)
        return self


def _part_of(finding: Finding, edges: Edges) -> Bools:
    """Return a mask of the edges that belong to a finding.

    For a star, they are those that leave or enter its centre. Otherwise they are the edges among the host and
    its partners if those fill the motif, or else all edges that touch any of them.
    """
    assert finding.host is not None
    table, key = table_for(finding.motif), finding.host.key
    if table in (SOURCES, TARGETS):
        return np.asarray((edges.src if table == SOURCES else edges.dst) == key)
    keys = [key, *(partner.key for partner in finding.partners)]
    sends, receives = np.isin(edges.src, keys), np.isin(edges.dst, keys)
    is_whole = finding.partners and (table == PAIRS or len(keys) >= finding.motif.node_count)
    return sends & receives if is_whole else sends | receives


def _named(edges: Edges, name_of: NameOf) -> list[list[Any]]:
    rows = zip(edges.src.tolist(), edges.dst.tolist(), edges.time.tolist(), strict=True)
    return [[shortened(name_of(src)), shortened(name_of(dst)), time_ns] for src, dst, time_ns in rows]
