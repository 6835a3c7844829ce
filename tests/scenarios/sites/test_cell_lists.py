"""Cell lists: how rows become sectors and cells, and what is left out."""

import random

import pytest

from scenarios.networks.site_tables import refuse_long_cell_list, site_tables
from scenarios.schema.site_keys import SitesSpec
from scenarios.series import Reader
from scenarios.series.notes import Notes
from scenarios.sites import list_stations, listing, sectors
from shared.errors import InputError
from tests.scenarios.exports import workbook

POSITIONS = {"mill": "48.85;2.35", "quay": "48.86;2.36"}


def table(headers, *rows):
    """A list whose rows each start with the name of a site."""
    lines = [f"{POSITIONS[row.split(';')[0]]};{row}" for row in rows]
    return "\n".join([f"lat;lon;site;{headers}", *lines])


def read(desk, content, name="cells.csv", **keys):
    spec = SitesSpec(file=desk.save(content, name).name, cells=True, **keys)
    notes = Notes(name)
    found = list_stations(site_tables(Reader(desk.folder), spec), {"amber": []}, notes)
    return found["amber"], notes


def layout(stations):
    return {each.name: [cell.name for cell in each.cells] for each in stations}


def test_rows_become_sectors_with_cells_from_the_lowest_band_up(desk):
    rows = ["mill;2600;5", "mill;800;355", "mill;1800;10", "mill;800;120", "quay;B3;90"]
    stations, notes = read(desk, table("band;azimuth", *rows))
    assert layout(stations) == {
        "mill-az120": ["mill-az120-800"],
        "mill-az355": ["mill-az355-800", "mill-az355-1800", "mill-az355-2600"],
        "quay": ["quay-1800"],
    }
    assert [(each.site, each.azimuth_deg) for each in stations] == [
        ("mill", 120),
        ("mill", 355),
        ("quay", 90),
    ]
    assert stations[0].listed_as == ("mill-az120", "mill")
    assert notes.facts["stations"] == "3 sectors at 2 sites, from 5 rows"
    assert notes.facts["cells"] == "5: 2 on 800 MHz, 2 on 1800 MHz, 1 on 2600 MHz"


@pytest.mark.parametrize(
    ("azimuths", "expected"),
    [
        ([0, 20], [0]),
        ([0, 21], [0, 21]),
        ([360, 0, 350], [0]),
        ([0, 15, 25], [0, 15]),  # no sector spans more than 20 degrees, and the widest gap parts
        (["120,5°", "omni"], [120.5, None]),
        (["0/120/240"], [0, 120, 240]),
    ],
)
def test_azimuths_within_twenty_degrees_are_one_sector(desk, azimuths, expected):
    stations, _ = read(desk, table("band;azimuth", *(f"mill;800;{each}" for each in azimuths)))
    assert [each.azimuth_deg for each in stations] == expected


@pytest.mark.parametrize(
    ("carriers", "channels", "mhz"),
    [
        (["LTE;1300;20", "LTE;1525;10"], 2, 30),
        (["LTE;1300;20", "LTE;1300;20"], 1, 20),
        (["LTE;1300;20", "NR;363000;20"], 1, 20),  # both are centred on 1815 MHz
        (["LTE;1300;20", "NR;362000;20"], 1, 20),  # NR's synchronisation signal is off centre
        (["LTE;;20", "NR;;15"], 1, 20),
        (["LTE;1300;", "LTE;1525;"], 2, None),
    ],
)
def test_carriers_of_one_band_are_one_cell(desk, carriers, channels, mhz):
    rows = (f"mill;1800;{each}" for each in carriers)
    ((station,), _) = read(desk, table("band;technology;arfcn;bandwidth", *rows))
    assert [(cell.channels, cell.bandwidth_mhz) for cell in station.cells] == [(channels, mhz)]


def test_cells_keep_the_lists_names_and_a_repeated_row_counts_once(desk):
    rows = ["mill;M2;1525", "mill;M1;1300", "mill;M1;1300", "mill;M3;6300", "quay;Q1;6300"]
    stations, notes = read(desk, table("Cell Name;EARFCN", *rows))
    assert layout(stations) == {"mill": ["M3", "M1"], "quay": ["Q1"]}
    assert [cell.carriers for cell in stations[0].cells] == [(), ("M1", "M2")]
    assert stations[0].cells[1].listed_as == ("M1", "M2")
    assert notes.facts["left out"] == "rows that repeat another: 1"


def test_ids_that_recur_at_every_site_get_the_sites_name(desk):
    stations, notes = read(desk, table("Cell ID;band", "mill;1;800", "mill;2;1800", "quay;1;800"))
    assert layout(stations) == {"mill": ["mill-1", "mill-2"], "quay": ["quay-1"]}
    assert not notes.warnings


