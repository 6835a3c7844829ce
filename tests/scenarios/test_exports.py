"""Forms that public price files and network counters take, each with its right reading."""

import gzip
import io
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from babel.dates import format_date

import scenarios
from scenarios.schema import TariffTrace
from scenarios.schema.trace_keys import StationTrace
from scenarios.series import Reader
from scenarios.series.by_station import StationToMatch, read_by_station
from scenarios.starter import draft
from shared.errors import InputError
from tests.scenarios.exports import LOADS, ROWS, STEP, TIMES, lines, samples, workbook

SAMPLES = Path(__file__).parent / "sample-exports"
PLAIN = lines("time,load")
HOUR = timedelta(hours=1)


def series(desk, content, **keys):
    return Reader(desk.folder).read(TariffTrace(file=desk.save(content).name, **keys))


def drafted(desk, content, **settings):
    text, _, left_out = draft([desk.save(content)], desk.folder / "s.toml", settings)
    return scenarios.load(desk.save(text, "s.toml")), left_out


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def joined(*cells):
    return ",".join(map(str, cells)) + "\n"


@pytest.mark.parametrize(
    "name", ["interval-end", "rows-in-one-cell", "times-across", "german-months"]
)
def test_the_reference_exports(desk, name):
    clean, _ = series(desk, (SAMPLES / "clean.csv").read_bytes())
    read, notes = series(desk, (SAMPLES / f"{name}.csv").read_bytes())
    assert (read.hours.tolist(), read.values.tolist()) == (
        clean.hours.tolist(),
        clean.values.tolist(),
    )
    assert notes.warnings == []


def test_the_sample_of_settlement_periods(desk):
    read, notes = series(desk, (SAMPLES / "settlement-periods.csv").read_bytes())
    assert (read.hours % 24).tolist() == [n / 2 for n in range(48)]
    assert notes.warnings == []


def test_the_sample_of_counters(desk):
    scenario, _ = drafted(desk, (SAMPLES / "kpi-export.csv").read_bytes())
    assert all("'DL PRB usage'" in reading.facts["source"] for reading in scenario.readings)
    midnight = {name: load.values[0] for name, load in scenario.load_traces}
    assert midnight == pytest.approx({"MILL": 0.1, "QUAY": 0.1})  # the mean of 9% and 11%


