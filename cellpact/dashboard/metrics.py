"""The cluster's metrics for Prometheus, which the dashboard serves at `/metrics`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from agents.observing.observer import Observer
from agents.observing.view import Condition
from agents.runtime.prometheus import counter, gauge

_SETTLE_BUCKETS_S = (0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0)


class Metrics(Collector):
    """Reads the metrics from the observer at each scrape, so that a scrape never solves anything.

    The dashboard keeps two attributes up to date: `settle_seconds`, and `operators`, which holds
    the operators of the newest picture.
    """

    def __init__(self, observer: Observer) -> None:
        self.operators: Sequence[Mapping[str, Any]] = ()
        self.settle_seconds = Histogram(
            "cellpact_settle_seconds",
            "Time from unrest to the next outcome.",
            buckets=_SETTLE_BUCKETS_S,
            registry=None,
        )
        self._observer = observer
        self._registry = CollectorRegistry()
        self._registry.register(self)

    def exposition(self) -> bytes:
        """Return all the metrics in Prometheus's text format."""
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        yield from self._of_the_cluster()
        yield from self._of_the_stations()
        yield from self._of_the_agents()
        for family in self.settle_seconds.collect():
            # The library adds the histogram's time of creation, which is not one of our metrics.
            family.samples = [each for each in family.samples if not each.name.endswith("_created")]
            yield family

    def _of_the_cluster(self) -> Iterator[Metric]:
        view, names = self._observer.view(), self._observer.roster.names
        conditions = [(each, each == view.condition) for each in get_args(Condition)]
        yield gauge("condition", "1 for the cluster's present condition.", conditions, "condition")
        yield gauge("warnings", "Troubles that need a person.", [(len(view.warnings),)])
        yield gauge("ledger_entries", "The ledger's length.", [(view.version,)])
        yield counter("shifts", "Shifts in the ledger.", [(view.state.shifts,)])
        answering = [(name, name in view.answering) for name in names]
        yield gauge("operator_up", "1 if the agent answers.", answering, "operator")
        suspended = [(name, name in view.state.suspended) for name in names]
        meaning = "1 if the ledger has the operator suspended."
        yield gauge("operator_suspended", meaning, suspended, "operator")
        refused = self._observer.refused.items()
        meaning = "Messages the dashboard refused."
        yield counter("observer_refused_messages", meaning, refused, "reason")

    def _of_the_stations(self) -> Iterator[Metric]:
        for name, meaning, key in (
            ("stations", "An operator's stations.", "station_count"),
            ("stations_asleep", "Those of them that sleep.", "asleep"),
            ("power_kw", "What its stations draw.", "kw"),
        ):
            yield self._by_operator(name, meaning, key)
        if any("cell_count" in each for each in self.operators):
            yield self._by_operator("cells", "An operator's cells.", "cell_count")
            yield self._by_operator("cells_asleep", "Those of them that sleep.", "cells_asleep")

    def _by_operator(self, name: str, meaning: str, key: str) -> Metric:
        rows = [(each["name"], each[key]) for each in self.operators if each[key] is not None]
        return gauge(name, meaning, rows, "operator")

    def _of_the_agents(self) -> Iterator[Metric]:
        counters = {name: beat.counters for name, beat in self._observer.beats.items()}
        for name, meaning, field in (
            ("solves", "MILPs an agent solved.", "solves"),
            ("messages_sent", "Messages an agent sent.", "sent"),
            ("lock_waits", "Times an agent waited for the lock.", "lock_waits"),
            ("lock_wait_seconds", "Time an agent waited for the lock.", "lock_waited_s"),
        ):
            rows = [(operator, getattr(own, field)) for operator, own in counters.items()]
            yield counter(name, meaning, rows, "operator")
        refused = [
            (operator, reason, count)
            for operator, own in counters.items()
            for reason, count in own.refused.items()
        ]
        meaning = "Messages an agent refused."
        yield counter("refused_messages", meaning, refused, "operator", "reason")
