"""The page of an episode. The service shows one, and the report of a backtest holds them all."""

from collections.abc import Mapping, Sequence
from typing import Any

from motifstream.version import __version__
from motifstream.web.downloads import Episode, episode_csv, episode_json
from motifstream.web.page import document

_SCRIPTS = ("peers.js", "edges.js", "episode.js")
_CHART_FIELDS = ("threshold", "window_seconds", "starts", "ends", "series")


def episode_html(source: str, detection: Mapping[str, Any], episode: Episode | None) -> str:
    """Return the service's page for the episode, or one that says why it may be missing."""
    return _html(source, detection, [episode] if episode else [], summary=None)


def report_html(title: str, detection: Mapping[str, Any], episodes: Sequence[Episode], summary: str) -> str:
    """Return a document that lists the episodes and shows each, and that needs no server or network."""
    return _html(title, detection, episodes, summary)


def _html(title: str, detection: Mapping[str, Any], episodes: Sequence[Episode], summary: str | None) -> str:
    data = {
        "version": __version__,
        "title": title,
        "summary": summary,
        "detection": {field: detection[field] for field in _CHART_FIELDS},
        # The downloads travel as text, since a JavaScript number would round the nanoseconds.
        "files": [{"json": episode_json(episode), "csv": episode_csv(episode)} for episode in episodes],
    }
    return document("episode", _SCRIPTS, data)
