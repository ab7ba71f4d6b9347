"""Writes the fixtures anew: `python -m tests.service.regenerate scrape` or `checkpoint`.

Once a version is released its checkpoint must stay as it is, since users have such files.
"""

import argparse
import gzip
import re
from dataclasses import replace
from pathlib import Path

from prometheus_client import CollectorRegistry, generate_latest

from motifstream.metrics.collector import ServiceCollector
from motifstream.metrics.views import CheckpointView, QueueView, ServiceView
from motifstream.sources.base import Health
from motifstream.state import codec
from tests.service.feeding import NOW, PLAN, feed, pipeline_for, snapshot_of

FIXTURES = Path(__file__).parent / "fixtures"
SCRAPE = FIXTURES / "scrape.txt"
CHECKPOINT = FIXTURES / "format-1.checkpoint.gz"

# By formula, so that no change in a random generator can part them from the checkpoint.
ROWS = [(f"host-{n * n % 5 % 3}", f"host-{7 + n // 2 % 11 % 3}")[:: 1 if n % 4 else -1] for n in range(3000)]
MESSAGES = [f"{a} {b} {1_700_000_000 + n / 8}".encode() for n, (a, b) in enumerate(ROWS)]
SAVED = 2000
# With every window counted, the fixtures outlast a change in how windows are sampled.
UNSAMPLED = replace(PLAN, sample_rate=1.0)


def saved_pipeline():
    pipeline = pipeline_for(UNSAMPLED)
    feed(pipeline, MESSAGES[:SAVED])
    return pipeline


def scrape():
    """Without the values that the machine, the version or the detector's tuning decide."""
    pipeline = saved_pipeline()
    feed(pipeline, [b"{oops", b"a a 1700000250", b"a b 1700000200"])
    views = pipeline.views(NOW)
    view = ServiceView(
        "edges", PLAN, Health(lag={0: 12}), *views, QueueView(1, 8, 2), CheckpointView(NOW, 4096, 2.5, 0)
    )
    registry = CollectorRegistry()
    registry.register(ServiceCollector(lambda: view))
    text = re.sub(r'version="[^"]*"', 'version="0"', generate_latest(registry).decode())
    text = re.sub(r"^(motifstream_(?:counting_|anomaly_score)\S*) .*", r"\1 0.0", text, flags=re.MULTILINE)
    return re.sub(r"(\d\.\d{6})\d+$", r"\1", text, flags=re.MULTILINE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fixture", choices=("scrape", "checkpoint"))
    if parser.parse_args().fixture == "scrape":
        SCRAPE.write_text(scrape())
    else:
        data = b"".join(codec.encode(snapshot_of(saved_pipeline())))
        CHECKPOINT.write_bytes(gzip.compress(data, mtime=0))
