"""Generated traffic of a small office, with a sweep, a flood and a relay chain every few hours."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifstream.edges import Edges
from motifstream.node_keys import key_of
from motifstream.units import SECOND

Random = np.random.Generator


def _hosts(first: str, number: int) -> Ints:
    return key_of(first) + np.arange(number, dtype=np.int64)


DESKS = _hosts("10.0.1.10", 140)
SERVERS = _hosts("10.0.0.20", 8)
DNS, WEB, APP, DATABASE, PRINTER = _hosts("10.0.0.50", 5)
CLUSTER = _hosts("10.0.2.1", 3)
# The ranges that are set aside for documentation.
INTERNET = np.concatenate([_hosts(f"{net}.1", 254) for net in ("192.0.2", "198.51.100", "203.0.113")])
SWEEPER = key_of("10.0.0.5")

# Minutes after the start. The first comes when the default detector has had time to warm up.
FIRST_INCIDENT = 75
INCIDENT_EVERY = 60


def minutes(start_ns: int, seed: int, first: int = 0) -> Iterator[Edges]:
    """Yield endless traffic, a minute at a time and in time order, from the minute numbered `first`.

    Each minute has its own random generator, so a run that resumes gets the same edges.
    """
    spill = Edges.empty()
    for minute in count(max(0, first - 1)):  # a minute's edges can spill into the next
        now_ns = start_ns + minute * 60 * SECOND
        made = _minute(np.random.default_rng([seed, minute]), minute, now_ns)
        edges = Edges.concat([spill, Edges(made.src, made.dst, made.time + now_ns)]).in_time_order()
        cut = int(np.searchsorted(edges.time, now_ns + 60 * SECOND))
        spill = edges[cut:]
        if minute >= first:
            yield edges[:cut]


def _minute(random: Random, minute: int, now_ns: int) -> Edges:
    """Generate one minute's edges, with times counted from its start. Activity peaks at 14:00 UTC."""
    hour = now_ns / (3600 * SECOND)
    activity = (1 + 0.3 * np.cos(2 * np.pi * (hour - 14) / 24)) * random.lognormal(0, 0.08)
    parts = [*_browsing(random, activity), *_office_work(random, activity), *_site_visits(random, activity)]
    turn, offset = divmod(minute - FIRST_INCIDENT, INCIDENT_EVERY)
    if turn >= 0 and offset == 0:
        parts.append(INCIDENTS[turn % len(INCIDENTS)](random))
    return Edges.concat(parts)


def _edges(src: Ints | int, dst: Ints | int, seconds: Floats) -> Edges:
    time = (seconds * 1e6).astype(np.int64) * 1000
    return Edges(np.full(len(time), src, np.int64), np.full(len(time), dst, np.int64), time)


def _arrivals(random: Random, mean: float) -> Floats:
    """Return the seconds of Poisson arrivals within a minute, `mean` of them on average."""
    return random.uniform(0, 60, random.poisson(mean))


def _popular(random: Random, hosts: Ints, number: int) -> Ints:
    """Draw `number` hosts at random, favouring those at the start of the array."""
    return hosts[(len(hosts) * random.random(number) ** 2).astype(np.int64)]


def _browsing(random: Random, activity: float) -> Iterator[Edges]:
    when = _arrivals(random, 50 * activity)
    desks = random.choice(DESKS, len(when))
    yield _edges(desks, DNS, when)
    page = np.repeat(np.arange(len(when)), random.integers(1, 5, len(when)))
    yield _edges(desks[page], _popular(random, INTERNET, len(page)), when[page] + random.random(len(page)))


def _office_work(random: Random, activity: float) -> Iterator[Edges]:
    when = _arrivals(random, 40 * activity)
    desks, servers = random.choice(DESKS, len(when)), _popular(random, SERVERS, len(when))
    for _ in range(3):
        yield _edges(desks, servers, when)
        yield _edges(servers, desks, when + 0.02)
        goes_on = random.random(len(when)) < 0.6
        desks, servers, when = desks[goes_on], servers[goes_on], (when + random.random(len(when)))[goes_on]
    rounds = _arrivals(random, 4)
    for hop in range(3):
        yield _edges(CLUSTER[hop], CLUSTER[(hop + 1) % 3], rounds + 0.01 * hop)


def _site_visits(random: Random, activity: float) -> Iterator[Edges]:
    when = _arrivals(random, 25 * activity)
    yield _edges(random.choice(INTERNET, len(when)), WEB, when)
    yield _edges(WEB, APP, when[::2] + 0.01)
    yield _edges(APP, DATABASE, when[::4] + 0.03)


def _sweep(random: Random) -> Edges:
    targets = _hosts("10.0.1.1", int(random.integers(400, 511)))
    return _edges(SWEEPER, targets, np.sort(random.uniform(0, 30, len(targets))))


def _flood(random: Random) -> Edges:
    bots = random.permutation(INTERNET)[: random.integers(400, 700)]
    return _edges(bots, WEB, random.uniform(0, 50, len(bots)))


def _relay_chain(random: Random) -> Edges:
    """Keystrokes from outside, passed on by four desks and a printer to the database."""
    desks = random.choice(DESKS, 4, replace=False)
    chain = [random.choice(INTERNET), *desks[:2], PRINTER, *desks[2:], DATABASE]
    keys = random.uniform(0, 80, random.integers(110, 150))
    return Edges.concat([_edges(chain[hop], chain[hop + 1], keys + 0.04 * hop) for hop in range(6)])


INCIDENTS: tuple[Callable[[Random], Edges], ...] = (_sweep, _flood, _relay_chain)
