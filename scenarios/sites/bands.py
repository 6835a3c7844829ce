"""Technologies, bands, channels and bandwidths as cell lists spell them.

A band here is a range of frequencies that one radio serves, under its usual round figure in MHz. So
LTE band 20, NR band n20, "L800" and 806 MHz are all the band 800. The tables of 3GPP's bands and
channel numbers come from `nrarfcn`. A reader raises `ValueError` with the end of a sentence that
starts with the text that it could not read.
"""

import re
from contextlib import suppress
from typing import Literal, NamedTuple

import nrarfcn

Technology = Literal["5G", "4G", "NB-IoT", "3G", "2G"]
OUTSIDE_THE_MODEL = ("2G", "3G", "NB-IoT")

# Each band's lowest and highest frequency in MHz. The first band that has a frequency takes it.
_RANGES = {
    450: (410, 470),
    600: (600, 698),
    700: (698, 792),  # band 28 reaches 803 MHz, but few of its carriers are centred above this
    800: (792, 849),
    850: (849, 895),
    900: (895, 960),
    1500: (1400, 1560),
    1700: (1660, 1709),
    1800: (1709, 1880),
    1900: (1880, 1995),
    2000: (1995, 2025),
    2100: (2100, 2200),
    2300: (2300, 2400),
    2600: (2480, 2700),
    3500: (3300, 4200),
    4700: (4400, 5000),
    5500: (5150, 5925),
    26000: (24000, 29500),
    39000: (37000, 43500),
}
# A row that names several technologies counts as the first of them here.
_TECHNOLOGIES: dict[Technology, str] = {
    "NB-IoT": r"nb.?iot",
    "5G": r"\bnr|\bn\d",
    "4G": r"lte|\be.?utra|\bl\d",
    "3G": r"umts|w.?cdma|td.?scdma|hs[du]?pa|\butra|ev.?do|\bu\d",
    "2G": r"gsm|dcs|gprs|\bedge\b|geran|cdma|\b[gd]\d{3}",
}
_GENERATION = re.compile(r"(?<!\d)(?<!\d[.,])([2-5]) ?g(?![a-z])")  # but "3.5G" is a frequency
_NAME_OF_GENERATION = {"2": " gsm ", "3": " umts ", "4": " lte ", "5": " nr "}
_NUMBER = re.compile(r"(?<![a-z])([a-z]*) ?(\d+(?:[.,]\d+)?) ?([kmg]?hz|[mg]\b)?")
_MHZ_PER_UNIT = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "m": 1.0, "ghz": 1e3, "g": 1e3}
_HIGHEST_BAND_NUMBER = 263
_LOWEST_NR_ARFCN = 80_000  # 400 MHz; every downlink EARFCN is lower
_LTE_MHZ_BY_BLOCKS: dict[float, float] = {6: 1.4, 15: 3.0, 25: 5.0, 50: 10.0, 75: 15.0, 100: 20.0}
_WIDEST_LTE_MHZ = 20
_WIDEST_MHZ = 800
_UNKNOWN_BAND = "is no band that is known; write it as 800, 3.5 GHz, B20, n78 or L1800"


class Channel(NamedTuple):
    """Where a carrier lies in the spectrum."""

    band: int
    centre_mhz: float | None = None  # None if only the band is known


def band_name(band: int) -> str:
    return f"{band} MHz" if band < 10_000 else f"{band // 1000} GHz"


def band_at(mhz: float) -> int | None:
    """Return the band that holds a frequency, or None if no mobile band does."""
    return next((band for band, (low, high) in _RANGES.items() if low <= mhz <= high), None)


def technology_in(text: str) -> Technology | None:
    """Return the technology that a text such as "UMTS 900" or "L1800" names, if any."""
    plain = _plain(text)
    return next((name for name, form in _TECHNOLOGIES.items() if re.search(form, plain)), None)


def _plain(text: str) -> str:
    """Return a text in small letters, with "lte" for "4G" so that the 4 is not read as a band."""
    spaced = text.lower().replace("_", " ")
    return _GENERATION.sub(lambda found: _NAME_OF_GENERATION[found[1]], spaced)


def read_bands(text: str, unit: str | None, technology: Technology | None) -> list[Channel]:
    """Return the bands in a text such as "B20", "3.5 GHz", "LTE 800" or "800/1800".

    `unit` is the one that the column's header gives, if any. A text with no number has no bands.
    Those of 2G and 3G are passed over, so "GSM 900/1800, LTE 800" has one.
    """
    plain = re.sub(r"(?<=\b\d)[\s'](?=\d{3}\b)", "", _plain(text))  # as in 1 800
    plain = re.sub(r"(?<=00),(?=[1-9]\d{0,2}[05]0\b)", "/", plain)  # as in 800,1800
    found: dict[int, Channel] = {}
    start = 0
    for number in _NUMBER.finditer(plain):
        technology = technology_in(plain[start : number.end()]) or technology
        start = number.end()
        if technology in OUTSIDE_THE_MODEL:
            continue
        prefix, digits, own_unit = number.groups()
        if not (channel := _read_band(prefix, digits, own_unit or unit, technology)):
            raise ValueError(_UNKNOWN_BAND)
        found.setdefault(channel.band, channel)
    if not (found or technology_in(text)):
        raise ValueError(_UNKNOWN_BAND)
    return list(found.values())


