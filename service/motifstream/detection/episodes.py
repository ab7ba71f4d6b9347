"""Groups the findings of one host that are close in time into an episode, with one id and its evidence."""

import functools
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from motifstream.detection.evidence import Evidence
from motifstream.detection.findings import Finding, prominence
from motifstream.edges import State
from motifstream.units import MINUTE, SECOND

# Findings further apart than this, and than three windows, belong to two episodes.
QUIET_NS = 15 * MINUTE
MOST_EPISODES = 2_000
# Only this many episodes are shown and keep their evidence.
MOST_SHOWN = 200


@dataclass(frozen=True)
class Episode:
    """A run of findings about one subject, which is a host or, where no host is to blame, a motif."""

    id: str
    # The host's name or, for an alert that no host explains, the motif's pattern after a line break.
    subject: str
    start_ns: int
    end_ns: int
    # The JSON of the finding that best describes the episode, and that finding's `prominence`.
    headline: dict[str, Any] = field(default_factory=dict)
    prominence: float = 0
    # By motif, the highest score that the host's own counters gave, and the highest that the counts gave.
    own_scores: dict[str, float] = field(default_factory=dict)
    count_scores: dict[str, float] = field(default_factory=dict)
    is_backfill: bool = True
    evidence: Evidence = field(default_factory=Evidence)
    # Closed ahead of its time, because event time was set back or its host is now ignored.
    is_cut_off: bool = False

    @property
    def host(self) -> str | None:
        return self.headline["host"]  # type: ignore[no-any-return]

    @property
    def scores(self) -> dict[str, float]:
        """The highest score for each motif.

        A score from the host's own counters is preferred, as it is the same on every grid and under either
        tie rule.
        """
        return self.count_scores | self.own_scores

    @property
    def score(self) -> float:
        return max(self.scores.values())

    def with_scores(self, finding: Finding) -> "Episode":
        name, which = finding.motif.name, "own_scores" if finding.kind == "host" else "count_scores"
        scores = getattr(self, which)
        return replace(self, **{which: scores | {name: max(finding.score, scores.get(name, 0))}})

    def with_headline(self, lead: Finding) -> "Episode":
        """Return the episode with `lead` as its headline, if that describes it better than the present one.

        The more prominent finding wins, except that for one motif a host's own counter beats a surge.
        """
        takes_over = prominence(lead) > self.prominence
        if self.headline.get("motif") == lead.motif.name and self.headline["kind"] != lead.kind:
            takes_over = lead.kind == "host"
        return replace(self, headline=lead.as_json(), prominence=prominence(lead)) if takes_over else self


def id_for(subject: str, start_ns: int) -> str:
    """Return an episode's id: a hash of its subject and of the quarter of an hour in which it began.

    Replicas therefore agree on it. It is unique, since two episodes of one subject begin further apart.
    """
    text = f"{start_ns // QUIET_NS} {subject}".encode(errors="surrogatepass")
    return hashlib.blake2b(text, digest_size=8).hexdigest()


def subject_of(finding: Finding) -> str:
    return finding.host.name if finding.host else f"\n{finding.motif.pattern}"


class Episodes:
    """A bounded store of episodes. It keeps the open ones and the newest or, with `keep_worst`, the worst."""

    def __init__(self, window_ns: int, keep_worst: bool = False) -> None:
        self.now_ns = 0
        self._quiet_ns = max(QUIET_NS, 3 * window_ns)
        self._keep_worst = keep_worst
        self._by_id: dict[str, Episode] = {}
        self._latest_id: dict[str, str] = {}

    def __iter__(self) -> Iterator[Episode]:
        return iter(self._by_id.values())

    def named(self, ids: Iterable[str]) -> list[Episode]:
        """Return the episodes with these ids, each once, leaving out any that are no longer kept."""
        return [self._by_id[episode_id] for episode_id in dict.fromkeys(ids) if episode_id in self._by_id]

    def is_open(self, episode: Episode) -> bool:
        return not episode.is_cut_off and self.now_ns - episode.end_ns <= self._quiet_ns

    def cut_off(self, episodes: Iterable[Episode]) -> None:
        for episode in episodes:
            self._by_id[episode.id] = replace(episode, is_cut_off=True)

    def open(self) -> list[Episode]:
        return [episode for episode in self._by_id.values() if self.is_open(episode)]

    def add(self, findings: Sequence[Finding], backfill_until_ns: int) -> Episode:
        """Extend or open the episode for one subject's findings in a window, and return it.

        The most prominent finding must come first.
        """
        lead, subject = findings[0], subject_of(findings[0])
        # A host's counters pass their limit at the same edge whatever the windows are.
        start_ns = min([f.first_ns for f in findings if f.kind == "host"] or [f.first_ns for f in findings])
        end_ns = max(finding.last_ns for finding in findings)
        episode = self._by_id.get(self._latest_id.get(subject, ""))
        if episode is None or episode.is_cut_off or start_ns - episode.end_ns > self._quiet_ns:
            episode = Episode(id_for(subject, start_ns), subject, start_ns, end_ns)
        episode = functools.reduce(Episode.with_scores, findings, episode.with_headline(lead))
        is_backfill = episode.is_backfill and end_ns <= backfill_until_ns
        episode = replace(episode, end_ns=max(end_ns, episode.end_ns), is_backfill=is_backfill)
        self.put(episode)
        return episode

    def put(self, episode: Episode) -> None:
        self._by_id[episode.id], self._latest_id[episode.subject] = episode, episode.id

    def trim(self) -> None:
        """Keep the MOST_EPISODES episodes of highest rank, and the evidence of the first MOST_SHOWN."""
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
        """Return the MOST_SHOWN episodes of the highest rank, newest first."""
        return sorted(self._ranked()[:MOST_SHOWN], key=lambda episode: (-episode.start_ns, episode.id))

    def as_json(self, episode: Episode) -> dict[str, Any]:
        """Return the JSON of an episode, without its evidence."""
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
        """Return the episodes in the order in which they deserve to be kept."""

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
