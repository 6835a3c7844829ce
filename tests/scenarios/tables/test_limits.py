"""Input past the limits is refused before the costly work starts."""

import io
import re
import zipfile

import pytest

import scenarios
from scenarios.tables import opening
from shared.errors import InputError
from tests.scenarios.exports import PREMIUM, STATION, lines, operator, scenario_of, workbook
from tests.scenarios.year import YEAR, cost


@pytest.fixture
def unparsed(monkeypatch):
    monkeypatch.setattr(opening, "timed_table", lambda *_: pytest.fail("the file was parsed"))
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)


@pytest.mark.parametrize(("name", "megabytes"), [("huge.csv", 200), ("huge.toml", 4)])
def test_a_huge_file_is_not_read(tmp_path, monkeypatch, name, megabytes):
    path = tmp_path / name
    with path.open("wb") as file:
        file.truncate(megabytes * 10**6 + 1)
    monkeypatch.setattr(type(path), "read_bytes", lambda _: pytest.fail("the file was read"))
    load = scenarios.load if name.endswith("toml") else _as_trace
    with pytest.raises(InputError, match=f"the limit is {megabytes} MB"):
        load(path)


def _as_trace(path):
    return scenario_of(operator(load={"file": path}))


@pytest.mark.usefixtures("unparsed")
def test_too_many_rows(desk):
    assert "the limit is 3,000,000" in desk.refusal("hour,a\n" + "1,1\n" * 3_000_000)


@pytest.mark.usefixtures("unparsed")
def test_a_workbook_that_unpacks_to_too_much(desk):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/workbook.xml", "w") as part,
    ):
        for _ in range(201):
            part.write(bytes(10**6))
    assert "unpacks to 201 MB" in desk.refusal(packed.getvalue())


@pytest.mark.usefixtures("unparsed")
def test_a_stray_cell_far_down_a_sheet(desk):
    rows = [("hour", "a"), *[()] * 1000, {"XFD": 1}]
    assert "the limit is 10,000,000 cells" in desk.refusal(workbook(Data=rows))


@pytest.mark.parametrize(("columns", "rows"), [(2001, 3), (1000, 51_000)])
def test_too_many_columns_or_cells(desk, columns, rows):
    header = "hour," + ",".join(f"c{n}" for n in range(columns - 1))
    content = header + "\n0" + ",1" * (columns - 1) + "\n1" * rows
    assert "the limits are 2,000 columns and 50,000,000 cells" in desk.refusal(content)


def test_too_many_labels(desk):
    content = lines("hour,cell,a", lambda n, _: f"0,c{n},1", enumerate([0] * 100_001))
    assert "the limit is 100,000" in desk.refusal(content, where={"cell": "c1"})


def test_times_too_uneven_to_fill(desk):
    rows = [(n // 20 * 5 + n % 20 / 60, 0.3) for n in range(20_000)]
    rows = [(hour, load) for n, (hour, load) in enumerate(rows) if n % 20 < 12]
    assert "too uneven to fill" in desk.refusal(lines("hour,a", rows=rows))


def many(count, **keys):
    return [{"name": f"n{n}", **keys} for n in range(count)]


NO_STATION = dict.fromkeys(STATION)
TOO_MUCH = {
    "at most 64 items": {"operators": [operator(f"n{n}") for n in range(65)]},
    "17 operators need a max_coalition_size": {"operators": [operator(f"n{n}") for n in range(17)]},
    "at most 16 items": {"classes": many(17, rate_mbps=1, revenue_per_hour=1)},
    "stations: List should have at most 64": {
        "operators": [operator(stations=many(65, **STATION), **NO_STATION)]
    },
    "there are 33 zones": {"operators": [operator(covers=[f"z{n}" for n in range(32)])]},
    "more than 100,000 users": {"classes": [PREMIUM | {"rate_mbps": 0.0001}]},
    "more than 300,000 slots": {
        "step_hours": 1e-9,
        "operators": [operator(price_per_kwh={"00:00": 1})],
    },
}


@pytest.mark.parametrize("cause", TOO_MUCH)
def test_scenario_limits(cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        scenario_of(operator(), **TOO_MUCH[cause]).timeline()


@pytest.mark.slow
def test_a_year_of_two_minute_samples_runs_in_under_a_gigabyte(tmp_path):
    _, megabytes = cost(tmp_path, YEAR, "study", long=False)
    assert megabytes < 1000
