"""Builds Prometheus metrics from rows of figures, for an agent and for the dashboard."""

from collections.abc import Iterable, Sequence
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def gauge(name: str, meaning: str, rows: Iterable[Sequence[Any]], *labels: str) -> Metric:
    return _filled(GaugeMetricFamily(f"cellpact_{name}", meaning, labels=labels), rows)


def counter(name: str, meaning: str, rows: Iterable[Sequence[Any]], *labels: str) -> Metric:
    return _filled(CounterMetricFamily(f"cellpact_{name}_total", meaning, labels=labels), rows)


def _filled(
    family: GaugeMetricFamily | CounterMetricFamily, rows: Iterable[Sequence[Any]]
) -> Metric:
    """Add a sample for each row, which holds the values of the labels and then the number."""
    for *label_values, number in rows:
        family.add_metric(label_values, number)
    return family