def test_names_are_unique_and_do_not_depend_on_the_order_of_rows(desk):
    rows = ["mill;quay;800;0", "mill;A;1800;0", "mill;a;2600;0", "mill;;800;120", "quay;B;800;0"]
    rows += ["quay;mill-az120;1800;0", "quay;A-2;2600;0"]
    stations, notes = read(desk, table("cell;band;azimuth", *rows))
    assert layout(stations) == {
        "mill-az000": ["quay-2", "A", "a-3"],
        "mill-az120-2": ["mill-az120-2-800"],
        "quay": ["B", "mill-az120", "A-2"],
    }
    assert "2 cells repeat the name" in notes.warnings[0]
    for seed in range(5):
        random.Random(seed).shuffle(rows)
        assert read(desk, table("cell;band;azimuth", *rows))[0] == stations


def test_2g_and_3g_and_rows_with_no_band_are_left_out_and_counted(desk):
    rows = ["mill;GSM 900;999", "mill;UMTS 2100;0", "mill;LTE 800;0", "mill;;0", "quay;GSM 1800;0"]
    stations, notes = read(desk, table("system;azimuth", *rows))
    assert layout(stations) == {"mill": ["mill-800"]}
    assert "2 of 2G, 1 of 3G; rows with no band: 1" in notes.facts["left out"]
    assert "the first at line 5" in notes.warnings[0]
    with pytest.raises(InputError, match="no LTE or NR cell"):
        read(desk, table("system;azimuth", *rows[:2]))


@pytest.mark.parametrize("height", ["9,9", "0", "-3,5"])
def test_low_antennas_and_cells_with_no_azimuth_among_sectors_are_unmodelled(desk, height):
    rows = ["mill;800;0;30", f"mill;800;120;{height}", "mill;800;;30", "quay;800;;10"]
    stations, notes = read(desk, table("band;azimuth;Height (m)", *rows))
    assert [(each.name, each.unmodelled, each.keys) for each in stations] == [
        ("mill-az000", False, {"height_m": 30}),
        ("mill-az120", True, {}),
        ("mill-omni", True, {}),
        ("quay", False, {"height_m": 10}),
    ]
    assert "1 with an antenna under 10 m, 1 with no azimuth" in notes.facts["unmodelled"]


def test_a_list_with_no_bands_gives_sectors_with_no_cells(desk):
    stations, notes = read(desk, table("azimuth;static_kw", "mill;0;0.3", "mill;120;0.4"))
    assert [(each.name, each.cells, each.keys) for each in stations] == [
        ("mill-az000", (), {"static_kw": 0.3}),
        ("mill-az120", (), {"static_kw": 0.4}),
    ]
    assert notes.facts["cells"] == "it names no bands"


def test_a_rows_power_is_its_cells_and_its_other_keys_are_its_sectors(desk):
    rows = ["mill;800;0.3;no;Mill Lane 1", "mill;1800;0.2;yes;Mill Lane 1"]
    ((station,), _) = read(desk, table("band;static_kw;never_sleep;Address", *rows))
    assert [cell.keys for cell in station.cells] == [{"static_kw": 0.3}, {"static_kw": 0.2}]
    assert station.keys == {"never_sleep": True}
    assert station.site_labels == (("site", "mill"), ("Address", "Mill Lane 1"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B99;0;20;30", "column 'Band': 'B99' is no band"),
        ("800;361;20;30", "column 'Azimuth': '361' is no azimuth"),
        ("800;-5;20;30", "column 'Azimuth': '-5' is no azimuth"),
        ("800;0;wide;30", "column 'Bandwidth': 'wide' is no bandwidth"),
        ("800;0;20;900", "column 'Height': '900' is more than 500 m"),
    ],
)
def test_a_bad_value_is_reported_with_its_place(desk, row, message):
    with pytest.raises(InputError, match=f"cells.csv, line 3, {message}"):
        read(desk, table("Band;Azimuth;Bandwidth;Height", "mill;800;0;20;30", f"quay;{row}"))


@pytest.mark.parametrize(
    ("headers", "row"),
    [
        ("DL Frequency (kHz);BW;Bearing", "806000;10;120"),
        ("Frequenzband;Bandbreite;Hauptstrahlrichtung", "800 MHz;10,0;120,0"),
        ("earfcndl;dlChannelBandwidth;azimuth", "6300;10000;120"),
        ("EARFCN;Bandwidth;Horizontal Beamwidth;Azimuth", "6300;50;65;120"),
        ("Channel;Bandwidth;Azimuth", "6.3E+03;1.0E+01;1.2E+02"),
        ("Layer;Carrier;Bandwidth (PRB);Direction", "L800;1;50;120"),
    ],
)
def test_columns_are_found_under_many_headers(desk, headers, row):
    ((station,), _) = read(desk, table(headers, f"mill;{row}"))
    (cell,) = station.cells
    assert (cell.frequency_ghz, cell.bandwidth_mhz, station.azimuth_deg) == (0.8, 10, 120)