FORMS = {
    "ends": lines("Interval End,load", lambda t, v: f"{t + STEP},{v}"),
    "last seconds": lines("ENDTIME,load", lambda t, v: f"{t + STEP - timedelta(seconds=1)},{v}"),
    "midnight last": lines("Datum,bis,load", lambda t, v: f"{t:%F},{t + STEP:%H:%M},{v}"),
    "periods": lines("Date,SP,load", lambda t, v: f"{t:%F},{t.hour * 2 + t.minute // 30 + 1},{v}"),
    "one quoted cell": lines('"time,""load"""', lambda t, v: f'"{t},""{v}"""'),
    "one padded cell": lines("time,load;;", lambda t, v: f"{t},{v};;"),
    "one cell of a sheet": workbook(Data=[[line] for line in PLAIN.splitlines()]),
    "whole times across": joined("cell", *TIMES) + joined("a", *LOADS),
    "times of day across": "Report\n"
    + joined("date", *(f"{t:%H:%M}" for t in TIMES[:48]), "Total")
    + joined("2025-03-12", *LOADS[:48], 9)
    + joined("2025-03-13", *LOADS[48:], 9)
    + joined("Total", *[1] * 49),
    "periods across": joined("date", *range(1, 51))
    + joined("2025-03-12", *LOADS[:48])
    + joined("2025-03-13", *LOADS[48:]),
    "gzip": gzip.compress(PLAIN.encode()),
    "zip": zipped({"out/a.csv": PLAIN, "__MACOSX/out/._a.csv": "x"}),
    "zipped workbook": zipped({"a.xlsx": workbook(Data=[("time", "load"), *ROWS])}),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(desk, form):
    desk.reads_as_the_loads(FORMS[form])


def test_a_key_says_what_times_mark(desk):
    desk.reads_as_the_loads(lines("time,a", lambda t, v: f"{t + STEP},{v}"), time_marks="end")
    desk.reads_as_the_loads(lines("end,a"), time_marks="start")


@pytest.mark.parametrize("header", ["Hour Ending", "HE"])
@pytest.mark.parametrize(
    ("day", "ends"),
    [
        ("2025-03-09", [1, 2, 4, 5]),
        ("2025-03-09", [1, 3, 4, 5]),
        ("2025-11-02", [1, 2, 2, 3, 4, 5]),
        ("2025-11-02", [1, 1, 2, 3, 4, 5]),
    ],
)
def test_hours_ending_as_clocks_change(desk, header, day, ends):
    content = lines(f"Date,{header},a", lambda n, end: f"{day},{end},{n}", enumerate(ends))
    read, _ = series(desk, content, timezone="America/Chicago")
    assert (read.hours - read.start).tolist() == read.values.tolist() == [*range(len(ends))]
    assert (read.start + read.offsets[0]) % 24 == 0


@pytest.mark.parametrize("zone", [None, "Europe/London"])
@pytest.mark.parametrize(("month", "first", "count"), [(3, 29, 46), (10, 25, 50)])
def test_settlement_periods_as_clocks_change(desk, month, first, count, zone):
    rows = [(first + n, p + 1) for n, last in enumerate([48, count, 48]) for p in range(last)]
    content = "Settlement Date,Settlement Period,price\n" + "".join(
        joined(f"{day}/{month}/2025", period, n) for n, (day, period) in enumerate(rows)
    )
    read, notes = series(desk, content, timezone=zone)
    assert (2 * (read.hours - read.start)).tolist() == read.values.tolist() == [*range(len(rows))]
    assert (read.start + read.offsets[0]) % 24 == 0
    assert bool(notes.warnings) == (zone is None)


def test_a_period_past_the_end_of_its_day(desk):
    content = lines("Date,Period,a", lambda n, _: f"2025-05-13,{n + 1},1", enumerate([0] * 50))
    assert "line 50, column 'Period': '49' lies past the end" in desk.refusal(content)


@pytest.mark.parametrize(
    "language", ["de", "fr", "es", "it", "pt", "nl", "pl", "ru", "tr", "fi", "hr"]
)
@pytest.mark.parametrize("style", ["long", "d MMM y", "EEEE, d MMMM y"])
def test_months_in_other_languages(desk, language, style):
    days = [datetime(2025, month, 1) for month in range(1, 13)]
    rows = [(day, 0.5) for day in days]
    content = lines("time;a", lambda t, v: f"{format_date(t, style, language)} 10:00;{v}", rows)
    read, _ = series(desk, content)
    assert (read.hours - read.start).tolist() == [(day - days[0]) / HOUR for day in days]


def test_a_row_for_each_station_under_times_across(desk):
    content = joined("station", *TIMES) + joined("mill", *[0.1] * 96) + joined("quay", *LOADS)
    desk.reads_as_the_loads(content, where={"station": "quay"})
    assert drafted(desk, content)[0].names == ("mill", "quay")


def test_xls(desk):
    import xlwt

    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for n, (time, load) in enumerate([("time", "load"), *ROWS]):
        sheet.write(n, 0, time, xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
        sheet.write(n, 1, load)
    book.save(saved)
    desk.reads_as_the_loads(saved.getvalue())


def ods(rows, repeats=1):
    from odf import opendocument, table

    sheet = table.Table(name="Data")
    for time, load in rows:
        row = table.TableRow(numberrowsrepeated=repeats)
        if isinstance(time, str):
            cells = [{"valuetype": "string", "stringvalue": each} for each in (time, load)]
        else:
            cells = [{"valuetype": "date", "datevalue": time.isoformat()}]
            cells.append({"valuetype": "float", "value": load})
        for cell in cells:
            row.addElement(table.TableCell(**cell))
        sheet.addElement(row)
    book, saved = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    book.spreadsheet.addElement(sheet)
    book.write(saved)
    return saved.getvalue()


def test_ods(desk):
    desk.reads_as_the_loads(ods([("time", "load"), *ROWS]))


def test_limits_hold_for_what_is_packed(desk):
    assert "the limit is 200 MB" in desk.refusal(gzip.compress(bytes(10**6)) * 201)
    assert "the limit is 3,000,000" in desk.refusal(zipped({"a.csv": "1,1\n" * 3_000_001}))
    assert "the limit is 10,000,000 cells" in desk.refusal(ods(ROWS, repeats=10**6))
    assert "the limit is 3,000,000" in desk.refusal(joined("a", *TIMES) + "b,1\n" * 40_000)
    assert "an archive of 2 files" in desk.refusal(zipped({"a.csv": PLAIN, "b.csv": PLAIN}))


@pytest.mark.parametrize(
    ("figure", "style"),
    [
        (-1e12, "yyyy-mm-dd"),
        (1e12, "[h]:mm"),
        (1e300, "[h]:mm"),
        (2958465.999999, "yyyy-mm-dd hh:mm"),
    ],
)
def test_an_absurd_date_in_an_unused_column(desk, capfd, figure, style):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=[("time", "load", "seen"), *ROWS])))
    book.active.cell(5, 3, figure).number_format = style
    book.save(saved := io.BytesIO())
    desk.reads_as_the_loads(saved.getvalue(), column="load")
    assert capfd.readouterr().err == ""


