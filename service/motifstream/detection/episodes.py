"""Episodes: the findings of one host that are close together in time, under one id and with their evidence."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from motifstream.detection.evidence import Evidence
from motifstream.detection.findings import Finding, prominence
from motifstream.edges import State
from motifstream.units import MINUTE, SECOND

# Findings further apart than this, and than three windows, belong to two episodes.
QUIET_NS = 15 * MINUTE
MOST_EPISODES = 2_000
# So many of them are shown, and keep their evidence.
MOST_SHOWN = 200


@dataclass(frozen=True)
class Episode:
    id: str
    # The host's name or, for an alert that no host explains, the motif's pattern after a line break.
    subject: str
    start_ns: int
    end_ns: int
    # The JSON of its most telling finding, and how telling that is.
    headline: dict[str, Any]
    prominence: float
    # By motif, the highest score.
    scores: dict[str, float]
    is_backfill: bool
    evidence: Evidence
    # Closed ahead of its time, because event time was set back.
    is_cut_off: bool = False

    @property
    def host(self) -> str | None:
        return self.headline["host"]  # type: ignore[no-any-return]

    @property
    def score(self) -> float:
        return max(self.scores.values())


def id_for(subject: str, start_ns: int) -> str:
    """Made of the subject and the quarter of an hour in which it began, so replicas agree on it.

    Two episodes of one subject begin more than that far apart.
    """
    text = f"{start_ns // QUIET_NS} {subject}".encode(errors="surrogatepass")
    return hashlib.blake2b(text, digest_size=8).hexdigest()


def subject_of(finding: Finding) -> str:
    return finding.host.name if finding.host else f"\n{finding.motif.pattern}"


class Episodes:
    """Keeps the open episodes and the newest, or with `keep_worst` the worst of all time."""

    def __init__(self, window_ns: int, keep_worst: bool = False) -> None:
        self.now_ns = 0
        self._quiet_ns = max(QUIET_NS, 3 * window_ns)
        self._keep_worst = keep_worst
        self._by_id: dict[str, Episode] = {}
        self._latest_id: dict[str, str] = {}

    def named(self, ids: Iterable[str]) -> list[Episode]:
        """Those that are still kept, each once."""
        return [self._by_id[episode_id] for episode_id in dict.fromkeys(ids) if episode_id in self._by_id]

    def is_open(self, episode: Episode) -> bool:
        return not episode.is_cut_off and self.now_ns - episode.end_ns <= self._quiet_ns

    def close_all(self) -> None:
        self._by_id = {key: replace(episode, is_cut_off=True) for key, episode in self._by_id.items()}

    def open(self) -> list[Episode]:
        return [episode for episode in self._by_id.values() if self.is_open(episode)]

    def add(self, findings: Sequence[Finding], backfill_until_ns: int) -> Episode:
        """Take one subject's findings in a window, the most telling first. Returns their episode."""
        lead, subject = findings[0], subject_of(findings[0])
        # A host's counters pass their limit at the same edge whatever the windows are.
        start_ns = min([f.first_ns for f in findings if f.kind == "host"] or [f.first_ns for f in findings])
        end_ns = max(finding.last_ns for finding in findings)
        episode = self._by_id.get(self._latest_id.get(subject, ""))
        if episode is None or episode.is_cut_off or start_ns - episode.end_ns > self._quiet_ns:
            episode = Episode(
                id_for(subject, start_ns), subject, start_ns, end_ns, {}, 0, {}, True, Evidence()
            )
        if prominence(lead) > episode.prominence:
            episode = replace(episode, headline=lead.as_json(), prominence=prominence(lead))
        scores = {f.motif.name: max(f.score, episode.scores.get(f.motif.name, 0)) for f in findings}
        episode = replace(
            episode,
            end_ns=max(end_ns, episode.end_ns),
            scores=episode.scores | scores,
            is_backfill=episode.is_backfill and end_ns <= backfill_until_ns,
        )
        self.put(episode)
        return episode

    def put(self, episode: Episode) -> None:
        self._by_id[episode.id], self._latest_id[episode.subject] = episode, episode.id

    def trim(self) -> None:
        if len(self._by_id) <= MOST_SHOWN:
            return
        ranked = self._ranked()
        for episode in ranked[MOST_SHOWN:MOST_EPISODES]:
            if episode.evidence.edges_seen:
                self._by_id[episode.id] = replace(episode, evidence=Evidence())
        for episode in ranked[MOST_EPISODES:]:
            self.remove(episode)

    def remove(self, episode: Episode) -> None:
        del self._by_id[episode.id]
        if self._latest_id.get(episode.subject) == episode.id:
            del self._latest_id[episode.subject]

    def shown(self) -> list[Episode]:
        """Newest first."""
        return sorted(self._ranked()[:MOST_SHOWN], key=lambda episode: (-episode.start_ns, episode.id))

    def as_json(self, episode: Episode) -> dict[str, Any]:
        """All but the evidence."""
        return episode.headline | {
            "id": episode.id,
            "score": episode.score,
            "motifs": list(episode.scores),
            "scores": episode.scores,
            "start": episode.start_ns / SECOND,
            "end": episode.end_ns / SECOND,
            "open": self.is_open(episode),
            "backfill": episode.is_backfill,
        }

    def _ranked(self) -> list[Episode]:
        def rank(episode: Episode) -> tuple[bool, float]:
            if self._keep_worst:
                return True, episode.score
            return (True, episode.score) if self.is_open(episode) else (False, episode.end_ns)

        return sorted(self._by_id.values(), key=rank, reverse=True)

    def snapshot(self) -> State:
        # No episode is ever changed in place, so its parts need no copy.
        episodes = [vars(episode) | {"evidence": vars(episode.evidence)} for episode in self._by_id.values()]
        return {"now_ns": self.now_ns, "episodes": episodes}

    def restore(self, state: State) -> None:
        self.now_ns = state["now_ns"]
        for saved in state["episodes"]:
            self.put(Episode(**saved | {"evidence": Evidence(**saved["evidence"])}))
