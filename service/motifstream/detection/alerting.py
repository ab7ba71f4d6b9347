"""Which hosts are alerting now, for the metrics."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class HostAlert:
    host: str
    # By motif, the highest score of the episode.
    scores: Mapping[str, float]
    # The id of the episode.
    episode: str
    sentence: str
