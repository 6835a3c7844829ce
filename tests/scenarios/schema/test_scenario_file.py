"""Scenario files: defaults, faults, doubts, and Windows editors."""

import re

import pytest

import scenarios
from shared.errors import InputError
from shared.game.rules import Rules
from shared.paper_model.operators import PaperStation
from tests.needs import ROOT
from tests.scenarios.exports import STATION, assert_warns, lines, operator, scenario_of

TEXT = """\
name = "Orléans"

[[classes]]
name = "premium"
rate_mbps = 10
revenue_per_hour = 0.07

[[operators]]
name = "north"
price_per_kwh = 0.12
coalition_cost_per_hour = 0.01
capacity_mbps = 100
static_kw = 0.551
per_user_kw = 0.00146
load = 0.35

[[operators]]
name = "south"
price_per_kwh = 0.24
coalition_cost_per_hour = 0.02
capacity_mbps = 50
static_kw = 0.5
per_user_kw = 0.001
users = { premium = 4 }
"""
A_STATION = (
    '[[operators.stations]]\nname = "a"\ncapacity_mbps = 1\nstatic_kw = 1\nper_user_kw = 0\n'
)


def test_defaults(desk):
    timeline = scenarios.load(desk.save(TEXT, "s.toml")).timeline()
    assert (timeline.currency, timeline.rules) == ("USD", Rules("shapley", 16, ()))
    assert (timeline.clock.slots, timeline.clock.step_hours) == (1, 1)
    north, south = timeline.at(0)
    assert north.stations == (PaperStation("north", 100, 0.551, 0.00146, 0, None),)
    assert (north.users, south.users) == ({"premium": 4}, {"premium": 4})
    assert (north.carbon_kg_per_kwh, north.demand[0].min_rate_share) == (None, 0)


FAULTS = [
    ("= 0.551", "= -0.551", "operator 'north', static_kw: must be greater than or equal to 0"),
    ("= 0.35", "= -1", "operator 'north', load: must be greater than or equal to 0"),
    ("= 0.35", "= nan", "operator 'north', load: must be a number, not nan"),
    ("= 0.24", "= nan", "operator 'south', price_per_kwh: must be a number, not nan"),
    ("= 0.24", "= inf", "operator 'south', price_per_kwh: must be"),
    ("= 0.24", '= "0.24"', "price_per_kwh: must be a valid number, not '0.24'"),
    ("= 0.24", "= true", "price_per_kwh: must be a valid number"),
    ("rate_mbps = 10", "rate_mbps = 0", "class 'premium', rate_mbps: must be greater"),
    ("premium = 4", "premium = -4", "users.premium: must be greater"),
    ("premium = 4", "premium = 4.5", "users.premium: must be a valid integer"),
    ("premium = 4", "premum = 4", "there is no class 'premum'; did you mean 'premium'?"),
    ('"south"', '"north"', "two operators are named 'north'"),
    ('"south"', '"North"', "differ only in case"),
    *(('"south"', f'"a{sign}b"', "may not hold / \\ + #") for sign in ("/", "+", "#", "\\n")),
    ('"south"', '".."', "may not start with a dot"),
    ('"south"', '""', "1 to 48 characters"),
    (
        "static_kw = 0.5\n",
        "statik_kw = 0.5\n",
        "unknown key 'statik_kw'; did you mean 'static_kw'?",
    ),
    ("static_kw = 0.5\n", "", "operator 'south': static_kw is missing"),
    ("load = 0.35", "", "operator 'north': give either load or users"),
    ("= 0.35", "= 0.35\nusers = {}", "give either load or users"),
    ("= 0.35", "= 0.35\nstep_hours = 2", "step_hours belongs at the top of the file"),
    ("[[classes]]", "[classes]", "must be a list of sections, each headed [[classes]]"),
    ("[[classes]]", "step_hours = 0\n[[classes]]", "step_hours: must be greater than 0"),
    ("[[classes]]", "format = 2\nnovel = 1\n[[classes]]", "it has format 2"),
    ("= 0.35", '= { file = "gone.csv" }', "load: there is no file"),
    ("= 0.35", '= { file = "." }', "is not a file"),
    ("= 0.35", '= { file = "traffic.csv", column = "laod" }', "did you mean 'load'?"),
    ("= 0.35", '= { file = "traffic.csv", colum = "load" }', "did you mean 'column'?"),
    ("= 0.35", '= { file = "traffic.csv", peak = 1, mean = 1 }', "only one of peak and mean"),
    ("= 0.35", '= { file = "traffic.csv", where = { a = 1.5 } }', "load.where.a: must be"),
    ("= 0.35", "= { hours = [0, 1], values = [1] }", "hours and values of the same length"),
    ("= 0.35", "= { hours = [0, 1], values = [1, -1] }", "values cannot hold -1"),
    ("= 0.35", "= 0,35", "line 15, column 9); write numbers with a decimal point"),
    ('"south"', "\u201csouth\u201d", "use straight quotes"),
    ("= 0.35", "= " + "[" * 5000, "nested too deeply"),
    # The keys for real networks
    ("[[classes]]", 'payoff = "core"\n[[classes]]', "must be 'shapley', 'banzhaf' or 'chi'"),
    ("= 0.07", "= 0.07\nmin_rate_share = 1.5", "min_rate_share: must be less than or equal to 1"),
    ("= 0.07", "= 0.07\nshare = 0", "the share of every class is 0"),
    ("= 0.35", "= 0.35\nsleep_kw = 1", "sleep_kw of 'north' is more than its static_kw"),
    ("= 0.35", "= 0.35\nclasses.gold.share = 1", "there is no class 'gold'"),
    ("= 0.35", "= 0.35\ncarbon_kg_per_kwh = -1", "carbon_kg_per_kwh: must be from 0"),
    ("= 0.35", "= 0.35\nzones.a = {}", "give either load or users for zone 'a'"),
    ("= 0.35", '= 0.35\nzones."a/b".load = 1', "may not hold"),
    ("= 0.35", f"= 0.35\n{A_STATION}", "capacity_mbps belongs to each station"),
    ("load = 0.35", f"{A_STATION}load = 0.35", "load belongs to the operator, before its first"),
    ("= 0.24", '= { "25:00" = 1 }', "'25:00' is not a time of day"),
    ("= 0.24", '= { "7:00" = 1, "07:00" = 2 }', "a time of day is given twice"),
    ("= 0.24", "= { 07:00 = 1 }", "put a time of day in quotes"),
    ("= 0.24", '= { file = "traffic.csv", peak = 1 }', "unknown key 'peak'"),
]


