"""From an export to a scenario, and back to what was understood."""

import os

import pytest

import scenarios
from scenarios.starter import draft
from shared.errors import InputError
from tests.needs import cellpact, reference
from tests.scenarios.exports import LOADS, lines, samples, workbook


def drafted(desk, content, **settings):
    """The scenario as it loads from its text, and what was left out."""
    text, _, left_out = draft([desk.save(content)], desk.folder / "s.toml", settings)
    return scenarios.load(desk.save(text, "s.toml")), left_out


def test_new_then_check(desk):
    def row(t, v):
        return f"{t:%d.%m.%Y};{t:%H:%M};{v * 100:.2f};{v * 50:.3f}".replace(".", ",").replace(
            ",", ".", 2
        )

    desk.save(("Bericht\n" + lines("Datum;Uhrzeit;Süd;[red]=1+1", row)).encode("cp1252"))
    (desk.folder / "plans").mkdir()
    made = cellpact("new", "traffic.csv", "--out", "plans/s.toml", cwd=desk.folder)
    assert "cellpact check plans/s.toml" in made.stdout
    checked = cellpact("check", desk.folder / "plans" / "s.toml")
    assert made.stderr == checked.stderr == ""
    for fact in (
        "column '[red]=1+1'",
        "cp1252, split at semicolons, header on line 2",
        "'Datum' and 'Uhrzeit', as dates with the day first",
        "96, usually 30 min apart, from 2025-03-12 00:00 to 2025-03-13 23:30",
        "48 slots of 1 h from Wednesday 00:00",
    ):
        assert fact in checked.stdout
    scenario = scenarios.load(desk.folder / "plans" / "s.toml")
    assert samples(scenario, "Süd") == pytest.approx([0.8 * v / max(LOADS) for v in LOADS])


def test_new_overwrites_nothing(desk):
    mine = desk.save("mine", "scenario.toml")
    done = cellpact("new", desk.save(lines("time,a")), cwd=desk.folder, expect=2)
    assert "--out" in done.stderr
    assert mine.read_text() == "mine"


def test_new_says_how_to_settle_a_doubt(desk):
    path = desk.save(lines("time;k;a", lambda t, v: f"{t};1;{v * 10:.3f}\n{t};2;1.000"))
    settings = ["--set", "where.k=1", "--set", "column=a"]
    done = cellpact("new", path, *settings, cwd=desk.folder, expect=2)
    assert "--set KEY=VALUE" in done.stderr
    assert not (desk.folder / "scenario.toml").exists()
    settings += ["--set", "decimal=.", "--set", "full_scale=10"]
    cellpact("new", path, *settings, cwd=desk.folder)
    assert samples(scenarios.load(desk.folder / "scenario.toml"), "a") == pytest.approx(LOADS)


def test_check_gives_a_bad_scenario_one_message(desk):
    done = cellpact("check", desk.save("stephours = 1", "s.toml"), expect=2)
    assert done.stdout == ""
    assert done.stderr.count("\n") == 1
    assert "did you mean 'step_hours'?" in done.stderr


def test_a_name_that_the_terminal_cannot_show(desk):
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = cellpact("new", desk.save(lines("time,東京")), cwd=desk.folder, env=narrow)
    assert "\\u6771\\u4eac" in done.stdout


def test_loads_are_not_scaled(desk):
    scenario, left_out = drafted(desk, workbook(Data=[["hour", "a"], [0, 0.2], [0.5, 0.4]]))
    assert (samples(scenario, "a"), left_out) == (pytest.approx([0.2, 0.4]), [])


def test_long_format_gives_an_operator_for_each_label(desk):
    content = lines("time,cell,down,up", lambda t, v: f'{t},"a/""b""",{v},1\n{t},A b,0.1,1')
    scenario, left_out = drafted(desk, content)
    assert scenario.names == ("a-b", "A-b-2")
    assert samples(scenario, "a-b") == pytest.approx(LOADS)
    assert "'down' is used" in left_out[0]


def test_an_operators_cells_are_added_up(desk):
    def row(t, v):
        return f"{t},north,a,{v / 2}\n{t},north,b,{v / 2}\n{t},south,c,0.1"

    scenario, _ = drafted(desk, lines("time,Operator,cell,load", row))
    assert scenario.names == ("north", "south")
    assert samples(scenario) == pytest.approx(LOADS)


def test_what_is_left_out_is_said(desk):
    content = lines("time,dBm,a,b,c,d,e,f,g,i,j", lambda t, v: f"{t},-90" + f",{v}" * 9)
    scenario, (negative, too_many) = drafted(desk, content)
    assert scenario.names == tuple("abcdefgi")
    assert "is negative" in negative
    assert "'j' is the next" in too_many


def test_a_file_for_each_operator(desk):
    paths = [desk.save(lines("time,load"), "north.csv"), desk.save(lines("Zeit,Last"), "south.csv")]
    assert draft(paths, desk.folder / "s.toml", {})[1].names == ("north", "south")


def test_measured_cells_from_different_years(tmp_path):
    paths = [reference(f"data/{name}.csv") for name in ("ElBorn", "LesCorts")]
    with pytest.raises(InputError, match="share no period"):
        draft(paths, tmp_path / "s.toml", {"column": "down"})
    _, scenario, left_out = draft(paths, tmp_path / "s.toml", {"column": "down", "fold": "week"})
    expected = scenarios.load(reference("cases/week-barcelona.toml"))
    assert samples(scenario, "LesCorts") == samples(expected, "corts")
    assert (scenario.warnings, left_out) == ((), [])


def test_new_starts_on_earths_macro_site(desk):
    scenario, _ = drafted(desk, "hour,a,b\n0,1,1\n1,1,1\n2,1,1\n")
    for operator in scenario.timeline().at(0):
        (station,), (full,) = operator.stations, operator.demand
        at_full_load = station.static_kw + full.users * station.per_user_kw
        watts = [1000 * kw for kw in (station.static_kw, at_full_load, station.sleep_kw)]
        assert watts == pytest.approx([780, 1344, 450])
    assert "Auer" in scenario.text
