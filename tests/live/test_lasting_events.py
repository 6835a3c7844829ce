"""A station that is down, on real agents."""

import asyncio

import pytest

from tests.cluster import PATIENCE_S, Cluster
from tests.live.wires import tap
from tests.needs import CASES, cellpact

pytestmark = pytest.mark.slow


async def test_a_host_stays_down_through_a_restart_and_a_recovery(tmp_path, mosquitto):
    with Cluster(tmp_path / "c", mosquitto.url, str(CASES / "network-group.toml")) as cluster:

        async def run(*args, **options):
            return await asyncio.to_thread(cellpact, *args, *cluster.options, **options)

        async def declared_anew(observer):
            last = observer.view().state.version_of("b")
            cluster.start("b")
            view = await observer.until(
                lambda v: v.settled and not v.state.suspended and v.state.version_of("b") > last,
                PATIENCE_S,
            )
            assert view.state.version_of("b") > last
            return view.state.declarations["b"]

        async with cluster.start().observed() as (observer, _), tap(mosquitto, cluster) as wire:
            await wire.hear("stations/a", lambda sent: not sent.body.stations[0].on)
            refused = await run("inject", "b", "down.west=2", expect=2)
            assert "down.west must be 0 or 1" in refused.stderr
            assert "Woke: a/mid" in (await run("inject", "b", "down.west=1")).stdout
            await wire.hear("stations/a", lambda sent: sent.body.stations[0].on)
            await wire.hear(
                "stations/b",
                lambda sent: sent.body.stations[0].on and not sent.body.stations[0].carries,
            )

            cluster.kill("b")
            assert (await declared_anew(observer)).lasting == {"down.west": 1}
            cluster.kill("b")
            await run("recover", "b")
            assert (await declared_anew(observer)).lasting == {"down.west": 1}

            await run("inject", "b", "down.west=0")
            await wire.hear("stations/a", lambda sent: not sent.body.stations[0].on)
        cluster.audit()
