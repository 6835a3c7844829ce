"""The file of power figures is read by name, and its faults are placed."""

import pytest

from cellpact.spreadsheet import write_csv
from scenarios.power import Power, read_power
from shared.errors import InputError


def read(folder, text):
    (folder / "power.csv").write_text(text)
    return read_power(folder, "power.csv")


def test_an_operators_own_row_beats_a_common_one(tmp_path):
    power = read(
        tmp_path,
        "name,operator,static_kw,load_kw,sleep_kw\nMill,,1,0.5,0.2\nmill,Amber,2,1,0.4\n"
        "7,birch,3,1,1\n",
    )
    assert power.match(["amber"], ["MILL", "007"]) == {"MILL": (2, 1, 0.4)}
    assert power.match(["birch"], ["MILL", "007"]) == {"MILL": (1, 0.5, 0.2), "007": (3, 1, 1)}
    assert not power.warnings


def test_a_missing_figure_is_scaled_from_the_default(tmp_path):
    power = read(tmp_path, "site;static_kw;sleep_kw\nMill(1);1,5;\nMill(2);0,5;0,1\n")
    assert power.match([], ["Mill"])["Mill"].completed(Power(1, 0.5, 0.25)) == (2, 1, 0.5)


def test_a_name_that_was_guarded_against_spreadsheets_still_matches(tmp_path):
    write_csv(tmp_path / "power.csv", [{"name": "=A1", "static_kw": 1.5}])
    assert list(read_power(tmp_path, "power.csv").match([], ["=A1"])) == ["=A1"]


def test_figures_in_watts_get_a_warning(tmp_path):
    assert "not plausible in kW" in read(tmp_path, "name,static_kw\na,780\n").warnings[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,-1,1,0", "line 3, column 'static_kw': '-1' is negative"),
        ("b,,1,0", "line 3, column 'static_kw': '' is not a number"),
        ("b,1,1,2", "line 3, column 'sleep_kw': '2' is more than its static_kw"),
        ("A,2,1,0", "line 3, column 'name': 'A' has other figures"),
        (",2,1,0", "line 3, column 'name': '' is empty"),
    ],
)
def test_a_fault_is_placed(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, f"name,static_kw,load_kw,sleep_kw\na,1,1,0\n{row}\n")
