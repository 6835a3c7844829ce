"""`cellpact advise` and `cellpact.advise`, on networks that can be worked out by hand."""

import json

import numpy as np
import pytest

import cellpact as api
from scenarios import lazy_network
from tests.cellpact.markets import market, operator, save
from tests.cellpact.networks import avenue, street
from tests.needs import cellpact

YEAR = 8760


def quiet(*, partner=True, **operator_keys):
    """The avenue on one quiet day. A cell that sleeps saves 0.75 kW, at 0.2 for a kWh."""
    data = avenue((0.04,), partner=partner) | {"step_hours": 6}
    return data | {"operators": [each | operator_keys for each in data["operators"]]}


def advise(data, name="amber", **options):
    return api.advise(api.build_scenario(data), name, **{"ranges": False} | options).to_dict()


def saving(kw, fee=0.0, share=1.0):
    money = YEAR * share * (0.2 * kw - fee)
    return pytest.approx({"money": money, "kwh": YEAR * kw, "co2_kg": YEAR * kw * 0.1})


def test_the_year_in_three_steps():
    found = advise(quiet(), setup_cost=1000)
    assert found["period_hours"] == 24
    assert found["all_on"] == saving(6)
    assert found["own_bands"] == saving(3 * 0.75)
    assert found["alone"] == saving(0.75)
    assert found["sharing"] == saving(0.75, fee=0.02, share=0.5)
    assert found["payback_years"] == pytest.approx(1000 / (YEAR * 0.065))


def test_a_partner_row_says_what_each_gains_and_who_pays():
    found = advise(quiet())
    (row,) = found["partners"]
    assert (row["with"], found["unlisted_partner_sets"]) == (["birch"], 0)
    assert (row["money"], row["kwh"]) == pytest.approx((YEAR * 0.065, YEAR * 0.75))
    assert row["operators"]["birch"] == pytest.approx(
        {"money": YEAR * 0.065, "kwh": 0, "co2_kg": 0}
    )
    assert row["payments"] == [
        {"payer": "amber", "payee": "birch", "amount": pytest.approx(YEAR * 0.075)}
    ]
    assert found["pilot"]["with"] == ["birch"]
    assert found["pilot"]["stations"]["amber/a3"]["on"] is False
    assert (found["payback_years"], found["ranges"]) == (None, None)


def test_without_cells_own_bands_save_nothing():
    found = advise(street(0.1, 0.1) | {"step_hours": 6})
    assert found["own_bands"] == found["alone"] == {"money": 0, "kwh": 0, "co2_kg": None}
    assert found["partners"][0]["money"] > 0
    assert found["inputs"]["bands"] == "assumed"


def test_an_operator_by_itself_is_advised_too(tmp_path):
    advice = api.advise(api.build_scenario(quiet(partner=False)), "amber", setup_cost=5)
    found = advice.to_dict()
    assert (found["partners"], found["pilot"]["with"], found["payback_years"]) == ([], [], None)
    assert found["alone"] == saving(0.75)
    assert api.write_report(advice, tmp_path).is_file()


def test_where_no_partner_pays_the_pilot_has_none(tmp_path):
    data = quiet(coalition_cost_per_hour=5)
    found = advise(data, setup_cost=1000)
    assert (found["partners"][0]["money"], found["payback_years"]) == (0, None)
    assert found["pilot"]["with"] == []
    printed = cellpact("advise", save(tmp_path / "s.toml", data), "amber", "--no-ranges").stdout
    assert "no partner pays" in printed.lower()


def test_inputs_are_called_measured_only_where_they_are():
    measured = {"traffic": "measured", "bands": "measured", "power": "assumed"}
    assert advise(quiet())["inputs"] == measured
    assert advise(quiet() | {"synthetic": True})["inputs"]["traffic"] == "assumed"
    mixed = street(0.1, 0.1) | {"step_hours": 6}  # birch's loads are fixed
    assert advise(mixed)["inputs"]["traffic"] == "partly measured"
    assert advise(mixed, "birch")["inputs"]["traffic"] == "assumed"


