import gzip
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from agents.feed.exports import MAX_EXPORT_BYTES, read_export
from agents.folder.load_keys import LoadKeys, load_keys
from scenarios.schema.trace_keys import StationTrace
from shared.errors import InputError
from shared.network_model.schedule import CellSchedule, NetworkSchedule, StationSchedule

ROME = ZoneInfo("Europe/Rome")
STATIONS = LoadKeys({f"load.{name}": ((), (name,), ()) for name in ("a1", "a2")}, 1.0)
ONE_LOAD = LoadKeys({"load": (("no1",), ("bs",))}, 100.0)
T = "2025-04-03 14:30"


def unix(text):
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=ROME)).timestamp()


AT = unix(T)


@pytest.fixture
def read(tmp_path):
    def read(content, keys=STATIONS, name="kpi.csv", written_at=AT + 1200, **settings):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_export(tmp_path / name, keys, StationTrace(**settings), ROME, written_at, 0)

    return read


def figures(export):
    return {
        key.removeprefix("load."): [(at - AT, round(load, 6)) for at, load in samples]
        for key, samples in export.samples.items()
        if samples
    }


LONG = f"time,station,load\n{T},a1,0.35\n{T},a2,0.08\n"
SAME = {
    "long": LONG,
    "gzip": gzip.compress(LONG.encode()),
    "utf-16": LONG.encode("utf-16"),
    "no last line break": LONG.rstrip(),
    "wide": f"time,a1,A2\n{T},0.35,0.08\n",
    "wide percent": f"time,a1 (%),a2 (%)\n{T},35,8\n",
    "percent signs": f"time,station,load\n{T},a1,35%\n{T},a2,8%\n",
    "counters": (
        "Export time,Period start,Period end,Node,Availability (%),UL PRB usage,DL PRB usage\n"
        f"2025-04-03 14:49,{T},2025-04-03 14:45,a1,100,3,35\n"
        f"2025-04-03 14:49,{T},2025-04-03 14:45,a2,100,3,8\n"
    ),
    "german": (
        "Bericht\n\nDatum;Uhrzeit;Standort;Größe;Auslastung\n"
        "03.04.2025;14:30;a1;groß;35,0\n03.04.2025;14:30;a2;groß;8,0\n"
    ).encode("cp1252"),
    "day first": LONG.replace("2025-04-03", "03/04/2025"),
    "month first": LONG.replace("2025-04-03", "04/03/2025"),
    "utc": LONG.replace(T, "2025-04-03T12:30:00Z"),
    "unix": LONG.replace(T, str(int(AT))),
    "interval end": LONG.replace("time", "Interval End"),
}


@pytest.mark.parametrize("form", SAME)
def test_the_forms_of_one_export_give_the_same_figures(read, form):
    assert figures(read(SAME[form])) == {"a1": [(0, 0.35)], "a2": [(0, 0.08)]}


def test_a_workbook_that_shows_percentages_is_not_divided_again(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Cell", "PRB utilisation (%)"])
    book.active.append([datetime.fromisoformat(T), "a1", 0.85])
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "kpi.xlsx")
    export = read(None, name="kpi.xlsx")
    assert figures(export) == {"a1": [(0, 0.85)]}
    assert "--full-scale 100" in export.warnings[0]


def test_times_may_run_across(read):
    export = read("site,2025-04-03 14:00,2025-04-03 14:15,2025-04-03 14:30\na1,0.1,,0.3\n")
    assert figures(export) == {"a1": [(-1800, 0.1), (0, 0.3)]}


@pytest.mark.parametrize(
    ("name", "age"),
    [("kpi.csv", 1200), ("kpi_20250403_1415.csv", -900), ("A20250403.1215+0000-1230.csv", -900)],
)
def test_a_file_with_no_times_is_dated_by_its_name_or_its_writing(read, name, age):
    assert figures(read("station,load\na2,n/a\na1,0.35\n", name=name)) == {"a1": [(age, 0.35)]}


