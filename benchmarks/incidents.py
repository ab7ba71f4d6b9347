"""Generated incidents, planted into real traffic so that a detector can be marked against them."""

from dataclasses import dataclass

import numpy as np

from motifstream.edges import Edges
from motifstream.units import SECOND

SHAPES = ("sweep", "distributed flood", "brute force", "ping-pong", "relay chain", "cycle")
# added: new edges among hosts of the log. rewired: a run of existing edges keeps its times and gets new
# ends, so the volume is unchanged. aimed: added, with the log's busiest host as the victim.
CASES = (
    *((shape, way) for way in ("added", "rewired") for shape in SHAPES),
    ("distributed flood", "aimed"),
    ("brute force", "aimed"),
)
EDGES = (100, 1000)
SECONDS = (10, 300)


@dataclass(frozen=True)
class Incident:
    shape: str
    way: str
    edges: int
    first_ns: int
    last_ns: int
    host: int


def plant(traffic, times_ns, cases, random):
    """Plant one case at each time into time-ordered traffic. Returns the new traffic and the incidents."""
    hosts, uses = np.unique(np.concatenate([traffic.src, traffic.dst]), return_counts=True)
    busiest, others = hosts[uses.argmax()], np.delete(hosts, uses.argmax())
    src, dst, added, incidents = traffic.src.copy(), traffic.dst.copy(), [], []
    for start_ns, (shape, way) in zip(times_ns, cases, strict=False):
        size = round(_log_uniform(random, *EDGES))
        cast = random.choice(others, size + 1, replace=False)
        cast[0] = busiest if way == "aimed" else cast[0]
        ends = _ends(shape, cast, size)
        if way == "rewired":
            rows = np.searchsorted(traffic.time, start_ns) + np.arange(size)
            src[rows], dst[rows] = ends
            time = traffic.time[rows]
        else:
            length_ns = _log_uniform(random, *SECONDS) * SECOND
            time = start_ns + np.sort(random.uniform(0, length_ns, size)).astype(np.int64)
            added.append(Edges(*ends, time))
        host = cast[1] if shape == "brute force" else cast[0]
        incidents.append(Incident(shape, way, size, int(time[0]), int(time[-1]), int(host)))
    return Edges.concat([Edges(src, dst, traffic.time), *added]).in_time_order(), incidents


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _ends(shape, cast, size):
    """Sources and targets. `cast[0]` is the sweeper, the victim, or a member of the loop or chain."""
    step, centre = np.arange(size), np.zeros(size, np.int64)
    chain = np.array([1, 2, 0, 3, 4])
    src, dst = {
        "sweep": (centre, step + 1),
        "distributed flood": (step + 1, centre),
        "brute force": (centre + 1, centre),
        "ping-pong": (step % 2, (step + 1) % 2),
        "relay chain": (chain[step % 4], chain[step % 4 + 1]),
        "cycle": (step % 3, (step + 1) % 3),
    }[shape]
    return cast[src], cast[dst]
