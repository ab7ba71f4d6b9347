"""The JSON of /api/status. It is made from the view alone, which holds no secrets."""

from dataclasses import asdict
from typing import Any

from motifstream.units import SECOND
from motifstream.version import __version__
from motifstream.views import ServiceView


def status_of(view: ServiceView) -> dict[str, Any]:
    return {
        "version": __version__,
        "settings": _settings(view),
        "stream": _stream(view),
        "motifs": [estimate.as_dict() for estimate in view.results.estimates],
        "detection": view.results.detection,
    }


def _settings(view: ServiceView) -> dict[str, Any]:
    plan = view.plan
    return {
        "source": view.source,
        "delta_seconds": plan.delta_ns / SECOND,
        "window_seconds": plan.window_ns / SECOND,
        "ties": plan.ties,
        "estimator": plan.estimator,
        "shifts": plan.grids,
        "seed": plan.seed,
    }


def _stream(view: ServiceView) -> dict[str, Any]:
    intake, health = view.intake, view.health
    return {
        "ready": health.problem is None,
        "problem": health.problem,
        "unreadable": intake.unreadable,
        "format": intake.format,
        "messages": intake.messages,
        "records": intake.records,
        "edges": intake.edges,
        "skipped": intake.skipped,
        "watermark": intake.watermark,
        "next_window_close": intake.next_window_close,
        "lateness_seconds": intake.lateness_seconds,
        "buffered_edges": intake.buffered_edges,
        "unconfirmed_edges": intake.unconfirmed_edges,
        "buffer_limit": intake.buffer_limit,
        "buffered_bytes": intake.buffered_bytes,
        "buffer_limit_bytes": intake.buffer_limit_bytes,
        "windows_counted": view.results.windows_counted,
        "windows_skipped": view.results.windows_skipped,
        "sample_rate": intake.sample_rate,
        "queued_jobs": view.queue.jobs,
        "lag": sum(health.lag.values()) if health.lag else None,
        "checkpoint_age_seconds": view.checkpoints.age_seconds if view.checkpoints else None,
        "partitions": [asdict(row) | {"lag": health.lag.get(row.partition)} for row in intake.partitions],
        "clock_faults": [asdict(fault) for fault in intake.clock_faults],
    }
