"""From a site list, and perhaps its traffic, to a scenario."""

import unicodedata

import pytest

import scenarios
from scenarios.starter import draft_network
from shared.errors import InputError
from tests.needs import cellpact
from tests.scenarios.exports import lines

SITES = """Operator;Site ID;Site name;Lat;Lon;4G
Amber Mobile;1;mill;48,851;2,351;1
Amber Mobile;2;quay;48,854;2,352;1
Birch;1;mill;48,852;2,354;1
Birch;2;barn;48,853;2,358;0
"""


def drafted(desk, *contents, **settings):
    paths = [
        desk.save(content, f"{name}.csv") for name, content in zip("abc", contents, strict=False)
    ]
    text, _, left_out = draft_network(paths, desk.folder / "s.toml", settings)
    return scenarios.load(desk.save(text, "s.toml")), left_out


def loads(scenario):
    return {each.name: pytest.approx(each.at(0).loads) for each in scenario.by_slot()[1]}


def test_new_then_check_and_write_the_patches(desk):
    desk.save(SITES, "sites.csv")
    made = cellpact("new", "sites.csv", "--set", "where.4G=1", cwd=desk.folder)
    assert "Amber-Mobile (2), Birch (1)" in made.stdout
    checked = cellpact("check", "scenario.toml", "--write-patches", "p.toml", cwd=desk.folder)
    for fact in ("longitude 'Lon', latitude 'Lat'", "from Paris", "24 slots", "synthetic"):
        assert fact in checked.stdout
    written = scenarios.load(desk.folder / "p.toml")
    assert (written.synthetic, len(written.timeline().model.network.stations)) == (True, 3)


def test_an_export_is_joined_by_operator_and_by_the_name_that_it_uses(desk):
    rows = ["Amber Mobile,mill,99,10", "Amber Mobile,quay,99,20", "birch,mill,99,30"]
    header = "Time,Operator,eNodeB,Availability (%),DL PRB usage (%)"
    kpi = lines(header, lambda t, _: "\n".join(f"{t},{row}" for row in rows))
    scenario, left_out = drafted(desk, SITES, kpi)
    assert loads(scenario) == {"Amber-Mobile": (0.1, 0.2), "Birch": (0.3, 0.3)}
    assert [(s.name, s.shares) for s in scenario.sites["Birch"]] == [
        ("barn", False),
        ("mill", True),
    ]
    assert (scenario.synthetic, left_out) == (False, [])


def test_an_operator_with_no_traffic_makes_the_scenario_synthetic(desk):
    scenario, left_out = drafted(
        desk, SITES, lines("time,birch,other", lambda t, _: f"{t},0.3,0.1")
    )
    assert loads(scenario)["Birch"] == (0.3, 0.3)
    assert scenario.synthetic
    assert "no traffic was found for Amber-Mobile" in left_out[-1]


def test_a_list_for_each_operator(desk):
    scenario, _ = drafted(desk, "lat,lon\n48.1,2.1\n48.2,2.1\n", "lat,lon\n48.1,2.2\n")
    assert {name: len(own) for name, own in scenario.sites.items()} == {"a": 2, "b": 1}


@pytest.mark.parametrize(
    "traffic",
    [
        lines("time,North,East", lambda t, v: f"{t},{v},{v}"),
        lines("time,lat,lon,load", lambda t, v: f"{t},48.1,2.1,{v}"),
        "date,lat,lon,PRB usage\n" + "".join(f"2025-03-1{n},48.1,2.1,30\n" for n in range(7)),
    ],
    ids=["compass", "positions", "a week"],
)
def test_traffic_is_not_taken_for_a_site_list(desk, traffic):
    assert draft_network([desk.save(traffic)], desk.folder / "s.toml", {}) is None


@pytest.mark.parametrize(
    ("labels", "counts"),
    [
        ([unicodedata.normalize("NFD", "Télé")], {"Télé": 1}),
        (["AMBER", "Amber", "Amber", "Amber."], {"Amber": 4}),
        (["Amber Mobile", "Amber Mobile", "Amber-Mobile"], {"Amber-Mobile": 3}),
        (["20 801", "20.801", "20801"], {"20801": 3}),
        (["Amber", "n/a", "#DIV/0!", "-"], {"Amber": 1}),
    ],
)
def test_operators_are_told_from_their_misspellings(desk, labels, counts):
    rows = "".join(f"{label};48.{n}1;2.1\n" for n, label in enumerate(labels))
    scenario, _ = drafted(desk, "operator;lat;lon\n" + rows)
    assert {name: len(own) for name, own in scenario.sites.items()} == counts
    unowned = any(
        "no operator are left out: 3, the first at line 3" in w for w in scenario.warnings
    )
    assert unowned == ("n/a" in labels)


def test_a_list_with_no_readable_position_is_not_taken_for_traffic(desk):
    with pytest.raises(InputError, match=r"line 2, column 'lon': '3\.7-' is not a coordinate"):
        drafted(desk, "site,lat,lon\na,40.4,3.7-\nb,40.5,3.8-\n")


def test_a_setting_with_no_use_is_refused(desk):
    with pytest.raises(InputError, match="'5G' is no key or column"):
        drafted(desk, SITES, where={"5G": "1"})