def test_keys_name_the_columns_or_switch_them_off(desk):
    content = table("a;b;c;d;e;f;Azimuth", "mill;800;15;M1;LTE;5;40;x", "mill;900;5;M2;GSM;5;40;x")
    keys = {"band_column": "a", "bandwidth_column": "b", "cell_column": "c"}
    keys |= {"technology_column": "d", "height_column": "e"}
    ((station,), _) = read(desk, content, azimuth_column="f", **keys)
    assert [(cell.name, cell.bandwidth_mhz) for cell in station.cells] == [("M1", 15)]
    assert (station.azimuth_deg, station.unmodelled) == (40, True)
    assert read(desk, content, azimuth_column="", **keys)[0][0].azimuth_deg is None


def engineering_workbook(azimuth=122):
    title = [["Engineering parameters"], ["Region North"], []]
    place = ["Site ID", "Cell Name", "Longitude", "Latitude", "Azimuth", "Antenna Height"]
    return workbook(
        Cover=[["Confidential"]],
        Sites=[["Site ID", "Longitude", "Latitude"], ["N001", 2.35, 48.85], ["N002", 2.36, 48.86]],
        GSM=[*title, [*place, "BCCH"], ["N001", "N001G1", 2.35, 48.85, 0, 30, 62]],
        UMTS=[*title, [*place, "UARFCN"], ["N001", "N001U1", 2.35, 48.85, 0, 30, 10737]],
        LTE=[
            *title,
            [*place, "PCI", "EARFCN UL", "EARFCN DL", "Bandwidth"],
            ["N001", "N001L8A", 2.35, 48.85, 0, 30, 7, 24300, 6300, "CELL_BW_N50"],
            ["N001", "N001L18A", 2.35, 48.85, 0, 30, 7, 19300, 1300, "20 MHz"],
            ["N001", "N001L18B", 2.35, 48.85, 120, 30, 8, 19300, 1300, 20],
            ["N002", "N002L18A", 2.36, 48.86, 60, 25, 9, 19300, 1300, "CELL_BW_N100"],
        ],
        NR=[
            ["Site ID", "NR Cell Name", "Lon", "Lat", "Azimuth", "SSB ARFCN", "Bandwidth (MHz)"],
            ["N001", "N001N35B", 2.3501, 48.85, azimuth, 632628, 100],
        ],
    )


def test_a_workbook_has_a_sheet_for_each_technology(desk):
    stations, notes = read(desk, engineering_workbook(), "cells.xlsx")
    assert {each.name: [(c.name, c.bandwidth_mhz) for c in each.cells] for each in stations} == {
        "N001-az000": [("N001L8A", 10), ("N001L18A", 20)],
        "N001-az120": [("N001L18B", 20), ("N001N35B", 100)],
        "N002": [("N002L18A", 20)],
    }
    assert stations[0].position == stations[1].position
    assert notes.facts["left out"].endswith("1 of 2G, 1 of 3G")
    assert layout(read(desk, engineering_workbook(), "cells.xlsx", sheet="NR")[0]) == {
        "N001": ["N001N35B"]
    }
    with pytest.raises(InputError, match="sheet 'NR', line 2, column 'Azimuth'"):
        read(desk, engineering_workbook(azimuth=400), "cells.xlsx")


@pytest.mark.parametrize(
    ("module", "rows", "message"),
    [
        (listing, ["mill;800"] * 3, "3 rows; the limit is 2"),
        (sectors, ["mill;800/1800/2600"], "3 cells; the limit is 2"),
    ],
)
def test_a_list_past_the_limit_is_refused(desk, monkeypatch, module, rows, message):
    monkeypatch.setattr(module, "MAX_NETWORK_CELLS", 2)
    with pytest.raises(InputError, match=message):
        read(desk, table("band", *rows))


def test_a_long_text_file_is_refused_before_it_is_read(desk, monkeypatch):
    monkeypatch.setattr("scenarios.networks.site_tables.MAX_NETWORK_CELLS", 100)
    spec = SitesSpec(file="cells.csv", cells=True)
    desk.save(table("band", *['mill;"800\n"\n\n;;;'] * 100), "cells.csv")
    refuse_long_cell_list(desk.folder, spec)
    desk.save(table("band", *["mill;800"] * 200), "cells.csv")
    refuse_long_cell_list(desk.folder, spec.model_copy(update={"where": {"band": "700"}}))
    with pytest.raises(InputError, match="has over 100 rows"):
        refuse_long_cell_list(desk.folder, spec)
