"""Networks through the commands and the API."""

import json

import pytest

import cellpact as api
from tests.cellpact.markets import market, operator, save
from tests.needs import cellpact


def pair(load=0.1, **keys):
    """Amber's station can sleep on birch's, which saves 0.8 kW."""
    common = {"static_kw": 1, "load_kw": 0.5, "sleep_kw": 0.2, "max_load": 0.8, "load": load}
    common |= {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01}
    sleeper = {"name": "a1", "patches": [{"share": 1, "stand_ins": {"birch/b1": 1}}]}
    operators = [
        {"name": "amber", **common, "stations": [sleeper]},
        {"name": "birch", **common, "stations": [{"name": "b1"}]},
    ]
    return {"model": "network", "operators": operators, **keys}


def test_solve_shows_bills_and_who_pays_whom(tmp_path):
    printed = cellpact("solve", save(tmp_path / "a.toml", pair(synthetic=True))).stdout
    assert "synthetic" in printed
    assert "amber+birch, with a bill of 0.2800" in printed
    assert "Asleep: amber/a1" in printed
    assert "Power saved, kW: 0.800 (38.1%) against all on" in printed
    assert "amber pays birch 0.0900" in printed
    assert "Mbps" not in printed


@pytest.mark.slow
def test_workers_change_no_result():
    scenario = api.build_scenario(pair({"hours": [0, 8, 16], "values": [0.1, 0.1, 0.7]}))
    alone, spread = (api.run_study(scenario, workers=count) for count in (1, 2))
    assert 0 < alone.station_rows()[0]["asleep_percent"] < 100
    assert spread.to_dict() == alone.to_dict()
    assert spread.station_rows() == alone.station_rows()


@pytest.mark.parametrize("workers", [0, -1, 1.5])
def test_a_count_of_workers_that_makes_no_sense_is_refused(workers):
    with pytest.raises(api.InputError, match="workers must be a whole number"):
        api.run_study(api.build_scenario(pair()), workers=workers)


@pytest.mark.slow
def test_cities_adds_up_networks_and_leaves_out_the_other_model(tmp_path):
    save(tmp_path / "a.toml", pair(synthetic=True))
    save(tmp_path / "b.toml", pair())
    save(tmp_path / "c.toml", market(operator("amber", 1)))
    done = cellpact("cities", tmp_path, "--out", tmp_path / "out", "--json", expect=1)
    found = json.loads(done.stdout)
    assert found["total"]["kwh_all_on"] - found["total"]["kwh"] == pytest.approx(1.6)
    assert list(found["failed"]) == ["c"]
    assert "cannot be added to a network" in found["failed"]["c"]
    assert "mbps" not in done.stdout
    assert found["synthetic"]
    assert "Energy saved against all on" in (tmp_path / "out/report.html").read_text("utf-8")
