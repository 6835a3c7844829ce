"""Real agents settle, and settle again. `stable` checks each outcome by brute force."""

import asyncio

import pytest

from agents.folder.private import driver_key
from agents.observing.driver import Driver
from broker.embedded import embedded_broker
from tests.cellpact.markets import market, operator, save
from tests.cluster import PATIENCE_S, Cluster, Mosquitto, stable
from tests.needs import CASES


@pytest.fixture(params=["embedded", "mosquitto"])
async def url(request, tmp_path):
    if request.param == "embedded":
        async with embedded_broker() as address:
            yield str(address)
    else:
        with Mosquitto(tmp_path) as broker:
            yield broker.url


async def test_five_settle_from_singletons_and_after_every_event(tmp_path, url):
    with Cluster(tmp_path / "five", url, str(CASES / "hour-history-trap.toml")) as cluster:
        async with cluster.start().observed() as (observer, driver):
            partitions = {(await stable(observer)).state.partition}
            for change in (
                {"no1": {"load": 1.0}},
                {"no2": {"price_per_kwh": 0.5}},
                {name: {"load": 1.0} for name in cluster.names},
            ):
                await driver.change(change, PATIENCE_S)
                partitions.add((await stable(observer)).state.partition)
            assert tuple((name,) for name in cluster.names) in partitions

            at_once = [
                {"no1": {"users.premium": 1}},
                {"no1": {"price_per_kwh": 0.3}},  # two senders race for one operator
                {"no3": {"load": 0.2}},
                {"no4": {"load": 0.1, "price_per_kwh": 0.24}},
            ]
            key = driver_key(cluster.directory)
            await asyncio.gather(*(Driver(observer, key).change(c, PATIENCE_S) for c in at_once))
            state = (await stable(observer)).state
            operators = [each.operator for each in map(state.declarations.get, cluster.names)]
            assert [each.users["premium"] for each in operators] == [1, 10, 2, 1, 10]
            assert [operators[i].price_per_kwh for i in (0, 1, 3)] == [0.3, 0.5, 0.24]
            assert len(state.partition) < 5
        await asyncio.to_thread(cluster.audit)


@pytest.mark.parametrize("names", [("a",), ("a", "Télé 2")], ids=len)
async def test_one_and_two_operators_work_too(tmp_path, url, names):
    scenario = save(tmp_path / "few.toml", market(*(operator(name, 3) for name in names)))
    with Cluster(tmp_path / "few", url, str(scenario)) as cluster:
        async with cluster.start().observed() as (observer, driver):
            assert (await stable(observer)).state.partition == (names,)
            await driver.change({name: {"load": 1.0} for name in names}, PATIENCE_S)
            assert (await stable(observer)).state.partition == tuple((name,) for name in names)
