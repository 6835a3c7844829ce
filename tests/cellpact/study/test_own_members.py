"""A coalition's value is the one that it has in a scenario which lists only its members."""

import itertools
import random

import pytest

import cellpact
import scenarios
from scenarios.networks.writing import with_patches
from tests.needs import reference

NAMES = ("coral", "amber", "birch")
FIGURES = {"static_kw": 0.78, "load_kw": 0.564, "sleep_kw": 0.45, "load": 0.1}
MONEY = {"price_per_kwh": 0.2, "coalition_cost_per_hour": 0.01}


def keys_of(names, **keys):
    operators = [{"name": name, **FIGURES, **MONEY} for name in names]
    return {"model": "network", "operators": operators, **keys}


def values_of(scenario):
    found = cellpact.solve_slot(scenario).to_dict()["values"]
    return {frozenset(label.split("+")): value for label, value in found.items()}


def assert_values_are_their_members_own(scenario_of):
    together = values_of(scenario_of(NAMES))
    for size in (1, 2, 3):
        for names in itertools.combinations(reversed(NAMES), size):
            own = values_of(scenario_of(names))[frozenset(names)]
            assert together[frozenset(names)] == pytest.approx(own, abs=1e-9)


@pytest.fixture
def from_site_list(tmp_path):
    rng = random.Random(4)
    rows = [
        f"{name},{name}{i},{2.3 + rng.gauss(0, 0.006):.5f},{48.8 + rng.gauss(0, 0.004):.5f}"
        for name in NAMES
        for i in range(14)
    ]
    (tmp_path / "sites.csv").write_text("\n".join(["operator,site,lon,lat", *rows]))
    sites = {"file": str(tmp_path / "sites.csv")}
    return lambda names: cellpact.build_scenario(keys_of(names, sites=sites, area_size=8))


def test_with_a_site_list(from_site_list):
    assert from_site_list(NAMES).dropped_links_percent > 0
    assert_values_are_their_members_own(from_site_list)


@pytest.mark.parametrize("seed", range(3))
def test_with_written_patches(seed):
    rng = random.Random(seed)
    labels = [f"{name}/s{i}" for name in NAMES for i in range(9)]
    stand_ins = {
        home: [rng.sample([each for each in labels if each != home], 7) for _ in range(2)]
        for home in labels
    }

    def scenario_of(names):
        keys = keys_of(names, area_size=6)
        for operator in keys["operators"]:
            operator["stations"] = [
                {
                    "name": f"s{i}",
                    "patches": [
                        {"share": 1, "stand_ins": {h: 1.2 for h in hosts if h[:5] in names}}
                        for hosts in stand_ins[f"{operator['name']}/s{i}"]
                    ],
                }
                for i in range(9)
            ]
        return cellpact.build_scenario(keys)

    assert_values_are_their_members_own(scenario_of)


def test_patches_written_from_a_site_list_keep_every_value(from_site_list, tmp_path):
    scenario = from_site_list(NAMES)
    (tmp_path / "written.toml").write_text(with_patches(scenario, tmp_path))
    assert values_of(scenarios.load(tmp_path / "written.toml")) == pytest.approx(
        values_of(scenario)
    )


def trio(*patches):
    keys = keys_of(NAMES)
    for operator in keys["operators"]:
        operator["stations"] = [{"name": "s"}]
    keys["operators"][0]["stations"][0]["patches"] = list(patches)
    return cellpact.build_scenario(keys)


def test_a_patch_with_members_holds_for_exactly_that_coalition():
    usual = {"share": 1, "stand_ins": {"amber/s": 1.0, "birch/s": 1.0}}
    dearer = {"share": 1, "stand_ins": {"amber/s": 2.0}, "members": ["amber", "coral"]}
    before, after = values_of(trio(usual)), values_of(trio(usual, dearer))
    changes = {names: after[names] - value for names, value in before.items()}
    assert changes.pop(frozenset(["amber", "coral"])) == pytest.approx(-0.2 * 0.564 * 0.1)
    assert set(changes.values()) == {0}


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (["coral", "ambre"], "no operator 'ambre'; did you mean 'amber'"),
        (["amber"], "include 'coral'"),
    ],
)
def test_wrong_members_are_refused(members, cause):
    with pytest.raises(cellpact.InputError, match=f"station 's': members.*{cause}"):
        trio({"share": 1, "stand_ins": {"amber/s": 1.0}, "members": members})


def test_the_limit_on_patches_applies_to_each_coalition():
    usual = [{"share": 1, "stand_ins": {"amber/s": 1.0}}] * 64
    own = [each | {"members": ["amber", "coral"]} for each in usual]
    assert len(trio(*usual, *own).timeline().model.network.stations[0].patches_in(3)) == 64
    with pytest.raises(cellpact.InputError, match="65 patches for amber and coral"):
        trio(*own, own[0])


@pytest.mark.slow
def test_an_operator_in_lyon_saves_the_same_among_four_as_by_itself():
    sites = {
        "file": str(reference("data/france-sites-2018.csv")),
        "crs": "EPSG:2154",
        "where": {"4G": "1"},
        "within": [4.80, 45.73, 4.88, 45.78],
    }

    def kw_saved_alone(names):
        keys = keys_of(names, sites=sites, radio={"environment": "urban"})
        own = cellpact.run_study(cellpact.build_scenario(keys)).to_dict()["operators"]["20801"]
        return own["kwh_all_on"] - own["kwh_alone"]

    by_itself = kw_saved_alone(["20801"])
    assert by_itself == pytest.approx(5.85, abs=0.005)
    assert kw_saved_alone(["20810", "20801", "20815", "20820"]) == pytest.approx(by_itself)