def test_formulas_with_no_stored_values(desk):
    content = workbook(Data=[("time", "a", "b"), *((t, v, "=1/2") for t, v in ROWS)])
    cause = "line 2, column 'b': its formulas have no stored values"
    scenario, left_out = drafted(desk, content)
    assert scenario.names == ("a",)
    assert cause in left_out[0]
    assert cause in desk.refusal(content, column="b")
    with pytest.raises(InputError, match=cause):
        drafted(desk, workbook(Data=[("time", "b"), *((t, "=1/2") for t in TIMES)]))


def counters(*names):
    """Two sites of two cells. The last counter is the load in percent, 1 off in each cell."""

    def rows(t, v):
        cells = [
            ("mill", 1, v * 100 - 1),
            ("mill", 2, v * 100 + 1),
            ("quay", 1, 10),
            ("quay", 2, 30),
        ]
        others = [99] * (len(names) - 1)
        return "".join(joined(t, s, f"{s}{n}", *others, f"{p:.2f}") for s, n, p in cells).strip()

    return lines(joined("Start time", "Site name", "Cell name", *names).strip(), rows)


@pytest.mark.parametrize("name", ["DL PRB usage", "RRU.PrbTotDl", "dl_prb_utilization (%)"])
def test_new_takes_utilisation_and_averages_a_sites_cells(desk, name):
    content = counters("Cell availability", "UL PRB usage", "DL traffic (GB)", name)
    scenario, left_out = drafted(desk, content)
    assert scenario.names == ("mill", "quay")
    assert samples(scenario, "mill") == pytest.approx(LOADS)
    assert samples(scenario, "quay") == pytest.approx([0.2] * 96)
    assert f"{name!r} is used" in left_out[0]


def test_new_takes_the_traffic_among_one_cells_counters(desk):
    content = lines("time,Availability,Active users,DL volume", lambda t, v: f"{t},100,7,{v}")
    assert drafted(desk, content)[0].names == ("DL-volume",)


@pytest.mark.parametrize("names", [("k1", "k2"), ("Availability",), ("4G traffic", "5G traffic")])
def test_new_asks_when_it_cannot_tell(desk, names):
    with pytest.raises(InputError, match=f"--set column=NAME among '{names[0]}'"):
        drafted(desk, counters(*names))


def test_one_read_gives_a_series_for_each_station(desk):
    trace = StationTrace(
        file=desk.save(counters("prb")).name, full_scale=100, station_column="Site name"
    )
    wanted = [StationToMatch(name, [[name]], 0.8) for name in ("mill", "quay")]
    mill, quay = read_by_station(Reader(desk.folder), trace, wanted, "stations").series
    assert mill.values.tolist() == pytest.approx(LOADS)
    assert quay.values.tolist() == pytest.approx([0.2] * 96)
