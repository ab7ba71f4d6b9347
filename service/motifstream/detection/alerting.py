"""Keeps the current alerts for the metrics.

Event time may run much faster than wall time, so each alert is held for a minute to let a scrape see it.
"""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from motifstream.detection.episodes import MOST_EPISODES, Episode

# Longer than the usual scrape intervals, so that no spike slips between two scrapes.
HOLD_SECONDS = 60


@dataclass(frozen=True)
class HostAlert:
    host: str
    # By motif, the highest score of the episode.
    scores: Mapping[str, float]
    # The id of the episode.
    episode: str
    sentence: str


class HeldScores:
    """The highest score of each motif in the last minute, kept second by second."""

    def __init__(self, names: Iterable[str]) -> None:
        self._latest = dict.fromkeys(names, 0.0)
        self._seconds: deque[tuple[int, dict[str, float]]] = deque(maxlen=HOLD_SECONDS + 1)

    def note(self, highest: Iterable[float], latest: Iterable[float], now: float) -> None:
        """Record each motif's `highest` score over the windows just judged, and its score in the `latest`.

        The highest is held for a minute. The latest is held until the next call, however long that takes.
        """
        self._latest = dict(zip(self._latest, latest, strict=True))
        scores = dict(zip(self._latest, highest, strict=True))
        if self._seconds and self._seconds[-1][0] == math.ceil(now):
            scores = {name: max(score, scores[name]) for name, score in self._seconds.pop()[1].items()}
        self._seconds.append((math.ceil(now), scores))

    def current(self, now: float) -> dict[str, float]:
        recent = [self._latest, *(scores for second, scores in self._seconds if now - second < HOLD_SECONDS)]
        return {name: max(scores[name] for scores in recent) for name in self._latest}


class HeldHosts:
    """Lists the hosts with an open episode, or with a finding in the last minute of wall time."""

    def __init__(self) -> None:
        self._held: dict[str, tuple[float, Episode]] = {}

    def note(self, episodes: Iterable[Episode], now: float) -> None:
        held = {subject: entry for subject, entry in self._held.items() if now - entry[0] < HOLD_SECONDS}
        held.update((episode.subject, (now, episode)) for episode in episodes if _pages(episode))
        self._held = dict(sorted(held.items(), key=lambda item: -item[1][1].score)[:MOST_EPISODES])

    def current(self, open_episodes: Iterable[Episode], now: float) -> list[HostAlert]:
        """Return the hosts that are alerting at the wall time `now`, highest score first."""
        episodes = {
            host: episode for host, (then, episode) in self._held.items() if now - then < HOLD_SECONDS
        }
        episodes.update((episode.subject, episode) for episode in open_episodes if _pages(episode))
        return [
            HostAlert(episode.subject, episode.scores, episode.id, episode.headline["sentence"])
            for episode in sorted(episodes.values(), key=lambda episode: -episode.score)
        ]


def _pages(episode: Episode) -> bool:
    """Whether an episode should notify someone: it names a host, and is not part of a backfill."""
    return episode.host is not None and not episode.is_backfill
