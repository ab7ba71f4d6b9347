"""What is usual for each of several series, judged by each one's own upper tail.

Motif counts are heavy-tailed and often zero, so a multiple of the deviation from the centre says little.
Here the alert limit lies past the 99th percentile, by a margin that grows with the length of the tail.
"""

import numpy as np

from motifkernels.arrays import Bools, Floats, Ints
from motifstream.detection.tuning import Tuning
from motifstream.edges import State

# At the default window of 100 s: a history of 4.7 days, so that Monday is judged by Friday, and a day.
HISTORY = 4096
ACCEPT_SPAN = 864
# (windows between fits, up to which window): the percentiles of a long history move slowly.
REFIT_EVERY = ((1, 60), (8, 2048), (32, np.inf))
QUANTILES = np.array([[0.5], [0.9], [0.99]])
# The margin is TAIL_MARGIN times the distance from the 90th to the 99th percentile, plus LEAST_MARGIN.
TAIL_MARGIN = 0.75
LEAST_MARGIN = 0.6
# A short history has not shown its tail yet: with this many windows the margin is doubled.
DOUBT = 30


class Baseline:
    """A ring of recent levels, a row for each series. NaN stands where a series had no level."""

    def __init__(self, least_tops: Floats, tuning: Tuning) -> None:
        self._least_tops = least_tops
        self._tuning = tuning
        self._levels = np.full((len(least_tops), HISTORY), np.nan, np.float32)
        # Levels of alerting windows. They teach nothing until there are enough to be the new normal.
        self._held = np.zeros(self._levels.shape, np.bool_)
        self._steps = 0
        # By series: the median, the top of the usual range and the margin above it.
        self._fit = np.zeros((3, len(least_tops)))
        self._refit()

    @property
    def median(self) -> Floats:
        return np.asarray(self._fit[0])

    @property
    def top(self) -> Floats:
        return np.asarray(self._fit[1])

    @property
    def limit(self) -> Floats:
        return np.asarray(self._fit[1] + self._fit[2] / self._tuning.sensitivity)

    def learn(self, levels: Floats, alerting: Bools, windows: int = 1) -> None:
        before, self._steps = self._steps, self._steps + windows
        columns = np.arange(before, self._steps) % HISTORY
        self._levels[:, columns] = levels[:, None]
        self._held[:, columns] = alerting[:, None]
        accepted = alerting.any() and self._accept_lasting(alerting)
        every = next(windows for windows, until in REFIT_EVERY if before < until)
        if accepted or self._steps // every > before // every:
            self._refit()

    def _accept_lasting(self, alerting: Bools) -> bool:
        recent = np.arange(self._steps - ACCEPT_SPAN, self._steps) % HISTORY
        rows = np.flatnonzero(alerting)
        lasting = rows[self._held[np.ix_(rows, recent)].sum(axis=1) >= self._tuning.accept_after]
        self._held[np.ix_(lasting, recent)] = False
        return len(lasting) > 0

    def _refit(self) -> None:
        used = slice(0, max(self._steps, 1))
        ordered = np.sort(np.where(self._held[:, used], np.nan, self._levels[:, used]))  # NaN goes last
        known = np.count_nonzero(~np.isnan(ordered), axis=1)
        ranks = (QUANTILES * np.maximum(known - 1, 0)).round().astype(np.int64)
        median, high, top = np.nan_to_num(ordered[np.arange(len(ordered)), ranks]).astype(np.float64)
        margin = (LEAST_MARGIN + TAIL_MARGIN * (top - high)) * (1 + DOUBT / np.maximum(known, 1))
        self._fit = np.array([median, np.maximum(top, self._least_tops), margin])

    def snapshot(self) -> State:
        arrays = {"levels": self._levels, "held": self._held, "fit": self._fit}
        return {"steps": self._steps} | {name: array.copy() for name, array in arrays.items()}

    def restore(self, state: State, rows: Ints, saved_rows: Ints) -> None:
        """Take `rows` from the snapshot's `saved_rows`. Other rows stay without a history."""
        self._steps = state["steps"]
        self._levels[rows] = state["levels"][saved_rows]
        self._held[rows] = state["held"][saved_rows]
        self._fit[:, rows] = state["fit"][:, saved_rows]
