"""Names the nodes behind a motif's count."""

from collections.abc import Callable

from motifkernels.culprits import participation
from motifkernels.motif import Motif
from motifstream.detection.hosts import FAN_OUT, role_of
from motifstream.detection.verdict import Culprit, shortened
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan

NameOf = Callable[[int], str]
MOST_CULPRITS = 5
# A node with less than this part of the leader's share is a bystander, such as one target of a sweep.
LEAST_PART = 0.1


def culprits_of(edges: Edges, motif: Motif, plan: Plan, name_of: NameOf) -> tuple[Culprit, ...]:
    keys, shares = participation(edges.src, edges.dst, edges.time, motif, plan.delta_ns, plan.ties)
    return tuple(
        Culprit(shortened(name_of(int(key))), min(1.0, round(float(share), 4)))
        for key, share in zip(keys[:MOST_CULPRITS], shares, strict=False)
        if share >= LEAST_PART * shares[0]
    )


def culprits_around(
    host: int, edges: Edges, motif: Motif, plan: Plan, name_of: NameOf
) -> tuple[Culprit, ...]:
    """The culprits among only those instances that have `host` at their centre."""
    centres = edges.src if role_of(motif) == FAN_OUT else edges.dst
    found = culprits_of(edges[centres == host], motif, plan, name_of)
    return found or (Culprit(shortened(name_of(host)), 1.0),)
