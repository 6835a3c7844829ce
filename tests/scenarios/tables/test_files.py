"""Encodings, delimiters, workbooks, and what surrounds a table."""

import codecs
import gzip
from datetime import time

import pytest

from tests.scenarios.exports import ROWS, TIMES, lines, workbook

PLAIN = lines("time,load")
BODY = PLAIN.removeprefix("time,load\n")


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8", "Zürich 東京"),
        ("utf-8-sig", "Zürich"),
        ("utf-16", "Zürich"),
        ("utf-16-le", "Zürich"),
        ("utf-16-be", "Zürich"),
        ("utf-32", "Zürich"),
        ("cp1252", "Débit à Orléans"),
        ("cp1250", "Obciążenie łącza"),
        ("cp1251", "Нагрузка базовой станции"),
        ("cp932", "基地局のトラフィック"),
    ],
)
def test_encodings(desk, encoding, header):
    desk.reads_as_the_loads(lines(f"time,{header}").encode(encoding), column=header)


def test_a_code_page_that_was_guessed_wrong_can_be_named(desk):
    content = lines("time,Győr").encode("cp1250")
    desk.reads_as_the_loads(content, column="Győr")
    assert "set encoding" in desk.refusal(content, column="Pécs")
    assert "'Győr'" in desk.read(content, encoding="cp1250").readings[0].facts["source"]
    assert "is not text in utf-8" in desk.refusal(content, encoding="utf-8")


def test_one_stray_byte_does_not_hide_a_label(desk):
    content = lines("time,cell,load", lambda t, v: f"{t},Zürich,{v}\n{t},Bern,0.1").encode()
    desk.reads_as_the_loads(b"Report \x96 March\n" + content, where={"cell": "Zürich"})


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|", ", ", " ; "])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_delimiters_and_line_ends(desk, delimiter, end):
    desk.reads_as_the_loads(PLAIN.replace(",", delimiter).replace("\n", end))


