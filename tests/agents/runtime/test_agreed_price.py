"""A running cluster under an agreed price."""

import pytest

from agents.folder.lineage import Lineage
from agents.folder.private import LEDGER_FILE
from agents.ledger.entries import read_record
from agents.observing.audit import audited
from shared.errors import CellpactError
from tests.agents.runtime.test_process import agents
from tests.cellpact.markets import market, operator, save
from tests.cluster import PATIENCE_S, Mosquitto, stable


@pytest.mark.slow
async def test_the_price_in_force_follows_the_slots_and_no_event(tmp_path):
    members = (
        operator(name, 2, price_per_kwh=own) for name, own in zip("abc", (1, 2, 3), strict=True)
    )
    table = {"00:00": 0.1, "01:30": 0.3}
    path = save(tmp_path / "scenario.toml", market(*members, agreed_price_per_kwh=table))
    folder = tmp_path / "cluster"
    with Mosquitto(tmp_path) as broker:
        async with agents(folder, broker, path) as (cluster, _), cluster.observed() as both:
            observer, driver = both
            assert (await stable(observer)).state.price == 0.1
            assert (await driver.go_to(1, PATIENCE_S)).state.price == 0.2
            with pytest.raises(CellpactError, match="agreed on one price"):
                await driver.change({"a": {"price_per_kwh": 0.1}}, PATIENCE_S)
            assert (await driver.go_to(2, PATIENCE_S)).state.price == 0.3
    sound = audited(folder / "a" / LEDGER_FILE, Lineage(folder, "a"))
    assert {0.1, 0.2} <= {read_record(each.certified.entry).state.price for each in sound}