@pytest.mark.parametrize(("good", "bad", "cause"), FAULTS, ids=[each[2] for each in FAULTS])
def test_a_fault_names_its_file_place_and_cause(desk, good, bad, cause):
    assert TEXT.count(good) == 1
    desk.save(lines("time,load"))
    path = desk.save(TEXT.replace(good, bad), "s.toml")
    with pytest.raises(InputError) as caught:
        scenarios.load(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert cause in str(caught.value)
    assert "\n" not in str(caught.value)


def test_two_stations_of_one_name():
    twins = operator(stations=[{"name": "a", **STATION}] * 2, **dict.fromkeys(STATION))
    with pytest.raises(InputError, match="two stations are named 'a'"):
        scenario_of(twins)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"covers": ["center"], "zones": {"centre": {"load": 0.1}}}, "did you mean 'center'?"),
        ({"covers": ["lake"]}, "zone 'lake' is covered but has no demand"),
        ({"carbon_kg_per_kwh": 0.2}, "given for some operators but not for south"),
        ({"carbon_kg_per_kwh": 250}, "is it in grams?"),
        ({"static_kw": 551}, "is that in watts?"),
    ],
)
def test_likely_slips_get_a_warning(keys, warning):
    assert_warns(scenario_of(operator(**keys), operator("south")), warning)


def test_a_price_trace_is_held_and_may_be_negative(desk):
    desk.save("hour;EUR/MWh\n0;100,5\n1;\u221220\n2;\n3;0\n", "spot.csv")
    north = operator(price_per_kwh={"file": "spot.csv", "multiply_by": 0.001})
    scenario = scenario_of(north, base=desk.folder)
    assert scenario.timeline().schedules[0].price_per_kwh == (0.1005, -0.02, -0.02, 0)
    assert scenario.timeline(2).schedules[0].price_per_kwh == (0.04025, -0.01)
    assert_warns(scenario, "a figure is held through each gap")


def test_coverage_is_kept_even_with_no_zones():
    assert scenario_of(operator(), keep_coverage=True).rules.keep_covered == ("",)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_from_windows_editors(desk, encoding):
    (desk.folder / "data").mkdir()
    desk.save(lines("time,load"), "data/traffic.csv")
    text = TEXT.replace("0.35", r'{ file = "data\traffic.csv" }').replace("\n", "\r\n")
    scenario = scenarios.load(desk.save(text.encode(encoding), "s.toml"))
    assert (scenario.name, scenario.timeline().clock.slots) == ("Orléans", 48)
    assert_warns(scenario, "was read as cp1252" if encoding == "cp1252" else None)


def test_the_whole_scenarios_in_the_manual_load(desk):
    page = (ROOT / "docs" / "reference" / "scenario-file.md").read_text("utf-8")
    texts = re.findall(r"(?s)```toml\n(.*?)```", page)
    loaded = [scenarios.load(desk.save(text, "s.toml")) for text in texts]
    assert [(each.timeline().clock.slots, each.warnings) for each in loaded] == [(1, ()), (12, ())]


@pytest.mark.parametrize(("keys", "warning"), [({}, "multiply_by"), ({"multiply_by": 1e-3}, None)])
def test_prices_for_each_mwh_get_a_warning(desk, keys, warning):
    price = {"file": desk.save("hour,Price [EUR/MWh]\n0,80\n1,95\n").name, **keys}
    assert_warns(scenario_of(operator(price_per_kwh=price), base=desk.folder), warning)
