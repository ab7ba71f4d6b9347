"""Metric families from plain values. A name that ends in `_total` makes a counter, and None no sample."""

from collections.abc import Mapping
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

PREFIX = "motifstream_"


def one(name: str, meaning: str, value: float | None) -> Metric:
    return _family(name, meaning, [], {(): value})


def by(label: str, name: str, meaning: str, values: Mapping[Any, float | None]) -> Metric:
    return _family(name, meaning, [label], {(str(key),): value for key, value in values.items()})


def _family(name: str, meaning: str, labels: list[str], values: Mapping[Any, float | None]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(PREFIX + name, meaning, labels=labels)
    for key, value in values.items():
        if value is not None:
            family.add_metric(key, float(value))
    return family
