"""From a cell list, and perhaps its traffic, to a scenario with sectors and bands."""

import pytest

import scenarios
from scenarios.starter import draft_network
from shared.errors import InputError
from tests.needs import cellpact, reference
from tests.scenarios.sites.test_cell_lists import engineering_workbook, table

CELLS = table(
    "Cell Name;ECI;Band;Azimuth",
    "mill;M8;25601;800;0",
    "mill;M18;25602;1800;0",
    "quay;Q8;25857;800;90",
)


def drafted(desk, *paths):
    text, _, _ = draft_network(paths, desk.folder / "s.toml", {"cells": True})
    return text, scenarios.load(desk.save(text, "s.toml"))


def cells(scenario):
    return [cell for own in scenario.sites.values() for site in own for cell in site.cells]


def test_new_suggests_cells_and_then_writes_them(desk):
    desk.save(CELLS, "cells.csv")
    assert "--cells" in cellpact("new", "cells.csv", "--out", "a.toml", cwd=desk.folder).stdout
    assert not cells(scenarios.load(desk.folder / "a.toml"))
    made = cellpact("new", "cells.csv", "--cells", cwd=desk.folder)
    assert "3: 2 on 800 MHz, 1 on 1800 MHz" in made.stdout
    found = cells(scenarios.load(desk.folder / "scenario.toml"))
    assert [(c.name, c.bandwidth_mhz) for c in found] == [("M8", 10), ("M18", 20), ("Q8", 10)]
    assert {(c.static_kw, c.load_kw, c.sleep_kw) for c in found} == {(0.26, 0.188, 0.15)}


def test_a_list_of_sites_gets_three_assumed_bands_and_a_whole_sites_power(desk):
    text, scenario = drafted(desk, desk.save(table("note", "mill;a", "quay;b"), "sites.csv"))
    assert "ASSUMED" in text
    assert [cell.frequency_ghz for cell in cells(scenario)] == [0.8, 1.8, 2.6] * 2
    assert {cell.static_kw for cell in cells(scenario)} == {0.78}


def test_the_sheets_of_a_workbook_are_one_operators(desk):
    text, scenario = drafted(desk, desk.save(engineering_workbook(), "north.xlsx"))
    assert 'file = "north.xlsx"' in text
    assert list(scenario.names) == ["north"]
    assert len(cells(scenario)) == 5
    with pytest.raises(InputError, match="add --cells"):
        draft_network([desk.folder / "north.xlsx"], desk.folder / "plain.toml", {})


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["mill,M8", "mill,M18", "quay,Q8"], [0.1, 0.2, 0.3]),
        (["mill,25601", "mill,25602", "quay,25857"], [0.1, 0.2, 0.3]),
        (["mill,x", "mill,y", "quay,z"], [0.15, 0.15, 0.3]),
    ],
)
def test_traffic_joins_by_cell_or_else_by_site(desk, labels, expected):
    rows = [
        f"2025-03-03 {hour:02}:00,{label},{10 * n}"
        for hour in range(24)
        for n, label in enumerate(labels, 1)
    ]
    traffic = desk.save("\n".join(["Time,Site,Cell,DL PRB (%)", *rows]), "kpi.csv")
    _, scenario = drafted(desk, desk.save(CELLS, "cells.csv"), traffic)
    (schedule,) = scenario.by_slot()[1]
    assert list(schedule.at(0).loads) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("file", "sectors", "count"),
    [("vienna-cells.csv", 440, 1324), ("anfr-emitters.csv", 1227, 5125)],
)
def test_published_lists_load_as_they_are(desk, file, sectors, count):
    _, scenario = drafted(desk, reference(f"data/{file}"))
    assert (sum(map(len, scenario.sites.values())), len(cells(scenario))) == (sectors, count)
