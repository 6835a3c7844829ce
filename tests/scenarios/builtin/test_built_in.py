import csv
from statistics import fmean

import pytest

import scenarios
from scenarios.builtin.catalogue import SYNTHETIC_WEEK
from scenarios.synthetic import week_csv
from shared.errors import InputError
from tests.needs import reference
from tests.scenarios.exports import lines


def test_the_committed_week_is_what_its_generator_prints():
    assert SYNTHETIC_WEEK.read_text() == week_csv() + "\n"


def test_the_week_is_labelled_and_has_the_papers_means():
    title, _, *rows = csv.reader(SYNTHETIC_WEEK.read_text().splitlines())
    assert "Synthetic" in title[0]
    means = [fmean(map(float, column)) for column in zip(*rows, strict=True)]
    assert means[1:] == pytest.approx([0.316, 0.221, 0.143, 0.240, 0.218], abs=1e-5)


@pytest.mark.parametrize("name", scenarios.BUILT_IN)
def test_each_loads_cleanly_and_says_it_is_synthetic(name):
    scenario = scenarios.load(name)
    assert (scenario.name, scenario.synthetic, scenario.warnings) == (name, True, ())
    slots = {"paper": 168, "city": 48}.get("paper" if name.startswith("paper") else name, 24)
    assert scenario.by_slot()[0].slots == slots


@pytest.mark.parametrize("number", ["1", "2", "3", "4", "1-mixed", "4-mixed"])
def test_the_papers_setting_is_that_of_the_reference_cases(number):
    def setting(source):
        return [
            (each.stations, each.classes, each.price_per_kwh, each.coalition_cost_per_hour)
            for each in scenarios.load(source).timeline().schedules
        ]

    assert setting(f"paper-{number}") == setting(reference(f"cases/week-{number}.toml"))


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'rural-road'"):
        scenarios.load("rural")


def test_the_papers_setting_on_other_traffic(desk):
    path = desk.save(lines("time,a,b,c,d,e", lambda t, _: f"{t},1,2,3,4,5"))
    scenario = scenarios.paper([0.12] * 5, mixed=False, traffic=path)
    loads = [each.loads[""][0] for each in scenario.timeline().schedules]
    assert loads == pytest.approx([0.316, 0.221, 0.143, 0.240, 0.218])
    assert not scenario.synthetic
    with pytest.raises(InputError, match="needs five columns"):
        scenarios.paper([0.12] * 5, mixed=False, traffic=desk.save(lines("time,a")))