def _read_band(
    prefix: str, digits: str, unit: str | None, technology: Technology | None
) -> Channel | None:
    """Return the band that one number stands for, with the letters before it and its unit."""
    number = float(digits.replace(",", "."))
    is_whole = number.is_integer()
    if prefix == "l" and is_whole and 7 <= number <= 35:  # planners write L08 and L18
        return Channel(band) if (band := band_at(100 * number)) else None
    is_numbered = prefix in ("b", "n", "band") or not unit
    if is_numbered and is_whole and number <= _HIGHEST_BAND_NUMBER:
        return _numbered_band(int(number), prefix == "n" or technology == "5G")
    mhz = number * _MHZ_PER_UNIT[unit or "mhz"]
    # A figure such as 3.5 is in GHz, and 1,800 or 1.800 is in MHz with its thousands grouped.
    if mhz < 50 and (not unit or re.search(r"[.,]\d{3}$", digits)):
        mhz *= 1000
    elif mhz > 1e8 and not unit:
        mhz /= 1e6
    if not (band := band_at(mhz := round(mhz, 3))):
        return None
    return Channel(band, None if mhz == band else mhz)


def _numbered_band(number: int, is_nr: bool) -> Channel | None:
    """Return the band in the middle of a 3GPP band. LTE and NR agree on the numbers they share."""
    edges: list[float] = []
    if not is_nr:
        with suppress(ValueError):
            channels = nrarfcn.get_lte_earfcn_range(number)
            edges = [nrarfcn.get_frequency_by_lte_earfcn(each) for each in channels]
    if not edges:
        with suppress(ValueError):
            edges = list(nrarfcn.get_frequency_range(f"n{number}"))
    return Channel(band) if edges and (band := band_at(sum(edges) / 2)) else None


def read_channel(text: str, technology: Technology | None) -> Channel:
    """Return the band and the frequency of an EARFCN or an NR-ARFCN."""
    digits = re.sub(r"[\s.,'](?=\d{3}\b)", "", re.sub(r"[.,]0{1,2}$", "", text))
    with suppress(ValueError):
        number = int(digits)
        if technology == "5G" or (technology is None and number >= _LOWEST_NR_ARFCN):
            mhz = nrarfcn.get_frequency(number)
            band = band_at(mhz)
        else:
            mhz = nrarfcn.get_frequency_by_lte_earfcn(number)
            name = str(nrarfcn.get_band_by_lte_earfcn(number))
            found = _numbered_band(int(name.lstrip("B")), is_nr=False)
            band = found.band if found else None
        if band:
            return Channel(band, mhz)
    kind = {"5G": "NR-ARFCN", "4G": "EARFCN"}.get(technology or "", "EARFCN or NR-ARFCN")
    raise ValueError(f"is no {kind} of a band that is known")


def read_bandwidth(text: str, unit: str | None, technology: Technology | None) -> float | None:
    """Return the MHz in a text such as "20", "20 MHz", "CELL_BW_N100" or "20000", or None for 0.

    `unit` is the one that the column's header gives, if any, with "rb" for resource blocks. A bare
    figure is in MHz unless it is too large for that.
    """
    plain = re.sub(r"[\s_']", "", text.lower())
    form = r"(?:cell)?(?:bw)?(n|mhz)?(\d+(?:[.,]\d+)*)(p?rbs?|[km]?hz|m)?"
    mhz = None
    if found := re.fullmatch(form, plain):
        before, digits, after = found.groups()
        if not digits.startswith("0"):
            digits = re.sub(r"[.,](?=\d{3}\b)", "", digits)
        with suppress(ValueError):
            if not (number := float(digits.replace(",", "."))):
                return None
            mhz = _in_mhz(number, "rb" if before == "n" else before or after or unit, technology)
    if mhz is None or not 0.1 <= mhz <= _WIDEST_MHZ:
        raise ValueError("is no bandwidth; write it in MHz, such as 20")
    return mhz


def _in_mhz(number: float, unit: str | None, technology: Technology | None) -> float | None:
    if unit in _MHZ_PER_UNIT:
        return round(number * _MHZ_PER_UNIT[unit], 3)
    blocks = _LTE_MHZ_BY_BLOCKS.get(number)
    if unit:
        return None if technology == "5G" else blocks
    if technology == "4G" and number > _WIDEST_LTE_MHZ and blocks:
        return blocks
    if number > _WIDEST_MHZ:
        return number / (1e6 if number >= 1e6 else 1e3)
    return number
