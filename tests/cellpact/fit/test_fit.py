"""`cellpact fit` recovers the known figures of made-up meters, however they were exported."""

import csv
import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from cellpact.fit.regression import fit_meters
from cellpact.spreadsheet import write_csv
from scenarios.meters import keys_by_file, read_meters
from scenarios.power import read_power
from shared.errors import InputError
from tests.needs import cellpact, reference

FIGURES = {"Mill": (1.2, 0.8, 0.3), "Quay": (0.5, 0.25, 0.1)}
HOURS = 96


def stamp(hour):
    return f"{datetime(2025, 3, 17) + timedelta(hours=hour):%Y-%m-%d %H:%M}"


def readings(figures=FIGURES, step=1, sleeps=True):
    """Yield name, hour, kW, load and share asleep, for units that follow the model exactly."""
    random = np.random.default_rng(1)
    for name, (static_kw, load_kw, sleep_kw) in figures.items():
        for hour in np.arange(0, HOURS, step).tolist():
            asleep = random.uniform(0.3, 1) if sleeps and hour % 24 < 5 else 0.0
            load = random.uniform(0.1, 0.6) * (1 - asleep)
            kw = static_kw * (1 - asleep) + sleep_kw * asleep + load_kw * load
            yield name, hour, kw, load, asleep


def write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def one_file(folder, header="site,time,kWh,load,asleep", rows=None, scales=(1, 1, 1)):
    rows = [(name, stamp(h), *np.multiply(rest, scales)) for name, h, *rest in rows or readings()]
    return write(folder / "meters.csv", header, rows)


def loads(folder):
    rows = [(name, stamp(hour), load, asleep) for name, hour, _, load, asleep in readings()]
    return write(folder / "loads.csv", "site,time,load,asleep", rows)


def fit(*files, settings=()):
    return fit_meters(read_meters(keys_by_file(files, settings)))


def assert_recovers(result, figures=FIGURES):
    assert {unit.label: tuple(unit.power) for unit in result.units} == {
        name: pytest.approx(each, abs=1e-6) for name, each in figures.items()
    }
    assert result.error_percent < 1e-4


@pytest.mark.parametrize(
    ("header", "scales", "settings"),
    [
        ("site,time,kWh,load,asleep", (0.5, 1, 1), []),
        ("site,time,EnergyWh,PRB Util (%),Sleep (%)", (500, 100, 100), []),
        ("site,time,Power (W),load,Sleep time (s)", (1000, 100, 1800), []),
        ("site,time,power_kW,load,sleep_minutes", (1, 1, 30), []),
        ("site,time,Energy (kW.h),load,Mode1", (0.5, 1, 1), ["sleep_column=Mode1"]),
        ("site,time,a,b,c", (1000, 1, 1), ["energy=a", "load=b", "sleep=c", "energy_unit=W"]),
        ("site,time,a,b,asleep", (0.5, 1, 1), ["meters.energy_column=a"]),
    ],
)
def test_units_of_measure_at_a_step_of_half_an_hour(tmp_path, header, scales, settings):
    file = one_file(tmp_path, header, readings(step=0.5), scales)
    assert_recovers(fit(file, settings=settings))


@pytest.mark.parametrize("finer", ["energy", "load"])
def test_files_with_different_steps_are_joined(tmp_path, finer):
    quarters = list(readings(step=0.25))
    hours = [
        (*quarters[i][:2], *np.mean([each[2:] for each in quarters[i : i + 4]], axis=0))
        for i in range(0, len(quarters), 4)
    ]
    metered, step, counted = (quarters, 0.25, hours) if finer == "energy" else (hours, 1, quarters)
    energy = [(name.upper(), stamp(h + step), kw * step) for name, h, kw, *_ in metered]
    load = [(stamp(h), name, *shares) for name, h, _, *shares in counted]
    result = fit(
        write(tmp_path / "load.csv", "time,site,load,asleep", load[::-1]),
        write(tmp_path / "energy.csv", "meter,time,kWh", energy),
        settings=["energy.csv.time_marks=end"],
    )
    assert_recovers(result, {name.upper(): each for name, each in FIGURES.items()})
    assert not result.warnings


