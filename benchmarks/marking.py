"""Marks alerts against known attacks as an operator would, and gives two plain counters to compare with.

An attack is found if an alert overlaps it and names its hub, or a host in a fifth of its edges. An alert is
false if it names no host with an attack edge in its window. False alerts are one episode if they are at most
two windows apart, or lead with the same host within an hour. A day is 24 clock hours that hold traffic.
Alerts are a dict from the number of a window to the keys of the hosts that it names.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from motifstream.edges import Edges
from motifstream.units import DAY, MINUTE, SECOND

HOUR = 60 * MINUTE
LEAST_EDGES, LONGEST_PAUSE = 20, 30 * MINUTE


@dataclass(frozen=True)
class Attack:
    label: str
    first_ns: int
    last_ns: int
    hosts: frozenset[int]

    @classmethod
    def of(cls, label: str, edges: Edges, hub: int | None = None) -> "Attack":
        hosts, uses = np.unique(np.concatenate([edges.src, edges.dst]), return_counts=True)
        named = {*hosts[5 * uses >= len(edges)].tolist(), *([] if hub is None else [hub])}
        return cls(label, int(edges.time[0]), int(edges.time[-1]), frozenset(named))


def labelled_attacks(rows: pd.DataFrame) -> list[Attack]:
    """The runs of one label around one hub, which is the end that has more peers under that label."""
    attacks = []
    for label, own in rows.groupby("label", observed=True):
        links = np.unique(np.sort(own[["src", "dst"]].to_numpy()), axis=0)
        peers = pd.Series(links.ravel()).value_counts()
        hubs = own["dst"].where(own["dst"].map(peers) > own["src"].map(peers), own["src"])
        for hub, around in own.groupby(hubs):
            for _, run in around.groupby((around["time"].diff() > LONGEST_PAUSE).cumsum()):
                if len(run) >= LEAST_EDGES:
                    attacks.append(Attack.of(label, edges_of(run), hub))
    return attacks


def edges_of(rows: pd.DataFrame) -> Edges:
    return Edges(*(np.array(rows[column]) for column in ("src", "dst", "time")))


class Marker:
    """Marks the windows, which start on round times, from `first_ns` to before `stop_ns`."""

    def __init__(self, traffic, attack_edges, attacks, window_ns, first_ns, stop_ns):
        self.window_ns = window_ns
        windows = np.unique(traffic.time // window_ns)
        windows = windows[(windows * window_ns >= first_ns) & (windows * window_ns < stop_ns)]
        self.days = len(np.unique(windows * window_ns // HOUR)) / 24
        self._windows = set(windows.tolist())
        self.attacks = [attack for attack in attacks if not self._windows.isdisjoint(self._span(attack))]
        ends = np.concatenate([attack_edges.src, attack_edges.dst])
        guilty = pd.DataFrame({"window": np.tile(attack_edges.time // window_ns, 2), "host": ends})
        self._guilty = set(guilty.drop_duplicates().itertuples(index=False, name=None))

    def found(self, alerts) -> dict[Attack, float]:
        """With each, the seconds from its first edge to the end of the first window that names it."""
        seconds = {}
        for attack in self.attacks:
            for window in self._span(attack):
                if window in self._windows and not attack.hosts.isdisjoint(alerts.get(window, ())):
                    seconds.setdefault(attack, ((window + 1) * self.window_ns - attack.first_ns) / SECOND)
        return seconds

    def false_episodes(self, alerts) -> list[int]:
        """The first window of each."""
        firsts, previous, previous_of = [], -np.inf, {}
        for window in sorted(w for w in alerts if w in self._windows and self._is_false(w, alerts[w])):
            lead = next(iter(alerts[window]), None)
            if window - previous > 3 and (window - previous_of.get(lead, -np.inf)) * self.window_ns > HOUR:
                firsts.append(window)
            previous = previous_of[lead] = window
        return firsts

    def alerts_within(self, scores: pd.DataFrame, false_episodes: int):
        """A counter's alerts at the threshold, chosen in hindsight, that allows so many false episodes."""
        alerts = {}
        for _, tied in scores[scores.index.isin(self._windows)].groupby(-scores["score"]):
            more = {window: [host] for window, host in tied["host"].items()}
            is_risky = any(self._is_false(*alert) for alert in more.items())
            if is_risky and len(self.false_episodes(alerts | more)) > false_episodes:
                break
            alerts |= more
        return alerts

    def _is_false(self, window, hosts) -> bool:
        return not any((window, host) in self._guilty for host in hosts)

    def _span(self, attack: Attack) -> range:
        return range(attack.first_ns // self.window_ns, attack.last_ns // self.window_ns + 1)


def edge_count(traffic: Edges, window_ns: int) -> pd.DataFrame:
    """By window, its edges as the score, and its busiest host."""
    window = traffic.time // window_ns
    ends = pd.DataFrame({"window": np.tile(window, 2), "host": np.concatenate([traffic.src, traffic.dst])})
    uses = ends.groupby(["window", "host"], sort=False).size().sort_values(ascending=False, kind="stable")
    busiest = uses.reset_index().drop_duplicates("window").set_index("window")
    return busiest.assign(score=pd.Series(window).value_counts())


def host_degree(traffic: Edges, window_ns: int) -> pd.DataFrame:
    """By window, the highest (peers + 2) / (own peak + 2) of any host, in or out. Peaks halve weekly."""
    links = pd.DataFrame({"window": traffic.time // window_ns, "src": traffic.src, "dst": traffic.dst})
    links, parts = links.drop_duplicates(), []
    for end in ("src", "dst"):
        table = (
            links.groupby([end, "window"]).size().rename("peers").reset_index().rename(columns={end: "host"})
        )
        halvings = (table["window"] - links["window"].min()) * (window_ns / (7 * DAY))
        peaks = (
            (np.log2(table["peers"]) + halvings)
            .groupby(table["host"])
            .cummax()
            .groupby(table["host"])
            .shift()
        )
        parts.append(table.assign(score=(table["peers"] + 2) / (np.exp2(peaks - halvings).fillna(0) + 2)))
    return pd.concat(parts).sort_values("score").drop_duplicates("window", keep="last").set_index("window")
