"""An agent's own health check and metrics, asked over HTTP while its peers come and go."""

import asyncio

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families
from structlog.testing import capture_logs

import scenarios
from agents.folder.enrolment import init_cluster
from agents.folder.public import read_roster
from agents.runtime.process import run_agent
from agents.runtime.serving import listen
from broker.address import parse_address
from shared.errors import CellpactError
from tests.agents.conftest import STORED
from tests.agents.runtime.test_process import stop, until
from tests.cluster import PATIENCE_S, Mosquitto, free_port


def start(folder, name, url, metrics_at=None):
    init_cluster(folder, scenarios.load(str(STORED / "v2.toml")).timeline())
    work = run_agent(folder, name, parse_address(url), 0, None, metrics_at)
    return asyncio.create_task(work)


def names_in(folder):
    init_cluster(folder, scenarios.load(str(STORED / "v2.toml")).timeline())
    return read_roster(folder).names


async def health_when(client, wanted):
    async with asyncio.timeout(PATIENCE_S):
        while True:
            async with client.get("/healthz") as response:
                if wanted(body := await response.json()):
                    return response.status, body
            await asyncio.sleep(0.02)


async def figures(client):
    async with client.get("/metrics") as response:
        families = text_string_to_metric_families(await response.text())
    return {s.name.removeprefix("cellpact_agent_"): s.value for f in families for s in f.samples}


async def test_the_health_check_follows_the_broker_and_the_majority(tmp_path):
    folder, broker = tmp_path / "cluster", Mosquitto(tmp_path)
    first, *others = names_in(folder)
    with capture_logs() as logs:
        tasks = [start(folder, first, broker.url, ("127.0.0.1", 0))]
        (url,) = await until(lambda: [line["url"] for line in logs if "url" in line])
        async with aiohttp.ClientSession(url.removesuffix("metrics")) as client:
            status, body = await health_when(client, lambda body: "refused" in str(body))
            assert (status, body["faults"][1:]) == (503, ["no majority hears it"])
            alone = await figures(client)
            assert (alone["healthy"], alone["connected"], alone["fail_safe"]) == (0, 0, 1)

            with broker:
                tasks += [start(folder, name, broker.url) for name in others]
                status, body = await health_when(client, lambda body: body["healthy"])
                assert (status, body["faults"]) == (200, [])
                well = await figures(client)
                assert (well["connected"], well["stations_down"]) == (1, 0)
                assert well["ledger_entries"] > 0
                assert "feed_age_seconds" not in well
            status, body = await health_when(client, lambda body: not body["healthy"])
            assert status == 503
        await stop(*tasks)


async def test_a_port_that_is_taken_is_named_with_its_option(tmp_path):
    with listen("127.0.0.1", 0, "the test") as taken:
        at = taken.getsockname()
        agent = start(tmp_path, names_in(tmp_path)[0], f"mqtt://127.0.0.1:{free_port()}", at)
        with pytest.raises(CellpactError, match=f"port {at[1]}: .* another --metrics-port"):
            await agent
