"""Joining a site list with traffic that spells its names another way."""

import pytest

import scenarios
from scenarios.series.station_names import match_names
from shared.errors import InputError
from tests.scenarios.exports import lines
from tests.scenarios.series.test_night import SAMPLES, drafted

KEYS = {"station_column": "Managed Element", "name_column": "Site"}
WITH_IDS = SAMPLES / "kpi-name-with-id.csv"


@pytest.mark.parametrize("settings", [{}, KEYS])
def test_the_sample_of_names_with_ids(desk, settings):
    scenario = scenarios.load(drafted(desk, WITH_IDS, **settings))
    assert [s.name for s in scenario.sites["sites-two"] if s.shares] == ["HIL001", "HIL002"]
    assert [each.values[0] for _, each in scenario.load_traces] == pytest.approx([0.1, 0.2])
    assert scenario.warnings == ()


@pytest.mark.parametrize(
    ("listed", "labels", "matched"),
    [
        (["h1", "h2"], ["H1 (71)", "h2[72]"], {"h1": ["h1 (71)"], "h2": ["h2[72]"]}),
        (["071"], ["h1(71)"], {"071": ["h1(71)"]}),
        (["h1"], ["71(h1)"], {"h1": ["71(h1)"]}),
        (["h1(71)", "h2(72)"], ["h1", "72"], {"h1(71)": ["h1"], "h2(72)": ["72"]}),
        (["h1"], ["h1(71)", "h1(81)"], {"h1": ["h1(71)", "h1(81)"]}),
        (["h1"], ["net=1,managedelement=h1,cell=2"], {"h1": ["net=1,managedelement=h1,cell=2"]}),
        (["h1"], ["h1", "h1(71)"], {"h1": ["h1"]}),
        (["h1", "71"], ["h1(71)"], {"h1": ["h1(71)"]}),
        (["h1", "h1(71)"], ["h1(71)"], {"h1(71)": ["h1(71)"]}),
        (["1"], ["mill(1)", "quay(1)"], {}),
        (["mill"], ["mill (north)", "mill (south)"], {}),
        (["mill (north)"], ["mill (south)"], {}),
        (["mill(1)", "mill(2)"], ["mill"], {}),
        (["h1"], ["h10(71)"], {}),
    ],
)
def test_which_names_match(listed, labels, matched):
    assert match_names(listed, labels) == matched


@pytest.mark.parametrize("settings", [{}, KEYS])
def test_a_failed_join_shows_a_name_from_each_side(desk, settings):
    traffic = desk.save(WITH_IDS.read_text("utf-8").replace("HIL", "DAL"))
    sides = r"has 'HIL001' in 'Site', while traffic.csv has .*'DAL001\(7001\)' in 'Managed Element'"
    with pytest.raises(InputError, match=sides):
        drafted(desk, traffic, **settings)


def test_so_does_a_written_scenario(desk):
    def save(*names):
        return desk.save(
            lines("time,site,load", lambda t, v: "\n".join(f"{t},{n},{v}" for n in names))
        )

    path = drafted(desk, save("HIL001", "HIL-2"))
    (warning,) = scenarios.load(path).warnings
    assert "'HIL002'; its names that match none include 'HIL-2'" in warning
    save("HIL-1")
    with pytest.raises(InputError, match="such as 'HIL001'; there is 'HIL-1' in the file"):
        scenarios.load(path)
