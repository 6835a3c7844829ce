"""A payer tries to erase its bill, on real processes."""

import asyncio
import json
from datetime import UTC, datetime

import pytest
import tomli_w

from tests.cellpact.markets import market, operator
from tests.cluster import PATIENCE_S, Cluster, eventually, stable
from tests.live.test_year import statement
from tests.needs import cellpact

pytestmark = pytest.mark.slow

SLEPT_S = 7


async def test_a_payer_that_recovers_before_it_declares_is_billed_and_named(tmp_path, mosquitto):
    names = ("a", "b", "c")
    for place, name in enumerate(names):
        one = operator(name, 2) | {"price_per_kwh": 0.1 + place / 20}
        (tmp_path / "s.toml").write_text(tomli_w.dumps(market(one, hold_seconds=10)))
        cellpact("keygen", tmp_path / "s.toml", name, "--dir", tmp_path, "--timezone", "UTC")
    cellpact("roster", *tmp_path.glob("*.card.toml"), "--dir", tmp_path)

    with Cluster(tmp_path, mosquitto.url).start() as cluster:
        async with cluster.observed() as (observer, _):
            await stable(observer)

            def run_of(name):
                release = observer.beats[name].release
                return next((run.start, release.at) for run in release.runs if not run.end)

            def have_slept(_):
                guests = [name for name in "bc" if observer.beats[name].receipts]
                return len(guests) == 2 and all(b - a > SLEPT_S + 1 for a, b in map(run_of, guests))

            assert have_slept(await observer.until(have_slept, PATIENCE_S))
            end = int(run_of("c")[1])
            cluster.kill("c")
            await asyncio.to_thread(cellpact, "recover", "c", *cluster.options)
            cluster.kill()
            cluster.start()  # each then declares, which closes the time before

        first, last = (datetime.fromtimestamp(t, UTC).isoformat() for t in (end - SLEPT_S, end))
        period = "--from", first, "--to", last
        eventually(lambda: all(statement(name, tmp_path, *period)["final"] for name in names))
    bill, *others = (statement(name, tmp_path, *period) for name in names)
    assert all(each == bill for each in others)
    assert {(each["from"], each["to"]) for each in bill["payments"]} == {("b", "a"), ("c", "a")}
    assert bill["operators"]["c"]["hours_shared"] * 3600 == pytest.approx(SLEPT_S)
    assert bill["unattested"] == {"c": [[first, last]]}
    assert "c failed to attest 7 s" in cellpact("statement", "a", "--dir", tmp_path, *period).stdout
    assert json.loads(cellpact("audit", "a", "--dir", tmp_path, "--json").stdout)["hash"]