@pytest.mark.parametrize("layout", ["one file", "site and cell", "cell alone"])
def test_several_cells_share_a_meter(tmp_path, layout):
    cells = [
        (name, f"{name}-{band}", stamp(hour), load * share, asleep, kw)
        for name, hour, kw, load, asleep in readings()
        for band, share in ((800, 1.5), (1800, 0.5))
    ]
    energy = write(tmp_path / "e.csv", "site,time,kW", [(c[0], c[2], c[5]) for c in cells[::2]])
    columns = {"one file": slice(6), "site and cell": slice(5), "cell alone": slice(1, 5)}[layout]
    header = ",".join(["site", "cell", "time", "load", "asleep", "kW"][columns])
    load = write(tmp_path / "l.csv", header, [cell[columns] for cell in cells])
    assert_recovers(fit(load) if layout == "one file" else fit(energy, load))


def test_metered_cells_whose_names_repeat_are_named_with_their_site(tmp_path):
    figures = {f"{s}/{c}": (1 + c, 0.5, 0.1 * len(s)) for s in ("A", "BB") for c in (1, 2)}
    rows = [(*name.split("/"), stamp(hour), *rest) for name, hour, *rest in readings(figures)]
    assert_recovers(fit(write(tmp_path / "m.csv", "site,cell,time,kW,load,asleep", rows)), figures)


def test_operators_may_use_the_same_names(tmp_path):
    rows = [(name, 7, stamp(hour), *rest) for name, hour, *rest in readings()]
    file = write(tmp_path / "m.csv", "operator,meter,time,kW,load,asleep", rows)
    assert_recovers(fit(file), {f"{name}/7": each for name, each in FIGURES.items()})


def test_a_running_register_is_noticed_and_read(tmp_path):
    rows, total = [], dict.fromkeys(FIGURES, 500.0)
    for name, hour, kw, *_ in readings():
        rows.append((name, stamp(hour), total[name]))
        total[name] += kw
    files = write(tmp_path / "e.csv", "site,time,kWh", rows), loads(tmp_path)
    assert any("keep rising" in warning for warning in fit(*files).warnings)
    assert_recovers(fit(*files, settings=["cumulative=true"]))


def test_missing_readings_do_not_lengthen_the_step(tmp_path):
    rows = [(name, stamp(h), kw) for name, h, kw, *_ in readings() if h % 5 in (0, 1, 3)]
    assert_recovers(fit(write(tmp_path / "e.csv", "site,time,kWh", rows), loads(tmp_path)))


def test_energy_without_a_load_is_counted(tmp_path):
    rows = [(name, h, kw, np.nan if h < 3 else load, s) for name, h, kw, load, s in readings()]
    result = fit(one_file(tmp_path, rows=rows))
    assert_recovers(result)
    assert result.warnings[0].startswith("6 readings of energy are left out")


def test_a_sleep_counter_may_be_empty_while_awake(tmp_path):
    rows = [(*others, asleep or np.nan) for *others, asleep in readings()]
    result = fit(one_file(tmp_path, rows=rows))
    assert_recovers(result)
    assert "an empty cell means awake" in result.warnings[0]


def test_figures_that_the_data_cannot_give_are_scaled(tmp_path):
    rows = [*readings({"Mill": (1.56, 0.8, 0)}, sleeps=False)]
    rows += [("Flat", hour, 0.78 + 0.564 * 0.5, 0.5, 0) for hour in range(HOURS)]
    rows += [("Off", hour, 0.225, 0, 1) for hour in range(HOURS)]
    result = fit(one_file(tmp_path, rows=rows))
    expected = {"Mill": (1.56, 0.8, 0.9), "Flat": (0.78, 0.564, 0.45), "Off": (0.39, 0.282, 0.225)}
    assert_recovers(result, expected)
    assert [set(unit.scaled) for unit in result.units] == [
        {"sleep_kw"},
        {"load_kw", "sleep_kw"},
        {"load_kw", "static_kw"},
    ]


def test_no_figure_is_negative_and_sleep_costs_no_more_than_idling(tmp_path):
    rows = readings({"Falls": (1, -0.5, 0.2), "Warms": (1, 0.5, 2)})
    falls, warms = fit(one_file(tmp_path, rows=rows)).units
    assert falls.power.load_kw == 0
    assert warms.power.sleep_kw == pytest.approx(warms.power.static_kw)


