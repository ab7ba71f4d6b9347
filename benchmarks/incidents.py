"""Generated incidents, planted into real traffic so that a detector can be marked against them."""

from dataclasses import dataclass

import numpy as np

from motifstream.edges import Edges
from motifstream.units import SECOND

FAST, SLOW = (2, 300), (600, 3 * 3600)


@dataclass(frozen=True)
class Case:
    """Sizes in edges and lengths in seconds are drawn log-uniformly between their bounds."""

    name: str
    shape: str
    edges: tuple[int, int]
    seconds: tuple[int, int]
    # The victim is the busiest host, and not one drawn at random.
    is_aimed: bool = False


MANY_HOSTS = (
    Case("fast sweep", "sweep", (30, 1000), FAST),
    Case("slow sweep", "sweep", (30, 1000), SLOW),
    Case("fast brute force", "brute force", (100, 1000), FAST),
    Case("slow brute force", "brute force", (100, 1000), SLOW),
    Case("flood", "flood", (100, 1000), FAST),
)
ONE_SERVER = (
    Case("aimed brute force", "brute force", (100, 1000), (10, 300), is_aimed=True),
    Case("aimed flood", "flood", (100, 1000), (10, 300), is_aimed=True),
    *(Case(shape, shape, (100, 1000), (10, 300)) for shape in ("sweep", "ping-pong", "relay chain", "cycle")),
)


@dataclass(frozen=True)
class Incident:
    case: Case
    edges: Edges


def plant(traffic: Edges, starts_ns, cases, random, tick_ns: int = 1) -> tuple[Edges, list[Incident]]:
    """Plant the cases in turn at those times, among the traffic's own hosts, with times cut to its tick."""
    hosts, uses = np.unique(np.concatenate([traffic.src, traffic.dst]), return_counts=True)
    busiest, others = hosts[uses.argmax()], np.delete(hosts, uses.argmax())
    incidents = []
    for number, start_ns in enumerate(starts_ns):
        case = cases[number % len(cases)]
        size = round(_log_uniform(random, *case.edges))
        cast = random.choice(others, size + 1, replace=False)
        cast[0] = busiest if case.is_aimed else cast[0]
        length_ns = _log_uniform(random, *case.seconds) * SECOND
        time = start_ns + np.sort(random.uniform(0, length_ns, size)).astype(np.int64)
        incidents.append(Incident(case, Edges(*_ends(case.shape, cast, size), time // tick_ns * tick_ns)))
    return Edges.concat([traffic, *(incident.edges for incident in incidents)]).in_time_order(), incidents


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _ends(shape, cast, size):
    """Sources and targets. `cast[0]` is the sweeper, the victim, or a member of the loop or chain."""
    step, centre = np.arange(size), np.zeros(size, np.int64)
    chain = np.array([1, 2, 0, 3, 4])
    src, dst = {
        "sweep": (centre, step + 1),
        "flood": (step + 1, centre),
        "brute force": (centre + 1, centre),
        "ping-pong": (step % 2, (step + 1) % 2),
        "relay chain": (chain[step % 4], chain[step % 4 + 1]),
        "cycle": (step % 3, (step + 1) % 3),
    }[shape]
    return cast[src], cast[dst]
