"""What a long life asks of real agents: bills, archives, a long absence and a lie."""

import asyncio
import csv
import json
import shutil
from datetime import UTC, datetime

import pytest
import tomli_w

from agents.folder.private import LEDGER_FILE
from agents.rules.billing.guest import AHEAD_S
from broker.presence import DEFAULT_HOLD_S
from tests.cellpact.markets import market, operator, traced
from tests.cluster import PATIENCE_S, Cluster, eventually, stable
from tests.live.test_run import outcomes
from tests.live.test_troubles import status, trio
from tests.needs import cellpact

pytestmark = pytest.mark.slow


def statement(name, directory, *args):
    return json.loads(cellpact("statement", name, "--dir", directory, "--json", *args).stdout)


@pytest.mark.parametrize(("step_hours", "hours"), [(1, 24), (0.25, 2)])
def test_a_statement_is_each_slots_transfers_times_its_length(tmp_path, step_hours, hours):
    loads = {name: [0.1 + 0.2 * (slot % 4) for slot in range(8)] for name in "abc"}
    scenario, folder = traced(tmp_path, loads, step_hours), tmp_path / "cluster"
    scenario.write_text(f"step_hours = {step_hours}\n{scenario.read_text()}")
    lines = outcomes("paper-3" if hours == 24 else scenario, f"--hours=0:{hours}", "--dir", folder)
    first, *others = (statement(name, folder) for name in lines[0]["operators"])
    assert all(each == first for each in others)
    assert (first["from"], first["to"], first["final"]) == (0, hours, True)
    assert first["payments"]
    for name, totals in first["operators"].items():
        owed = sum(line["operators"][name]["transfer"] * step_hours for line in lines)
        assert totals["transfer"] == pytest.approx(owed, abs=1e-6)
    second = statement(name, folder, "--from", 1, "--to", 2, "--csv", tmp_path / "s.csv")
    owed = sum(e["operators"][name]["transfer"] * step_hours for e in lines if 1 <= e["hour"] < 2)
    assert second["operators"][name]["transfer"] == pytest.approx(owed, abs=1e-6)
    with (tmp_path / "s.csv").open(encoding="utf-8-sig") as file:
        assert {row["hash"] for row in csv.DictReader(file)} == {second["hash"]}


async def test_real_time_is_billed_but_not_while_the_broker_is_down(tmp_path, mosquitto):
    names = ("a", "b", "c")
    for name in names:
        one = operator(name, 2) | {"price_per_kwh": 0.1 + names.index(name) / 20}
        (tmp_path / "s.toml").write_text(tomli_w.dumps(market(one)))
        cellpact("keygen", tmp_path / "s.toml", name, "--dir", tmp_path, "--timezone", "UTC")
    cellpact("roster", *tmp_path.glob("*.card.toml"), "--dir", tmp_path)

    async def moment(seconds):
        await asyncio.sleep(seconds)
        return datetime.now(UTC).isoformat()

    with Cluster(tmp_path, mosquitto.url).start() as cluster:
        async with cluster.observed() as (observer, _):
            await stable(observer)
            start, shared = await moment(0), await moment(5)
            mosquitto.kill()
            # A host that is killed bills its last stored receipts, which outlast a confirmation.
            down, up = await moment(DEFAULT_HOLD_S + AHEAD_S + 0.1), await moment(1)
            cluster.kill()
            mosquitto.start()
            cluster.start()  # each then declares, which closes the time before
            eventually(lambda: all(statement(n, tmp_path, "--to", up)["final"] for n in names))
    sharing = [statement(name, tmp_path, "--from", start, "--to", shared) for name in names]
    assert len({each["hash"] for each in sharing}) == 1
    assert {payment["to"] for payment in sharing[0]["payments"]} == {"a"}
    outage = statement("a", tmp_path, "--from", down, "--to", up)
    assert not outage["payments"]
    assert outage["operators"]["b"]["hours_unbilled"] > 0


async def test_a_member_that_was_away_for_a_month_catches_up_from_archives(tmp_path, mosquitto):
    with trio(tmp_path, mosquitto).start() as cluster:
        async with cluster.observed() as (observer, driver):
            await stable(observer)
            cluster.kill("c")
            await stable(observer, "c")
            for hour in range(31 * 24):
                await driver.change({"a": {"load": 0.1 + hour % 2 / 10}}, PATIENCE_S)
            cluster.start("c")
            await stable(observer)
        assert len(list((cluster.directory / "a" / "archive").iterdir())) >= 2
        eventually(lambda: len(list((cluster.directory / "c" / "archive").glob("0*"))) >= 2)
        assert len(cluster.audit()) > 31 * 24
    folder = cluster.directory
    assert "agrees" in cellpact("audit", "c", "--against", "a", "--dir", folder).stdout
    min((folder / "a" / "archive").iterdir()).unlink()
    assert "--first 256" in cellpact("audit", "a", "--dir", folder, expect=1).stderr
    cellpact("audit", "a", "--dir", folder, "--first", 256)


async def fork(cluster, mosquitto, copy):
    """b takes the ledger one way with a, and then from a copy of its folder another way with c."""
    folder = cluster.directory / "b"
    shutil.copytree(folder, copy)
    for honest, absent in ("ac", "ca"):
        cluster.start(honest, "b")
        async with cluster.observed() as (observer, _):
            await stable(observer, absent)
        cluster.kill()
        mosquitto.kill()
        mosquitto.start()
        shutil.rmtree(folder)
        shutil.copytree(copy, folder)


async def test_a_member_that_votes_on_two_ledgers_stops_the_cluster(tmp_path, mosquitto):
    with trio(tmp_path, mosquitto) as cluster:
        folder = cluster.directory
        await fork(cluster, mosquitto, tmp_path / "copy")
        cellpact("audit", "a", "--dir", folder)
        other = folder / "c" / LEDGER_FILE
        compared = cellpact("audit", "a", "--against", other, "--dir", folder, expect=1)
        assert "the ledger has forked" in compared.stderr
        cluster.start("a", "c")
        eventually(lambda: all("has forked" in cluster.log(name) for name in "ac"))
        cluster.kill("c", "a")
        cluster.start("a")  # alone, from what it has stored
        eventually(lambda: cluster.log("a").count("has forked") > 1)
        told = await status(cluster, "--json")
    assert "has forked" in told
    assert not json.loads(told)["stable"]
    proof = json.loads(cellpact("audit", "c", "--dir", folder, "--json", expect=1).stdout)
    assert proof["fork"]
    assert set(proof["accused"]) <= {"b"}
