"""Notices edges that look like the result of choosing the wrong columns."""

import numpy as np

from motifstream.edges import Edges
from motifstream.units import SECOND

_NEARLY_ALL = 0.9
# Weights, ratings, years and times of day such as 2359 are all below this.
_SMALL_NS = 2400 * SECOND
_YEARS_NS = 1900 * SECOND, 2100 * SECOND
_ADVICE = "; `motifstream edges` shows how the input is read"


class Plausibility:
    """Watches the edges for signs of wrongly chosen columns, such as nearly all being self-loops.

    It gives no warning before it has seen `fewest` edges, except that the warning about equal times waits for
    `fewest_for_time` instead.
    """

    def __init__(self, fewest: int, fewest_for_time: int) -> None:
        self.edges = self._self_loops = 0
        self._fewest, self._fewest_for_time = fewest, fewest_for_time
        self._first = Edges.empty()
        self._one_source = self._one_destination = self._one_time = self._small_times = self._years = True
        self._time_falls = False

    def add(self, edges: Edges) -> None:
        if not len(edges):
            return
        if not self.edges:
            self._first = Edges(edges.src[:1].copy(), edges.dst[:1].copy(), edges.time[:1].copy())
        self.edges += len(edges)
        self._self_loops += int(np.count_nonzero(edges.src == edges.dst))
        self._one_source = self._one_source and bool((edges.src == self._first.src).all())
        self._one_destination = self._one_destination and bool((edges.dst == self._first.dst).all())
        self._one_time = self._one_time and bool((edges.time == self._first.time).all())
        if self._small_times:
            time = edges.time
            self._small_times = bool(np.abs(time).max() <= _SMALL_NS and not (time % SECOND).any())
            self._years &= bool(_YEARS_NS[0] <= time.min() and time.max() <= _YEARS_NS[1])
            self._time_falls |= not edges.is_in_time_order()

    def warnings(self) -> list[str]:
        enough = self.edges >= self._fewest
        signs = {
            "nearly all edges are self-loops, so check --src-field and --dst-field": (
                enough and self._self_loops >= _NEARLY_ALL * self.edges
            ),
            "all edges have the same source, so check --src-field": enough and self._one_source,
            "all edges have the same destination, so check --dst-field": enough and self._one_destination,
            "all edges have the same time, so check --time-field": (
                self._one_time and self.edges >= self._fewest_for_time
            ),
            "the times, read as seconds, look like weights, years or times of day, so check --time-field": (
                enough and self._small_times and (self._time_falls or self._years)
            ),
        }
        return [sign + _ADVICE for sign, shows in signs.items() if shows]
