"""Tables with no times in them."""

import pytest

from scenarios.tables import read_figures, read_table
from shared.errors import InputError


def read(folder, text):
    (folder / "sites.csv").write_text(text, encoding="utf-8")
    return read_table(folder, "sites.csv")[0]


def test_a_list_keeps_its_rows_and_empty_cells_among_titles_and_notes(tmp_path):
    table = read(
        tmp_path,
        "Sites in town\n\nsite;owner;5G since;x\nMax;north;2021-03-01;1,5\n#2;south;n/a;2,5\n"
        "# moved\nC;;;3,5\nD;north;;4,5\nTotal;;;4\nSource: the town hall\n",
    )
    assert table.headers == ("site", "owner", "5G since", "x")
    assert table.cells(table.find("Site")) == ["Max", "#2", "C", "D"]
    assert table.cells(2) == ["2021-03-01", "n/a", "", ""]
    assert read_figures(table, 3, None, []).tolist() == [1.5, 2.5, 3.5, 4.5]
    assert str(table.fault(2, 1, "is empty")) == "sites.csv, line 7, column 'owner': '' is empty"
    assert "line 10" in table.warnings[0]


def test_a_list_needs_no_figures(tmp_path):
    assert read(tmp_path, "site;owner\nmill;north\nquay;south\n").cells(1) == ["north", "south"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "is empty"), ("site,x,y\n", "no rows below"), ("a,1,2\nb,3,4\n", "no header above")],
)
def test_what_is_no_list_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