def test_power_is_measured_as_far_as_the_power_file_covers_it(tmp_path):
    sites = ["name,operator,lon,lat", "a1,a,10,60", "a2,a,10.005,60", "b1,b,10,60.002"]
    (tmp_path / "sites.csv").write_text("\n".join(sites))
    power = ["name,static_kw,load_kw,sleep_kw", "a1,1,0.4,0.2", "b1,1,0.4,0.2"]
    (tmp_path / "power.csv").write_text("\n".join(power))
    keys = {"static_kw": 1, "load_kw": 0.5, "price_per_kwh": 0.2, "load": 0.1}
    operators = [keys | {"name": name, "coalition_cost_per_hour": 0} for name in "ab"]
    data = {"model": "network", "sites": {"file": "sites.csv", "power": "power.csv"}}
    scenario = api.build_scenario(data | {"operators": operators}, tmp_path)
    found = [api.advise(scenario, name, ranges=False).to_dict() for name in "ab"]
    assert [each["inputs"]["power"] for each in found] == ["partly measured", "measured"]


def test_the_command_prints_the_apis_json_and_writes_the_report(tmp_path):
    path = save(tmp_path / "s.toml", quiet())
    options = ["--window", "18:00-06:00", "--partner", "birch", "--sites", 1, "--margin", 0.1]
    done = cellpact(
        "advise", path, "amber", *options, "--setup-cost", 9, "--json", "--out", tmp_path / "out"
    )
    same = {"window": "18:00-06:00", "partner": "birch", "sites": np.int64(1), "margin": 0.1}
    advice = api.advise(api.load_scenario(path), "amber", setup_cost=9, **same)
    assert json.loads(done.stdout) == json.loads(json.dumps(advice.to_dict()))
    assert advice.to_dict()["ranges"]["gain"]["base"] == pytest.approx(YEAR * 0.065)
    assert "Comparing partners" in done.stderr
    page = api.write_report(advice, tmp_path / "api")
    assert (tmp_path / "out" / page.name).is_file()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"name": "ambr"}, "the operator 'ambr' is not in .*did you mean 'amber'"),
        ({"name": None}, "the operator None is not in"),
        ({"partner": "zinc"}, "the partner 'zinc' is not in"),
        ({"partner": "amber"}, "its own partner"),
        ({"window": "01:10-01:20"}, "01:10-01:20"),
        ({"window": "night"}, "night"),
        ({"window": 6}, "must be text"),
        ({"step_hours": 12}, "00:00-06:00"),
        ({"step_hours": 0}, "positive number"),
        ({"sites": 0}, "sites must be"),
        ({"sites": 2.5}, "sites must be"),
        ({"margin": -0.1}, "margin must be"),
        ({"margin": float("nan")}, "margin must be"),
        ({"setup_cost": -1}, "set-up cost"),
        ({"setup_cost": float("inf")}, "set-up cost"),
        ({"setup_cost": "9"}, "set-up cost"),
        ({"workers": 0}, "workers must be"),
    ],
    ids=str,
)
def test_bad_options_are_refused_before_patches_are_derived(options, words, monkeypatch):
    monkeypatch.setattr(lazy_network, "derive_network", lambda *_: pytest.fail("derived"))
    with pytest.raises(api.InputError, match=words):
        api.advise(api.load_scenario("town"), **{"name": "amber"} | options)


def test_a_partner_that_the_rules_forbid_is_refused():
    with pytest.raises(api.InputError, match="max_coalition_size = 1"):
        advise(quiet() | {"max_coalition_size": 1}, partner="birch")


def test_the_papers_model_is_refused_and_nothing_is_written(tmp_path):
    path = save(tmp_path / "s.toml", market(operator("a", 1), operator("b", 2)))
    done = cellpact("advise", path, "a", "--json", "--out", tmp_path / "out", expect=2)
    assert "advice needs a network scenario" in done.stderr
    assert done.stdout == ""
    assert not (tmp_path / "out").exists()