LAYOUTS = {
    "title rows": "Cell traffic report\nRegion: north, 2 days\n\n" + PLAIN,
    "title rows with figures": "Generated,2025-03-15 10:11\nPeriod,30\n\n" + PLAIN,
    "a title of two dates": "Exported,by noc\n2025-03-12,2025-03-14\n\nWhen,load\n" + BODY,
    "Excel's sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "comments": "# exported\n" + PLAIN.replace("\n2025-03-13 00:00", "\n# next\n2025-03-13 00:00"),
    "blank rows": "\n\n" + PLAIN.replace("\n", "\n\n,\n"),
    "stray spaces": lines("  time ,  load  ", lambda t, v: f" {t} ,  {v}\u00a0"),
    "upper case": lines("TIME,LOAD"),
    "quotes": lines('"time","load"', lambda t, v: f'"{t}","{v}"'),
    "trailing commas": lines("time,load", lambda t, v: f"{t},{v},"),
    "no last line end": PLAIN.rstrip(),
    "a row of units": lines("time,load\nUTC,share"),
    "units in brackets": lines("Start,load\n[date time],[share]"),
    "an unnamed index": lines(",load"),
    "times last": lines("load,time", lambda t, v: f"{v},{t}"),
    "spaces between columns": lines("date time load", lambda t, v: f"{t}   {v}"),
    "two files joined": lines("time,load", rows=ROWS[:48])
    + lines("\ufefftime,load", rows=ROWS[48:]),
    "totals at the end": PLAIN + "Total,38.4\nAverage,0.4\n",
    "totals at the top": lines("When,load\nAverage,0.4\nMax,0.7"),
    "subtotals": PLAIN.replace("2025-03-13 00:00", "2025-03-12 Total,19\n2025-03-13 00:00"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(desk, layout):
    desk.reads_as_the_loads(LAYOUTS[layout], column="load")


def test_a_vendors_report(desk):
    title = "Report,Cell KPI\nFrom,2025-03-12 00:00,To,2025-03-14 00:00\n\n"
    table = lines("Start Time,Period (min),NE Name,DL PRB", lambda t, v: f"{t},30,BTS 7,{v:.2%}")
    content = codecs.BOM_UTF8 + f"{title}{table}96 records".replace("\n", "\r\n").encode()
    desk.reads_as_the_loads(content, "from line 101 on there is no time", column="dl prb")


def test_a_header_on_two_rows(desk):
    content = lines(",south,,north,\ntime,down,up,down,up", lambda t, v: f"{t},0.1,0.1,{v},0.1")
    desk.reads_as_the_loads(content, column="north down")


WORKBOOKS = {
    "plain": [("time", "load"), *ROWS],
    "off the corner": [["Traffic"], [], (None, "time", "load"), *((None, *row) for row in ROWS)],
    "all text": [("time", "load"), *((f"{t:%d/%m/%Y %H:%M}", f"{v}") for t, v in ROWS)],
    "date and time": [("date", "time", "load"), *((t.date(), t.time(), v) for t, v in ROWS)],
    "merged dates": [
        ("date", "time", "load"),
        *((t.date() if t.time() == time() else None, t.time(), v) for t, v in ROWS),
    ],
}


@pytest.mark.parametrize("rows", WORKBOOKS)
def test_workbooks(desk, rows):
    desk.reads_as_the_loads(workbook(Cover=[["A report"]], Data=WORKBOOKS[rows]))


def test_a_workbooks_number_is_never_taken_for_thousands(desk):
    rows = [("time", "load"), *((t, 1.125 if t.minute else 125) for t in TIMES)]
    facts = desk.read(workbook(Data=rows), full_scale=125).readings[0].facts
    assert facts["figures"].startswith("1.125 to 125,")


def test_several_sheets_need_a_choice(desk):
    book = workbook(May=[("time", "load"), *((t, 0.1) for t in TIMES)], March=WORKBOOKS["plain"])
    assert 'sheet = "May" or sheet = "March"' in desk.refusal(book)
    assert "did you mean 'March'" in desk.refusal(book, sheet="Marhc")
    desk.reads_as_the_loads(book, sheet="march")


def test_a_sheet_of_dated_notes_is_passed_over(desk):
    notes = [("Exported from OSS",), ("Exported on 2025-03-14",)]
    desk.reads_as_the_loads(workbook(Notes=notes, Data=WORKBOOKS["plain"]))


def test_a_fault_in_a_workbook_has_the_sheets_row_number(desk):
    rows = [[], [], ("time", "load"), *ROWS[:5], (TIMES[5], "down"), *ROWS[6:]]
    assert "line 9, column 'load': 'down' is not a number" in desk.refusal(workbook(Data=rows))


BROKEN = {
    "empty": ("", "has no rows of times and figures"),
    "only a header": ("time,load\n", "has no rows of times and figures"),
    "no header": (BODY, "has no header above line 1"),
    "one row": (lines("time,load", rows=ROWS[:1]), "two or more different times"),
    "bare decimal commas": (PLAIN.replace(".", ","), "line 2: it has 3 cells"),
    "an open quote": (PLAIN + '2025-03-14 00:00,"0.3\n', "line 98: a quote is opened"),
    "NULs": (PLAIN.replace("0.4427", "0.4\0"), "NUL"),
    "two columns of one name": (lines("time,load,load", lambda t, v: f"{t},{v},1"), "rename"),
    "half a gzip": (gzip.compress(PLAIN.encode())[:200], "not a readable gzip"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(600), "save it as xlsx or CSV"),
    "half a workbook": (workbook(Data=WORKBOOKS["plain"])[:2000], "not a readable xlsx"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_broken_files(desk, kind):
    content, cause = BROKEN[kind]
    assert cause in desk.refusal(content, column="load")


def test_several_columns_need_a_choice(desk):
    content = lines("time,up,down", lambda t, v: f"{t},0.1,{v}")
    assert "set column to the one to read from traffic.csv: 'up', 'down'" in desk.refusal(content)
    assert "no column 'dwon'; did you mean 'down'?" in desk.refusal(content, column="dwon")
    desk.reads_as_the_loads(content, column="down")
