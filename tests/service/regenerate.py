"""Writes the golden scrape anew: `python -m tests.service.regenerate`."""

import re
from dataclasses import replace
from pathlib import Path

from prometheus_client import CollectorRegistry, generate_latest

from motifstream.detection.alerting import HostAlert
from motifstream.metrics.collector import ServiceCollector
from motifstream.sources.base import Health
from motifstream.views import CheckpointView, ClockFault, QueueView, ServiceView
from tests.service.feeding import NOW, PLAN, feed, pipeline_for

FIXTURES = Path(__file__).parent / "fixtures"
SCRAPE = FIXTURES / "scrape.txt"

# By formula, so that no change in a random generator can part them from the checkpoint.
ROWS = [(f"host-{n * n % 5 % 3}", f"host-{7 + n // 2 % 11 % 3}")[:: 1 if n % 4 else -1] for n in range(3000)]
MESSAGES = [f"{a} {b} {1_700_000_000 + n / 8}".encode() for n, (a, b) in enumerate(ROWS)]
SAVED = 2000
# With every window counted, the fixtures outlast a change in how windows are sampled.
UNSAMPLED = replace(PLAN, sample_rate=1.0)
HOST = HostAlert("10.0.0.5", {"fan-out": 2.5}, "3f9c0a1b2d4e5f60", "fan-out from 10.0.0.5: 254 peers")
CLOCK_FAULT = ClockFault(0, "10.1.1.1", "late", -42.0, 1, "give --lateness 1m")


def saved_pipeline():
    pipeline = pipeline_for(UNSAMPLED)
    feed(pipeline, MESSAGES[:SAVED])
    return pipeline


def view_of(pipeline, **results):
    """The pipeline as the service would show it, with these fields of its results replaced."""
    intake, shown = pipeline.views(NOW)
    queue, saved = QueueView(1, 8, 2), CheckpointView(NOW, 4096, 2.5, 0)
    return ServiceView("edges", PLAN, Health(lag={0: 12}), intake, replace(shown, **results), queue, saved)


def scrape_of(view, external_url=None):
    registry = CollectorRegistry()
    registry.register(ServiceCollector(lambda: view, external_url))
    return generate_latest(registry).decode()


def scrape():
    """Without the values that the machine, the version or the detector's tuning decide."""
    pipeline = saved_pipeline()
    feed(pipeline, [b"{oops", b"a a 1700000250", b"a b 1700000200"])
    view = view_of(pipeline, hosts=[HOST])
    view = replace(view, intake=replace(view.intake, clock_faults=[CLOCK_FAULT]))
    text = re.sub(r'version="[^"]*"', 'version="0"', scrape_of(view, "https://example.com/motifs/"))
    unsteady = r"^(motifstream_(?:counting_|anomaly_score|unattributed_)\S*) .*"
    text = re.sub(unsteady, r"\1 0.0", text, flags=re.MULTILINE)
    return re.sub(r"(\d\.\d{6})\d+$", r"\1", text, flags=re.MULTILINE)


if __name__ == "__main__":
    SCRAPE.write_text(scrape())
