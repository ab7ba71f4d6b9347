"""Floods, alone and in other traffic, with long motifs whose counts the twin here can afford."""

from itertools import permutations

import numpy as np

from motifstream.edges import Edges


def flood(seed, links, count, start=0, span=10**6):
    """Edges on random ones of some links, at random times."""
    rng = np.random.default_rng(seed)
    src, dst = np.array(links, np.int64)[rng.integers(0, len(links), count)].T
    return Edges(src.copy(), dst.copy(), np.sort(rng.integers(start, start + span, count)))


def all_links(nodes):
    return list(permutations(nodes, 2))


def mixed(*parts):
    return Edges.concat(parts).in_time_order()


def rounds(pattern, times):
    return " ".join([pattern] * times)


def count_on_hosts(edges, motif, delta, hosts):
    """The instances on these hosts under strict ties, built up edge by edge from each first edge."""
    links = [(hosts[src], hosts[dst]) for src, dst in motif.edges]
    fits = np.array([(edges.src == src) & (edges.dst == dst) for src, dst in links])
    time, fits = edges.time[fits.any(axis=0)], fits[:, fits.any(axis=0)]
    earlier = time.searchsorted(time)
    firsts = np.flatnonzero(fits[0])[:, np.newaxis]
    ways = (np.arange(len(time)) == firsts).astype(float)
    for row in fits[1:]:
        ways = np.pad(ways.cumsum(axis=1), ((0, 0), (1, 0)))[:, earlier] * row
    return (ways * (time - time[firsts] <= delta)).sum()


def count_among(edges, motif, delta, hosts):
    return sum(
        count_on_hosts(edges, motif, delta, chosen) for chosen in permutations(hosts, motif.node_count)
    )
