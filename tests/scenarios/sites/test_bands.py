"""Bands, channels and bandwidths as cell lists spell them."""

import pytest

from scenarios.sites.bands import read_bands, read_bandwidth, read_channel, technology_in

SPELLINGS = {
    700: ["B28", "n28", "28", "L700", "5G NR 700", "0,7 GHz", "band 12", "773.0"],
    800: [
        "B20",
        "20",
        "20.0",
        "LTE 800",
        "LTE800",
        "L08",
        "0.8",
        "806",
        "BAND_20",
        "B20 (800 MHz)",
    ],
    850: ["B5", "850", "n26"],
    900: ["8", "L9", "900MHz", "E-UTRA 8"],
    1800: ["L1800", "L18", "1,800", "1.800 MHz", "1 800", "1842,5", "4G 1800", "1842500000"],
    2100: ["B1", "n1", "B66", "2.1GHz", "FDD-2100"],
    2600: ["B7", "B38", "n41", "2500", "2.6G", "L26"],
    3500: ["n78", "N78", "78", "n77", "B42", "N3500", "3.5", "3,6 GHz", "5G_3500", "5G n78"],
    26000: ["n258", "26 GHz", "n257"],
}


@pytest.mark.parametrize(
    ("text", "band"), [(text, band) for band, texts in SPELLINGS.items() for text in texts]
)
def test_a_band_is_read_in_any_spelling(text, band):
    assert [each.band for each in read_bands(text, None, None)] == [band]


@pytest.mark.parametrize(
    "text",
    ["800/1800", "800,1800", "B20+B3", "20;3", "G900 U2100 L800 L1800", "2G 900/1900, 4G 800/1800"],
)
def test_a_text_may_list_several_bands(text):
    assert [each.band for each in read_bands(text, None, None)] == [800, 1800]


@pytest.mark.parametrize(("text", "unit", "band"), [("26", "ghz", 26000), ("806000", "khz", 800)])
def test_the_headers_unit_applies_to_a_bare_figure(text, unit, band):
    assert read_bands(text, unit, None)[0].band == band


@pytest.mark.parametrize(
    "text", ["B99", "n999", "1234", "0", "low", "800/77777", "6250", "9" * 400]
)
def test_an_unknown_band_is_refused(text):
    with pytest.raises(ValueError, match="is no band"):
        read_bands(text, None, None)


# The frequencies follow from the formulas of TS 36.101, 5.7.3 and TS 38.104, 5.4.2.1.
@pytest.mark.parametrize(
    ("text", "band", "mhz"),
    [
        ("0", 2100, 2110),
        ("1300", 1800, 1815),
        ("1700.0", 1800, 1855),
        ("3,050", 2600, 2650),
        ("3500", 900, 930),
        ("6300", 800, 806),
        ("9610", 700, 798),  # band 28 overlaps band 20
        ("24300", 800, 847),  # an uplink
        ("38000", 2600, 2595),
        ("66786", 2100, 2145),
        ("68661", 600, 624.5),
        ("156510", 700, 782.55),
        ("428000", 2100, 2140),
        ("632 628", 3500, 3489.42),
        ("2079165", 26000, 27999.96),
    ],
)
def test_a_channel_number_gives_its_band_and_frequency(text, band, mhz):
    assert read_channel(text, None) == (band, pytest.approx(mhz))


@pytest.mark.parametrize(("text", "technology"), [("30000", None), ("1300", "5G"), ("-1", "4G")])
def test_an_unknown_channel_is_refused(text, technology):
    with pytest.raises(ValueError, match="ARFCN of a band"):
        read_channel(text, technology)


@pytest.mark.parametrize(
    ("text", "unit", "technology", "mhz"),
    [
        ("20", None, None, 20),
        ("20 MHz", None, None, 20),
        ("1,4", None, None, 1.4),
        ("15", None, "4G", 15),
        ("CELL_BW_N100", None, None, 20),
        ("CELL_BW_N15", None, "4G", 3),
        ("CELL_BW_100M", None, "5G", 100),
        ("100", None, "5G", 100),
        ("50", None, "4G", 10),
        ("75", "rb", None, 15),
        ("20000", None, "4G", 20),
        ("20,000", "khz", "4G", 20),
        ("0", None, None, None),
    ],
)
def test_a_bandwidth_is_read_in_any_spelling(text, unit, technology, mhz):
    assert read_bandwidth(text, unit, technology) == mhz


@pytest.mark.parametrize("text", ["wide", "-20", "CELL_BW_N33", "5000 MHz", "9" * 400])
def test_an_impossible_bandwidth_is_refused(text):
    with pytest.raises(ValueError, match="is no bandwidth"):
        read_bandwidth(text, None, None)


@pytest.mark.parametrize(
    ("technology", "texts"),
    [
        ("2G", ["GSM 900", "2G", "DCS1800", "G900"]),
        ("3G", ["UMTS 2100", "WCDMA", "U900", "2G/3G", "UTRAN"]),
        ("4G", ["LTE", "FDD-LTE", "L1800", "2G/3G/4G", "E-UTRAN", "EUTRAN"]),
        ("5G", ["NR", "5G NR 3500", "n78"]),
        (None, ["B20", "3.5 GHz", "3.5G", "2.4 G", "800", "macro"]),
    ],
)
def test_technologies(technology, texts):
    assert [technology_in(text) for text in texts] == [technology] * len(texts)
