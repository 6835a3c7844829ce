"""Traffic that says nothing of the night is read, and every output says so."""

import json
from datetime import timedelta
from pathlib import Path

import pytest
from typer.testing import CliRunner

import scenarios
from cellpact.cli import app
from scenarios.starter import draft_network
from tests.scenarios.exports import ROWS, START, lines, operator, scenario_of

SAMPLES = Path(__file__).parent / "kpi"
SAID = "says nothing of the night"
DAYS = [(START + timedelta(days=n), 0.3) for n in range(7)]


def warned(scenario):
    return [each for each in scenario.warnings if SAID in each]


def drafted(desk, traffic, **settings):
    files = [SAMPLES / "sites-two.csv", traffic]
    text, _, _ = draft_network(files, desk.folder / "s.toml", settings)
    return desk.save(text, "s.toml")


def run(*args):
    done = CliRunner().invoke(app, [*map(str, args)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


@pytest.mark.parametrize("name", ["kpi-daily.csv", "kpi-busy-hour.csv"])
def test_the_samples_draw_one_warning_in_new_and_check(desk, name):
    out = desk.folder / "s.toml"
    made = run("new", SAMPLES / "sites-two.csv", SAMPLES / name, "--out", out)
    assert made.stderr.count(SAID) == run("check", out).stderr.count(SAID) == 1
    assert "matched    operator 'sites-two': 2 of 2 stations" in made.stdout


@pytest.mark.parametrize("model", ["network", "paper"])
@pytest.mark.parametrize("command", ["solve", "study", "sweep", "cities"])
def test_every_output_carries_the_warning(desk, model, command):
    source = desk.folder / "s.toml"
    sites = [SAMPLES / "sites-two.csv"] * (model == "network")
    run("new", *sites, SAMPLES / "kpi-daily.csv", "--out", source)
    out = desk.folder / "out"
    args = [command, desk.folder if command == "cities" else source]
    args += ["--step-hours", 24] * (command != "solve")
    args += ["--workers", 1] * (command in ("sweep", "cities"))
    args += ["--vary", "traffic=1"] * (command == "sweep")
    args += ["--out", out] * (command == "cities")
    assert SAID in str(json.loads(run(*args, "--json").stdout)["warnings"])
    args += ["--out", out] * (command in ("study", "sweep"))
    assert SAID in run(*args).stdout
    if command != "solve":
        assert f"A traffic file {SAID}" in (out / "report.html").read_text("utf-8")
        tables = [*out.glob("areas.csv")] or [*out.glob("*.csv"), *out.glob("*.geojson")]
        filled = [text for each in tables if "," in (text := each.read_text("utf-8"))]
        assert filled
        assert all(SAID in text for text in filled)


@pytest.mark.parametrize(
    ("rows", "keys", "reason"),
    [
        (DAYS, {}, "one figure a day"),
        (DAYS, {"fold": "week"}, "one figure a day"),
        ([r for r in ROWS if r[0].hour >= 6], {}, "no figure between 00:00 and 06:00"),
        ([(t, v if t.hour >= 6 else "") for t, v in ROWS], {}, "no figure between"),
        (ROWS[16:40], {"fold": "day", "max_gap_hours": 24}, "no figure between"),
        (ROWS, {}, None),
        (ROWS[::12], {}, None),
        (ROWS[24:36], {}, None),
    ],
    ids=["daily", "folded", "daytime", "blank", "one day folded", "whole", "6 h", "afternoon"],
)
def test_which_loads_say_nothing_of_the_night(desk, rows, keys, reason):
    found = warned(desk.read(lines("time,load", rows=rows), **keys))
    assert [reason in each for each in found] == ([True] if reason else [])


def test_a_daily_price_is_no_cause(desk):
    price = {"file": desk.save(lines("time,price", rows=DAYS)).name}
    assert not warned(scenario_of(operator(price_per_kwh=price), base=desk.folder))


def test_one_stations_nights_do_not_hide_anothers_busy_hours(desk):
    def row(t, v):
        return f"{t},HIL001,{v}\n{t},HIL002,{v if (t.hour, t.minute) == (3, 0) else ''}"

    traffic = desk.save(lines("time,site,load", row))
    (warning,) = warned(scenarios.load(drafted(desk, traffic, max_gap_hours=48)))
    assert "at 1 of 2 stations" in warning