def test_the_last_quarter_is_held_out_and_a_changed_unit_is_named(tmp_path):
    rows = [
        (name, hour, kw * (2 if name == "Quay" and hour >= 72 else 1), *shares)
        for name, hour, kw, *shares in readings()
    ]
    result = fit(one_file(tmp_path, rows=rows))
    assert [(unit.label, round(unit.error_percent, 6)) for unit in result.badly_fitted] == [
        ("Quay", 50)
    ]
    late = [row for row in rows if row[1] >= 72]
    missed = sum(row[2] / 2 for row in late if row[0] == "Quay")
    assert result.error_percent == pytest.approx(100 * missed / sum(row[2] for row in late))


@pytest.mark.parametrize(
    ("row", "settings", "cause"),
    [
        (("Mill", 97, -1, 0.2, 0), [], "line 194, column 'kWh': '-1.0' is negative"),
        (("Mill", 97, 3.4e38, 0.2, 0), [], "line 194, column 'kWh': .* is too large"),
        (("Mill", 97, 1, 7, 0), [], "line 194, column 'load': '7' is more than 100%"),
        (None, ["sleep_column=aslep"], "no file has 'aslep'.*asleep"),
        (None, ["slep_column=x"], "unknown key 'slep_column'.*sleep_column"),
        (None, ["other.timezone=UTC"], "'other' is none of the files"),
        (None, ["energy_unit=J"], "energy_unit: must be"),
    ],
)
def test_bad_input_is_refused_with_its_place(tmp_path, row, settings, cause):
    with pytest.raises(InputError, match=cause):
        fit(one_file(tmp_path, rows=[*readings(), *filter(None, [row])]), settings=settings)


def test_files_that_do_not_join_are_refused(tmp_path):
    def energy(rows):
        return write(tmp_path / "e.csv", "site,time,kWh", rows)

    with pytest.raises(InputError, match="no clear column of energy"):
        fit(loads(tmp_path))
    with pytest.raises(InputError, match=r"none of its names, such as 'Mill'.*'dock'"):
        fit(energy([("Dock", stamp(h), 1) for h in range(HOURS)]), loads(tmp_path))
    with pytest.raises(InputError, match="1 with no load at the times"):
        fit(energy([("Mill", stamp(h + 500), 1) for h in range(HOURS)]), loads(tmp_path))
    with pytest.raises(InputError, match="second reading for its name and time"):
        fit(energy([("Mill", stamp(h // 2), h) for h in range(HOURS)]), loads(tmp_path))


def test_the_command_writes_a_power_file_and_a_plot(tmp_path):
    name = "=1+<b>"
    rows = [*readings({name: FIGURES["Mill"]}), ("New", 0, 1, 0.1, 0)]
    file = one_file(tmp_path, rows=rows)
    write_csv(tmp_path / "power.csv", [{"name": "mine", "static_kw": 1}])
    for taken, cause in (("meters.csv", "files to read"), ("power.csv", "not from a fit")):
        before = (tmp_path / taken).read_bytes()
        assert cause in cellpact("fit", file, "--out", taken, expect=2, cwd=tmp_path).stderr
        assert (tmp_path / taken).read_bytes() == before

    done = cellpact("fit", file, "--out", "own.csv", "--json", cwd=tmp_path)
    summary = {"fitted": 1, "error_percent": 0, "left_out": 1, "badly_fitted": []}
    assert json.loads(done.stdout) == summary
    assert "fewer than 48 readings: New" in done.stderr
    assert f"\n'{name}," in (tmp_path / "own.csv").read_text("utf-8")
    assert read_power(tmp_path, "own.csv").match([], [name]) == {name: FIGURES["Mill"]}
    assert (tmp_path / "own-report" / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_itu_files_as_published(tmp_path):
    files = reference("data/itu-energy.csv"), reference("data/itu-cell-loads.csv.gz")
    for _ in range(2):  # a fit replaces an earlier one
        done = cellpact("fit", *files, "--json", "--set", "sleep_column=ESMode1", cwd=tmp_path)
    summary = json.loads(done.stdout)
    assert summary["fitted"] == 816
    assert summary["error_percent"] <= 6.5
    assert "not plausible in kW" in done.stderr
    assert summary["badly_fitted"][0] in (tmp_path / "power-report" / "report.html").read_text()
