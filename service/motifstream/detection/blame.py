"""Names the hosts behind a motif's surge, from the exact counts for each node and role."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifkernels.attribution.roles import count_roles
from motifkernels.motif import Motif
from motifkernels.peaks.walk import SOURCES, TARGETS
from motifkernels.task import Question, Task
from motifstream.detection.findings import Culprit, Finding, Host, MotifFinding, NameOf
from motifstream.detection.hosts import table_for
from motifstream.detection.tuning import THRESHOLD
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan

MOST_CULPRITS = 5
# A node with less than this fraction of the top node's count is a bystander, such as one target of a sweep.
LEAST_PART = 0.1
# A surge is blamed on a host only if the host takes part in this share of it.
LEAST_SHARE = 0.25
# Nodes with at least this fraction of the top node's count are candidates for the blame too.
EQUAL_PART = 0.8
# One motif's surge is blamed on at most so many hosts in a window.
MOST_BLAMED = 8
# The search budget for counting by role.
STEPS, STEPS_PER_EDGE = 5_000_000, 64


@dataclass(frozen=True)
class Shares:
    """The nodes that take part in the most instances, in falling order.

    `by_role` has a row for each node and a column for each role, and holds shares of all the instances.
    """

    keys: Ints
    by_role: Floats

    @property
    def in_any_role(self) -> Floats:
        return np.asarray(self.by_role.sum(axis=1))

    def culprits(self, name_of: NameOf) -> tuple[Culprit, ...]:
        return tuple(
            Culprit(Host.of(key, name_of).name, min(1.0, round(share, 4)))
            for key, share in zip(self.keys.tolist(), self.in_any_role.tolist(), strict=True)
        )


def shares_of(edges: Edges, motif: Motif, plan: Plan) -> Shares:
    """Count the motif by node and role in `edges`, and return the few nodes with the largest shares."""
    keys, counts = _count_by_role(edges, motif, plan)
    by_role = counts / (counts[:, 0].sum() or 1)
    # Of a star, only the centre is to blame. With coarse times, one leaf may be in every instance too.
    if (table := table_for(motif)) in (SOURCES, TARGETS):
        by_role[:, np.arange(motif.node_count) != (table == TARGETS)] = 0
    shares = by_role.sum(axis=1)
    rows = np.flatnonzero((shares > 0) & (shares >= LEAST_PART * shares.max(initial=0)))
    rows = rows[np.lexsort([keys[rows], by_role[rows].argmax(axis=1), -shares[rows].round(6)])][
        :MOST_CULPRITS
    ]
    return Shares(keys[rows], by_role[rows])


def _count_by_role(edges: Edges, motif: Motif, plan: Plan) -> tuple[Ints, Floats]:
    """Return the node keys, and the number of instances for each node and role.

    If exact counting exceeds its budget, a random half of the edges is dropped and it is tried again. That
    roughly preserves the shares.
    """
    question = Question((motif,), plan.delta_ns, plan.ties, budget=STEPS, budget_per_edge=STEPS_PER_EDGE)
    random = np.random.default_rng(0)
    while len(edges) >= len(motif.edges):
        counts = count_roles(Task.whole(question, edges.src, edges.dst, edges.time))
        if counts.complete[0]:
            return counts.keys, counts.of(0).astype(np.float64)
        edges = edges[random.random(len(edges)) < 0.5]
    return np.empty(0, np.int64), np.empty((0, motif.node_count))


@dataclass(frozen=True)
class Surge:
    """A motif's surge in one window."""

    finding: MotifFinding
    edges: Edges
    start_ns: int
    # The score that a count would have had in this window.
    score_of: Callable[[float], float]

    def blame(
        self, suspects: Collection[str], plan: Plan, name_of: NameOf
    ) -> tuple[MotifFinding, list[Finding]]:
        """Return the motif's finding with its culprits filled in, and a finding for each host that is blamed.

        The host with the largest share is blamed and its edges are removed. If the remaining count would
        still alert, the next host is blamed, so that a large incident does not hide a small one. `suspects`
        are the hosts that already alert, and they win near ties.
        """
        shares = shares_of(self.edges, self.finding.motif, plan)
        surge = replace(self.finding, culprits=shares.culprits(name_of))
        return surge, list(self._findings(shares, suspects, plan, name_of))

    def _findings(
        self, shares: Shares, suspects: Collection[str], plan: Plan, name_of: NameOf
    ) -> Iterator[Finding]:
        edges, surge = self.edges, self.finding
        for earlier in range(MOST_BLAMED):
            parts = shares.in_any_role
            if not len(parts) or parts[0] < LEAST_SHARE:
                return
            leader, *others = _in_order_of_blame(shares, edges, suspects, name_of)
            # The ends of a chain that is longer than the motif are in fewer instances than its middle.
            if surge.motif.node_count > 2 and table_for(surge.motif) is None:
                others += range(1 + len(others), len(parts))
            host, *partners = (Host.of(shares.keys[row], name_of) for row in (leader, *others))
            is_own = (edges.src == host.key) | (edges.dst == host.key)
            sentence = replace(surge, culprits=shares.culprits(name_of)).describe()
            yield Finding(
                host,
                int(shares.by_role[leader].argmax()),
                surge.motif,
                "surge",
                surge.score,
                surge.value * float(parts[leader]),
                surge.usual,
                "instances",
                "window",
                *self._onset_and_end(edges.time[is_own], plan.delta_ns),
                f"leaving out the worse hosts, {sentence}" if earlier else sentence,
                tuple(partners),
            )
            rest = surge.value * (1 - float(parts[leader]))
            if self.score_of(rest) < THRESHOLD:
                return
            edges, surge = edges[~is_own], replace(surge, value=rest, score=self.score_of(rest))
            shares = shares_of(edges, surge.motif, plan)

    def _onset_and_end(self, time: Ints, delta_ns: int) -> tuple[int, int]:
        """Return the first and last time at which the host was at least half as busy as at its peak.

        Activity is the number of its edges in the last δ, which does not depend on where windows begin.
        """
        recent = np.arange(1, len(time) + 1) - time.searchsorted(time - delta_ns)
        first, last = time[2 * recent >= recent.max()][[0, -1]].tolist()
        return max(first, self.start_ns), max(last, self.start_ns)


def _in_order_of_blame(shares: Shares, edges: Edges, suspects: Collection[str], name_of: NameOf) -> list[int]:
    """Return the rows of the nodes whose shares are near the largest, with the one to blame first.

    Hosts that already alert come first. Otherwise the order is that in which they first sent to one another.
    """
    rows = np.flatnonzero(shares.in_any_role >= EQUAL_PART * shares.in_any_role[0])
    keys = shares.keys[rows]
    senders = edges.src[np.isin(edges.src, keys) & np.isin(edges.dst, keys)]

    def rank(row: int) -> tuple[bool, int]:
        first_sent = np.append(senders == shares.keys[row], True).argmax()
        return Host.of(shares.keys[row], name_of).name not in suspects, int(first_sent)

    return sorted(rows.tolist(), key=rank)


def unattributed(finding: MotifFinding, start_ns: int, end_ns: int) -> Finding:
    """Return a finding without a host, for a collapse or for a surge that is spread over many hosts."""
    standing = (finding.motif, finding.kind, finding.score, finding.value, finding.usual)
    return Finding(None, None, *standing, "instances", "window", start_ns, end_ns, finding.describe())
