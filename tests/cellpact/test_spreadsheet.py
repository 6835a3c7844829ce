import csv

import pytest

from cellpact.spreadsheet import write_csv


def written(tmp_path, rows):
    write_csv(tmp_path / "t.csv", rows)
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx", "\uff1d1"])
def test_a_formula_stays_text_in_cells_and_headers(tmp_path, text):
    assert written(tmp_path, [{text: text}]) == [[f"'{text}"], [f"'{text}"]]


def test_numbers_and_ordinary_text_are_kept(tmp_path):
    row = {"a": -3, "b": -0.1 - 0.2, "c": None, "d": 'Café, "Nord"', "e": -1e-17}
    assert written(tmp_path, iter([row]))[1] == ["-3", "-0.3", "", 'Café, "Nord"', "0"]
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")
