"""Immutable summaries of the running service, which `runtime` fills in and `metrics` and `web` render.

The pipeline's thread makes new ones several times a second, so an HTTP request reads them without locks.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from motifstream.detection.alerting import HostAlert
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Estimate


class SourceHealth(Protocol):
    """What the metrics read of a source's health."""

    @property
    def problem(self) -> str | None: ...

    @property
    def lag(self) -> Mapping[int, int]: ...

    @property
    def data_losses(self) -> int: ...


@dataclass(frozen=True)
class PartitionView:
    partition: int
    watermark: float | None
    idle: bool
    paused: bool
    # With several topics, the topic and the partition's number in it, such as "flows-a:3".
    label: str = ""
    # It has no backlog, and yet is far behind the live partitions.
    trailing: bool = False


@dataclass(frozen=True)
class ClockFault:
    """A partition, or one exporter in it, whose times have lately disagreed with those of the others."""

    partition: int
    exporter: str | None
    kind: Literal["late", "ahead", "trailing"]
    # Positive if it is ahead of the others.
    offset_seconds: float
    edges: int
    # What to do, with the setting that would help.
    advice: str
    # As in `PartitionView`.
    label: str = ""


@dataclass(frozen=True)
class IntakeView:
    """The state of decoding, ordering and the open windows. Points in time are seconds since 1970."""

    messages: int
    edges: int
    skipped: Mapping[str, int]
    unreadable: bool
    format: str | None
    # Pairs of an upper bound in seconds and the edges up to it, and the sum over all edges.
    lateness_buckets: Sequence[tuple[float, int]]
    lateness_sum: float
    lateness_seconds: float | None
    watermark: float | None
    next_window_close: float | None
    buffered_edges: int
    unconfirmed_edges: int
    buffer_limit: int
    node_names: int
    sample_rate: float
    partitions: Sequence[PartitionView]
    clock_faults: Sequence[ClockFault] = ()
    buffered_bytes: int = 0
    buffer_limit_bytes: int = 0

    @property
    def records(self) -> int:
        return self.edges + sum(self.skipped.values())


@dataclass(frozen=True)
class ResultsView:
    """The estimates so far, and the detector's scores, alerts and episodes."""

    estimates: Sequence[Estimate]
    sampled_searches: Mapping[str, int]
    windows_counted: int
    windows_skipped: int
    counting_seconds: float
    scores: Mapping[str, float]
    threshold: float
    alerts: Mapping[str, int]
    warmed_up: bool
    detection: Mapping[str, Any]
    # The hosts that are alerting now, worst first, and how many more there are.
    hosts: Sequence[HostAlert] = ()
    hosts_left_out: int = 0
    # By motif, the score of the alerts that name no host.
    unattributed: Mapping[str, float] = field(default_factory=dict)
    # By id, newest first, each with its evidence.
    episodes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class QueueView:
    jobs: int
    capacity: int
    workers: int


@dataclass(frozen=True)
class CheckpointView:
    written_at: float | None
    size_bytes: int | None
    age_seconds: float
    failures: int


@dataclass(frozen=True)
class ServiceView:
    source: str
    plan: Plan
    health: SourceHealth
    intake: IntakeView
    results: ResultsView
    queue: QueueView
    checkpoints: CheckpointView | None
