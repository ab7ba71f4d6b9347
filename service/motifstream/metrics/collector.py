"""The service's Prometheus metrics, built from its latest view at each scrape."""

from collections.abc import Callable, Iterator

from prometheus_client.core import HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from motifstream.metrics.families import PREFIX, by, by_each, one
from motifstream.metrics.paging import paging_metrics
from motifstream.version import __version__
from motifstream.views import (
    CheckpointView,
    ClockFault,
    IntakeView,
    PartitionView,
    ResultsView,
    ServiceView,
)


class ServiceCollector(Collector):
    def __init__(self, view: Callable[[], ServiceView], external_url: str | None = None) -> None:
        self._view = view
        self._external_url = (external_url or "").rstrip("/")

    def collect(self) -> Iterator[Metric]:
        view = self._view()
        yield from _motifs(view.results)
        yield from paging_metrics(view, self._external_url)
        yield from _records(view.intake)
        yield from _event_time(view.intake)
        yield from _source(view)
        yield from _load(view)
        if view.checkpoints:
            yield from _checkpoints(view.checkpoints)


def _motifs(results: ResultsView) -> Iterator[Metric]:
    values = {estimate.name: estimate.value for estimate in results.estimates}
    lows = {estimate.name: estimate.low for estimate in results.estimates}
    highs = {estimate.name: estimate.high for estimate in results.estimates}
    yield by("motif", "motif_instances_total", "Estimated instances in closed windows.", values)
    yield by("motif", "motif_instances_low", "Lower end of the estimate's 95% interval.", lows)
    yield by("motif", "motif_instances_high", "Upper end of the estimate's 95% interval.", highs)
    yield by("motif", "sampled_searches_total", "Searches that were sampled.", results.sampled_searches)
    yield by("motif", "anomaly_score", "Highest recent anomaly score.", results.scores)
    yield by("motif", "alerts_total", "Alert episodes.", results.alerts)
    yield one("anomaly_threshold", "The score at which a window is an alert.", results.threshold)
    yield one("detector_warmed_up", "1 once the detector can alert.", results.warmed_up)
    yield one("windows_counted_total", "Closed windows that were counted.", results.windows_counted)
    yield one("windows_skipped_total", "Closed windows that sampling left out.", results.windows_skipped)


def _records(intake: IntakeView) -> Iterator[Metric]:
    yield one("messages_total", "Messages read.", intake.messages)
    yield one("records_total", "Records accepted or skipped.", intake.records)
    yield one("edges_total", "Edges accepted.", intake.edges)
    yield by("reason", "records_skipped_total", "Records skipped.", intake.skipped)
    yield one("input_unreadable", "1 while nearly all recent records fail to decode.", intake.unreadable)
    buckets = [(str(float(bound)).replace("inf", "+Inf"), count) for bound, count in intake.lateness_buckets]
    meaning = "How far each edge was behind the clock of its partition."
    yield HistogramMetricFamily(PREFIX + "lateness_seconds", meaning, buckets, intake.lateness_sum)


def _event_time(intake: IntakeView) -> Iterator[Metric]:
    yield one("watermark_timestamp_seconds", "Event time up to which input is complete.", intake.watermark)
    meaning = "The watermark at which the next window closes."
    yield one("next_window_close_timestamp_seconds", meaning, intake.next_window_close)
    yield one("allowed_lateness_seconds", "The lateness in force.", intake.lateness_seconds)
    marks = {_label(row): row.watermark for row in intake.partitions}
    idle = {_label(row): row.idle for row in intake.partitions}
    paused = {_label(row): row.paused for row in intake.partitions}
    yield by("partition", "partition_watermark_timestamp_seconds", "The partition's own watermark.", marks)
    yield by("partition", "partition_idle", "1 while it does not hold the watermark back.", idle)
    yield by("partition", "partition_paused", "1 while it waits for the other partitions.", paused)
    offsets = {(_label(row), row.exporter or "", row.kind): row.offset_seconds for row in intake.clock_faults}
    meaning = "How far a partition or exporter with a wrong clock is ahead of the others."
    yield by_each(("partition", "exporter", "kind"), "clock_offset_seconds", meaning, offsets)


def _source(view: ServiceView) -> Iterator[Metric]:
    health = view.health
    yield by("version", "build_info", "Always 1.", {__version__: 1})
    yield one("source_up", "1 while the broker answers and the topic exists.", health.problem is None)
    yield one("data_losses_total", "Times that reading went on past deleted messages.", health.data_losses)
    labels = {row.partition: _label(row) for row in view.intake.partitions}
    lag = {labels.get(partition, partition): offsets for partition, offsets in health.lag.items()}
    yield by("partition", "consumer_lag_messages", "Offsets left to fetch.", lag)


def _load(view: ServiceView) -> Iterator[Metric]:
    intake, queue = view.intake, view.queue
    yield one("buffered_edges", "Edges in open windows or waiting for the watermark.", intake.buffered_edges)
    yield one("unconfirmed_edges", "Edges far ahead of their partition's clock.", intake.unconfirmed_edges)
    yield one("buffer_limit_edges", "Buffered edges at which new ones are skipped.", intake.buffer_limit)
    yield one("buffered_bytes", "Memory charged to held edges and their names.", intake.buffered_bytes)
    yield one(
        "buffer_limit_bytes", "Buffered bytes at which new edges are skipped.", intake.buffer_limit_bytes
    )
    yield one("node_names", "Node names held.", intake.node_names)
    yield one("queued_jobs", "Counting jobs under way.", queue.jobs)
    yield one("queue_capacity_jobs", "Jobs under way at which fetching pauses.", queue.capacity)
    yield one("workers", "Jobs that can run at once.", queue.workers)
    yield one("counting_seconds_total", "CPU time spent counting.", view.results.counting_seconds)
    yield one("sample_rate", "The share of the edges that each shift counts.", intake.sample_rate)


def _checkpoints(saved: CheckpointView) -> Iterator[Metric]:
    yield one("checkpoint_timestamp_seconds", "When the last checkpoint was written.", saved.written_at)
    yield one("checkpoint_age_seconds", "How long the oldest unsaved change has waited.", saved.age_seconds)
    yield one("checkpoint_size_bytes", "Size of the last checkpoint.", saved.size_bytes)
    yield one("checkpoint_failures_total", "Checkpoints that could not be written.", saved.failures)


def _label(row: PartitionView | ClockFault) -> str:
    return row.label or str(row.partition)
