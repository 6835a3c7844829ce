"""The toy model's results reach the terminal and the reports through its own presenter alone."""

import csv

import pytest

import cellpact
import tests.toy.presenter  # noqa: F401
from cellpact.batch import workers
from cellpact.batch.resume import open_record
from cellpact.cities import report
from cellpact.cities.regions import City, study_regions
from cellpact.cli.results import show_study
from cellpact.cli.slot_results import show_solution
from cellpact.reports.presenters import PRESENTERS
from tests.toy.loader import toy_scenario


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_study_has_a_report_with_the_models_own_figures_and_files(tmp_path):
    page = cellpact.write_report(cellpact.run_study(toy_scenario()), tmp_path).read_text("utf-8")
    # In the first hour birch and cedar save their bills of 0.5, and all three pay 0.01 to share.
    assert "the operators earn 0.470 EUR more and use 2.00 kWh less" in page
    assert "<dt>Spare capacity</dt><dd><b>0.400 h</b>" in page
    assert "pool their masts" in page
    assert not any(word in page for word in ("unserved", "against all on"))
    spare = rows(tmp_path / "spare.csv")
    assert [float(row["hours"]) for row in spare] == pytest.approx([0.2, 0.1, 0.1])
    assert {row["traffic"] for row in spare} == {"synthetic"}
    assert {each.name for each in tmp_path.glob("*.png")} == {"timeline.png", "settlement.png"}


def test_the_terminal_shows_a_slot_and_a_study(capsys):
    show_solution(cellpact.solve_slot(toy_scenario()))
    show_study(cellpact.run_study(toy_scenario()))
    text = capsys.readouterr().out
    assert "amber+birch+cedar, worth -0.1300" in text
    assert "cedar pays amber" in text
    assert "Spare capacity:  0.400 h" in text


def test_regions_add_up_and_leave_out_those_of_another_model(tmp_path):
    sources = {
        "north": toy_scenario,
        "south": toy_scenario,
        "west": lambda: cellpact.load_scenario("paper-1"),
    }
    with open_record(tmp_path) as record:
        city = City("Toys", sources, study_regions(sources, 24, record, workers.here()))
    page = report.write(city, tmp_path, {}).read_text("utf-8")
    assert list(city.studied) == ["north", "south"]
    assert "<dt>Spare capacity</dt>" in page
    assert city.total.spare_hours == 2 * city.studied["north"].total.spare_hours > 0
    assert "paper's model, and cannot be added" in city.failed[0].error


def test_a_model_with_no_presenter_is_named_in_the_error(tmp_path, monkeypatch):
    monkeypatch.delitem(PRESENTERS, "toy")
    with pytest.raises(cellpact.CellpactError, match="'toy' has no presenter"):
        cellpact.write_report(cellpact.run_study(toy_scenario()), tmp_path)