@pytest.mark.parametrize(
    ("header", "values", "settings", "load"),
    [
        ("load", (1.2, 0.3), {}, 1.2),
        ("PRB utilisation", (1.2, 0.9), {}, 1.2),
        ("PRB (%)", (1.2, 0.9), {}, 1.2),
        ("PRB (%)", (1.2, 0.9), {"full_scale": 100}, 0.012),
        ("PRB (%)", (3, 1), {}, 0.03),
        ("PRB (%)", ("35%", "1%"), {"full_scale": 100}, 0.35),
        ("Mbps", (30, 1), {"full_scale": 150}, 0.2),
    ],
)
def test_a_doubt_about_the_scale_is_settled_upwards(read, header, values, settings, load):
    export = read(f"time,site,{header}\n{T},a1,{values[0]}\n{T},a2,{values[1]}\n", **settings)
    assert figures(export)["a1"] == [(0, load)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "kpi.csv is empty"),
        (LONG.replace("0.35", "35"), "line 2, column 'load': '35' is too large .* --full-scale"),
        (f"time,site,utilisation\n{T},a1,0.9\n{T},a2,0.9\n{T},a2,70\n", "line 4.*too large"),
        (LONG.replace("load", "users"), "which column is the load; give --column"),
        (LONG.replace("0.08", "-1"), "line 3.*negative"),
        (LONG.replace("0.08", "low"), "line 3.*not a number"),
        (f"time,a1,a2\n{T},0.1,low\n", "line 2, column 'a2'.*not a number"),
        (LONG.replace(",a", ",b"), "names none .* 'b1'.* 'a1'"),
        (f"time,load\n{T},0.3\n", "names none"),
        (LONG.replace("14:30", "16:30"), "line 2.*later than the file.*--timezone"),
        (LONG.replace("2025-04-03 ", ""), "line 2.*has no date"),
        (LONG.replace(T, "soon"), "no clear column of times"),
        (LONG[:-6], "line 3: the file ends in mid-row"),
        (gzip.compress(LONG.encode())[:-9], "not a readable gzip"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("header", "busy"), [("load", "0.857"), ("PRB (%)", "85.7"), ("PRB (%)", "100")]
)
def test_a_file_that_is_cut_anywhere_gives_no_low_load(read, header, busy):
    whole = f"time,station,{header}\n{T},a1,{busy}\n{T},a2,{busy}\n"
    loads = []
    for length in range(len(whole) + 1):
        try:
            export = read(whole[:length])
        except InputError:
            continue
        loads += [load for samples in export.samples.values() for _, load in samples]
    assert min(loads) >= 0.85


def test_a_last_figure_as_long_as_the_others_needs_no_line_break(read):
    export = read(f"time,station,load\n{T},a1,0.3\n{T},a2,0.1")
    assert figures(export) == {"a1": [(0, 0.3)], "a2": [(0, 0.1)]}


@pytest.mark.parametrize(
    "content", ["hour,a1\n0,0.4\n1,0.1\n", "time,station,load\n0,a1,0.4\n0.25,a1,0.1\n"]
)
def test_a_file_that_counts_hours_is_dated_by_its_writing(read, content):
    export = read(content)
    assert figures(export) == {"a1": [(1200, 0.4), (1200, 0.1)]}
    assert "highest figure" in export.warnings[0]


def test_a_file_over_the_limit_is_refused_unread(read, tmp_path):
    with (tmp_path / "kpi.csv").open("wb") as file:
        file.truncate(MAX_EXPORT_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 50 MB"):
        read(None)
    with pytest.raises(InputError, match="unpacks to too much; the limit is 50 MB"):
        read(gzip.compress(bytes(MAX_EXPORT_BYTES + 1), 1))


def test_rows_from_the_future_are_left_out(read):
    export = read(LONG + "2025-04-03 16:30,a1,0.01\n")
    assert figures(export)["a1"] == [(0, 0.35)]
    assert "line 4" in export.warnings[0]


@pytest.mark.parametrize("offset", ["+02:00", "+01:00"])
def test_a_repeated_local_time_is_the_last_before_the_file_was_written(read, offset):
    export = read(LONG.replace(T, "2025-10-26 02:15"), written_at=unix(f"2025-10-26 02:35{offset}"))
    assert export.newest_at == unix(f"2025-10-26 02:15{offset}")


def test_where_chooses_the_operators_rows(read):
    content = f"time,operator,site,load\n{T},us,a1,0.2\n{T},them,a1,0.9\n{T},us,new,0.1\n"
    export = read(content, where={"operator": "us"})
    assert (figures(export), export.unknown) == ({"a1": [(0, 0.2)]}, ["new"])


@pytest.mark.parametrize(
    "content",
    [f"time,load\n{T},0.3\n", f"time,no1,no2\n{T},0.3,0.9\n", f"time,site,load\n{T},bs,0.3\n"],
)
def test_an_operator_of_the_papers_model_has_one_load(read, content):
    assert figures(read(content, ONE_LOAD)) == {"load": [(0, 0.3)]}


def test_a_cell_takes_its_own_rows_or_else_its_sectors_or_sites(read):
    def sector(name, site, *cells):
        return StationSchedule(name, 0, 0, tuple(CellSchedule(each, 0) for each in cells), site)

    stations = (
        sector("mA", "m", "mA-800", "mA-1800"),
        sector("nA", "n", "nA-800"),
        sector("pA", "p", "L800"),
        sector("qA", "q", "L800"),
    )
    keys = load_keys(NetworkSchedule("us", stations, ((0.0,),), ((True,),), 0.0, (0.0,)))
    assert list(keys.names) == ["load.mA-800", "load.mA-1800", "load.nA-800", "load.pA", "load.qA"]
    export = read(f"time,name,load\n{T},mA-800,0.1\n{T},n,0.2\n{T},pA,0.3\n{T},L800,0.4\n", keys)
    assert figures(export) == {"mA-800": [(0, 0.1)], "nA-800": [(0, 0.2)], "pA": [(0, 0.3)]}
