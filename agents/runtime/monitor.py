"""An agent's own `/metrics` and `/healthz`, which need neither the broker nor the dashboard.

Both are answered in the agent's event loop, from its present state. So an agent that hangs does not
answer, and one that answers cannot give old news.
"""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from agents.rules.health import Health
from agents.runtime.log import Log
from agents.runtime.prometheus import CONTENT_TYPE, counter, gauge
from agents.runtime.serving import listen, serving, url_of


@asynccontextmanager
async def serve_monitor(name: str, log: Log, host: str, port: int) -> AsyncIterator[None]:
    """Serve what the log knows of the named operator's agent, while the block lasts."""
    monitor, app = _Monitor(name, log), web.Application()
    app.add_routes([web.get("/metrics", monitor.metrics), web.get("/healthz", monitor.health)])
    with listen(host, port, "the agent's metrics", "--metrics-") as listener:
        async with serving(app, listener):
            log.serving(url_of(listener) + "metrics")
            yield


class _Monitor(Collector):
    def __init__(self, name: str, log: Log) -> None:
        self._name, self._log = name, log
        self._registry = CollectorRegistry()
        self._registry.register(self)

    async def health(self, _: web.Request) -> web.Response:
        """Answer 200 only while the agent takes part and follows the plan."""
        health = self._log.health()
        faults = self._faults(health)
        body = {"healthy": not faults, "faults": faults, "warnings": _warnings(health)}
        return web.json_response(body, status=503 if faults else 200)

    async def metrics(self, _: web.Request) -> web.Response:
        body = generate_latest(self._registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})

    def collect(self) -> Iterator[Metric]:
        health = self._log.health()
        figures: list[tuple[str, str, float | None]] = [
            ("healthy", "1 if /healthz answers 200.", not self._faults(health)),
            ("connected", "1 if the broker is connected.", self._log.broker_trouble is None),
            (
                "fail_safe",
                "1 if every station is on, whatever the plan.",
                not health or health.fail_safe,
            ),
            ("warnings", "Troubles that need a person.", len(_warnings(health))),
        ]
        if health:
            figures += [
                ("has_quorum", "1 if it holds a majority's leases.", health.has_quorum),
                ("suspended", "1 if the others plan without it.", health.suspended),
                ("ledger_entries", "The length of its ledger.", health.ledger_entries),
                ("stations_down", "Stations that cannot serve.", health.stations_down),
                ("stations_stale", "Stations whose figures are too old.", health.stations_stale),
                ("feed_age_seconds", "The age of the feed's newest figure.", health.feed_age_s),
                ("unbilled_seconds", "Time that is not in the ledger yet.", health.unbilled_s),
            ]
            switches = [(self._name, health.switches)]
            yield counter("agent_switches", "Radios told to wake or sleep.", switches, "operator")
        for name, meaning, figure in figures:
            if figure is not None:
                yield gauge(f"agent_{name}", meaning, [(self._name, figure)], "operator")

    def _faults(self, health: Health | None) -> list[str]:
        """Return why the agent is not doing its job. With no `health`, it has not begun to vote."""
        log, faults = self._log, []
        if log.broker_trouble is not None:
            faults.append(f"the broker cannot be reached: {log.broker_trouble or 'connecting'}")
        if log.disk_trouble:
            faults.append(log.disk_trouble)
        if log.absence:
            faults.append(log.absence)
        elif not health:
            faults.append("it is starting, or recovering its ledger")
        elif health.suspended:
            faults.append("it is suspended")
        elif not health.has_quorum:
            faults.append("no majority hears it")
        elif health.fail_safe:
            faults.append("it is failing safe, with every station on")
        return faults


def _warnings(health: Health | None) -> list[str]:
    """Return what needs a person, although the agent itself may be working."""
    if not health:
        return []
    counts = {"down": health.stations_down, "with stale figures": health.stations_stale}
    return [*health.notices, *(f"stations {what}: {n}" for what, n in counts.items() if n)]
