"""Builds Prometheus metric families from plain values.

A name that ends in `_total` makes a counter, and any other a gauge. A value of None gives no sample.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from motifstream.formats.safe_text import terminal_text

PREFIX = "motifstream_"


def one(name: str, meaning: str, value: float | None) -> Metric:
    """Return a family with a single unlabelled sample."""
    return by_each((), name, meaning, {(): value})


def by(label: str, name: str, meaning: str, values: Mapping[Any, float | None]) -> Metric:
    """Return a family with one label, and a sample for each key of `values`."""
    return by_each((label,), name, meaning, {(key,): value for key, value in values.items()})


def by_each(labels: Sequence[str], name: str, meaning: str, values: Mapping[Any, float | None]) -> Metric:
    """Return a family with several labels. Each key of `values` is a tuple with a value for each of them.

    A label may hold a name from the network and travels on to notifications, so its control characters are
    spelled out. If that makes two keys equal, the first wins, since a series must not come twice.
    """
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(PREFIX + name, meaning, labels=labels)
    samples: dict[tuple[str, ...], float] = {}
    for key, value in values.items():
        if value is not None:
            samples.setdefault(tuple(terminal_text(str(part)) for part in key), float(value))
    for key, value in samples.items():
        family.add_metric(key, value)
    return family
