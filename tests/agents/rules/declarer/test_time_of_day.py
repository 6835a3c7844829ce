"""Operators whose folders `keygen --no-wall-clock` has made."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from agents.folder.enrolment import assemble_roster, init_cluster
from agents.folder.private import identity_of
from agents.folder.public import read_roster
from cellpact.cli.deploy import keygen
from scenarios import load
from tests.agents.rules.declarer.rig import Rig
from tests.cellpact import markets
from tests.scenarios.networks.keys import operator

TOKYO = "Asia/Tokyo"
TARIFFS = {
    "price_per_kwh": {"07:00": 0.3, "22:00": 0.1},
    "carbon_kg_per_kwh": {"00:00": 0.2, "11:00": 0.05},
}


def at(time, day=5):
    moment = datetime.fromisoformat(f"2027-03-{day:02}T{time}")
    return moment.replace(tzinfo=ZoneInfo(TOKYO)).timestamp()


def scenario(folder, hours=None, **keys):
    """One night-only station. With `hours`, its load is a trace that long, which starts at 0.1."""
    traffic = {}
    if hours:
        rows = (f"{t * hours / 2},{0.1 + 0.4 * t}" for t in range(2))
        (folder / "load.csv").write_text("\n".join(["hour,load", *rows]))
        traffic = {"load": {"file": "load.csv", "column": "load"}}
    own = operator(
        "a", stations=[{"name": "s", "sleep_hours": "23:00-06:00"}], **TARIFFS, **traffic
    )
    return markets.save(folder / "scenario.toml", {"model": "network", "operators": [own], **keys})


def enrolled(path, timezone=TOKYO):
    folder = path.parent / "cluster"
    keygen(str(path), "a", folder, wall_clock=False, timezone=timezone)
    if not (folder / "roster.toml").exists():
        assemble_roster(folder, [folder / "a.card.toml"])
    return identity_of(folder, read_roster(folder), "a")


def figures(rig):
    return rig.operator.kept_on, rig.operator.price_per_kwh, rig.operator.carbon_kg_per_kwh


NOON, NIGHT = ((0,), 0.3, 0.05), ((), 0.1, 0.2)


@pytest.mark.parametrize(
    "keys",
    [{}, {"step_hours": 24}, {"hours": 1}, {"hours": 36}],
    ids=["constant loads", "a slot of a day", "a period of an hour", "a day and a half"],
)
def test_tariffs_and_sleep_hours_follow_the_time_of_day_and_loads_do_not(tmp_path, keys):
    rig = Rig(enrolled(scenario(tmp_path, **keys)), at("11:49"))
    loads = rig.operator.loads
    assert figures(rig) == NOON
    for day in 6, 7, 8:
        rig.wait_until(at("05:59", day))
        assert figures(rig) == NIGHT
        rig.wait_until(at("06:00", day))
        assert figures(rig) == ((0,), 0.1, 0.2)
    assert (rig.operator.loads, rig.declared.hour, rig.declared.starts) == (loads, 0, "")
    assert rig.declarer.heartbeat_part(rig.now)["wall_time"] is None


@pytest.mark.parametrize("hours", [None, 36])
def test_a_folder_with_no_timetable_takes_them_from_its_slots(tmp_path, hours):
    identity = enrolled(scenario(tmp_path, hours))
    rig = Rig(replace(identity, traffic=replace(identity.traffic, timetable=None)), at("11:49"))
    for day in 6, 7, 8:
        assert figures(rig) == NOON
        rig.wait_until(at("03:00", day))
        assert figures(rig) == NIGHT
        rig.wait_until(at("11:49", day))


def test_injected_figures_stay_and_an_hour_with_no_change_is_not_declared(tmp_path):
    rig = Rig(enrolled(scenario(tmp_path)), at("11:49"))
    rig.inject({"load": 0.7, "price_per_kwh": 0.9})
    version = rig.declared.version
    rig.wait_until(at("22:30"))
    assert rig.declared.version == version
    rig.wait_until(at("03:00", day=6))
    assert (rig.operator.loads, *figures(rig)) == ((0.7,), (), 0.9, 0.2)


def test_the_papers_model_follows_its_tariff(tmp_path):
    path = markets.save(tmp_path / "s.toml", markets.market(markets.operator("a", 3, **TARIFFS)))
    rig = Rig(enrolled(path), at("11:49"))
    rig.inject({"users.premium": 5})
    assert rig.operator.price_per_kwh == 0.3
    rig.wait_until(at("22:00"))
    assert (rig.operator.price_per_kwh, rig.operator.users) == (0.1, {"premium": 5})


def test_an_operator_may_name_its_zone_where_the_roster_has_none(tmp_path):
    path = scenario(tmp_path)
    assert enrolled(path, None).zone is None
    enrolled(path, TOKYO)
    assert enrolled(path, None).zone == ZoneInfo(TOKYO)


def test_a_simulation_stays_in_its_slot(tmp_path):
    folder = tmp_path / "cluster"
    init_cluster(folder, load(scenario(tmp_path)).timeline())
    rig = Rig(identity_of(folder, read_roster(folder), "a"), at("11:49"))
    rig.wait_until(at("12:49"))
    assert figures(rig) == NIGHT
