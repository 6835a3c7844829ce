"""Finding a cell list's columns of bands, azimuths, cell names and so on, by their headers.

Columns are given as indices into `table.headers`. Each pattern is matched against a header in small
letters, with no accents and with spaces between its words.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from scenarios.schema.site_keys import SitesSpec
from scenarios.sites.bands import Technology, read_bands, technology_in
from scenarios.sites.columns import columns_matching, mostly, name_columns, other_name_columns
from scenarios.tables import Table

LOCAL_ID = r"\d{1,3}"  # such an id names a cell only together with its site

_UPLINK = r"\b(ul|uplink)\b|arfcn ?ul|ul ?e?arfcn"
_CHANNEL = (
    r"\b(dl)?(e|nr ?|n|ssb ?)?arfcn(dl)?\b|^(dl )?(channel|kanal|canal)( (number|num|no|nr|dl))?$"
)
_OLD_CHANNELS: dict[Technology, str] = {"3G": r"uarfcn|\bpsc\b|scrambling", "2G": r"bcch|\bbsic\b"}
_BANDWIDTH = (
    r"band ?width|bandbre[ie]|largeur de bande|ancho de banda|larg\w+ d[ei] banda|带宽"
    r"|^((dl|channel|ch|cell|carrier) )*bw( (dl|[km] ?hz|p?rbs?))*$"
)
_BAND = r"\b(freq\w*)?band[ea]?s?\b|\bpasmo\b|频段|диапазон"
_FREQUENCY = r"\bfre[qck]\w*|^[mg] ?hz$|частота"
_TECHNOLOGY = (
    r"\b(te(ch|c|k)n\w*|tech|rat|act|generation|generacion|s[yi]stem[ea]?|standard|layer)\b"
    r"|^(radio|network|carrier)?( ?type)?$|^cell ?type$|制式"
)
_AZIMUTH = (
    r"a[zc][iy]mut|bearing|^(antenna |ant |sector )?(az|azi|azm|dir|direction|orientation)( deg)?$"
    r"|strahlrichtung|方位角|方向角|азимут"
)
_HEIGHT = r"height|hauteur|h(o|oe)he\b|altura|altezza|hoogte|\bagl\b|挂高|высота"
_ANTENNA = r"\bant(en\w*)?\b"
_OTHER_HEIGHT = r"building|tower|mast|support|structure|terrain|\b(a?m?sl|sea|ground height)\b"
_CELL = r"(e ?utran ?|lte ?|nr ?)?(cell|cellule|zelle|celda|cella)( ?(fdd|tdd|du|cu))?"
_CELL_NAMES = (  # the most certain first
    rf"{_CELL} ?(name|code)|(nom|nombre|nome)( de)?( la)? {_CELL}|zell(en)?name|小区名称?",
    _CELL,
    r"[en]?cgi|[en]ci|global cell id",
    rf"{_CELL} ?(id|identity)|ci|cid|local cell id",
)
_ADDRESS = (
    r"\b(ad+res+e?|street|strasse|direccion|indirizzo|endereco|city|town|commune)\b|^(ort|plz|zip)$"
    r"|post(al)? ?code|code postal|^(id support|support id|sup id)$"
)


class CellColumns(NamedTuple):
    """The columns that describe a row's cell. In a list, the first with a value in a row counts."""

    bands: list[int]  # bands' names, and then frequencies
    channels: list[int]  # EARFCNs and NR-ARFCNs
    technologies: list[int]
    bandwidths: list[int]
    azimuths: list[int]
    heights: list[int]
    names: list[int]

    @property
    def has_bands(self) -> bool:
        return bool(self.bands or self.channels)

    def describe(self, table: Table) -> str:
        """Return the headers that are used, each after what it is taken for."""
        topics = ("band", "channel", "technology", "bandwidth", "azimuth", "height", "cell")
        return ", ".join(
            f"{topic} {' and '.join(repr(table.headers[i]) for i in columns)}"
            for topic, columns in zip(topics, self, strict=True)
            if columns
        )


def cell_columns(table: Table, spec: SitesSpec) -> CellColumns:
    """Return the columns that `spec` names, and for each other topic those that are found."""

    def chosen(header: str | None, find: Callable[[Table], list[int]]) -> list[int]:
        if header is None:
            return find(table)
        return [table.find(header)] if header else []

    spectrum = chosen(spec.band_column, _spectrum_columns)
    channels = [i for i in columns_matching(table, _CHANNEL) if i in spectrum]
    return CellColumns(
        bands=[i for i in spectrum if i not in channels],
        channels=channels,
        technologies=chosen(spec.technology_column, _technology_columns),
        bandwidths=chosen(spec.bandwidth_column, lambda table: _downlink(table, _BANDWIDTH)),
        azimuths=chosen(spec.azimuth_column, lambda table: _filled(table, _AZIMUTH))[:1],
        heights=chosen(spec.height_column, _height_columns)[:1],
        names=chosen(spec.cell_column, cell_name_columns)[:1],
    )


def cell_name_columns(table: Table) -> list[int]:
    """Return the columns that may name a cell, the likeliest first."""
    found = (i for pattern in _CELL_NAMES for i in _filled(table, f"^({pattern})$"))
    return list(dict.fromkeys(found))


def site_name_columns(table: Table) -> list[int]:
    """Return the columns that may name a site in a cell list, the likeliest first."""
    of_parts = columns_matching(table, r"^(cell|sector)")
    return [i for i in name_columns(table) if i not in of_parts]


def site_label_columns(table: Table) -> list[int]:
    """Return the columns with a site's ids, names and address."""
    addresses = set(_filled(table, _ADDRESS)) - set(columns_matching(table, r"\b(ip|mac|mail)\b"))
    return sorted({*site_name_columns(table), *other_name_columns(table), *addresses})


def old_technology_columns(table: Table) -> dict[int, Technology]:
    """Return the columns that only 2G or 3G cells fill, such as a BCCH, with that technology."""
    return {i: name for name, form in _OLD_CHANNELS.items() for i in _filled(table, form)}


def header_unit(table: Table, column: int) -> str | None:
    """Return the unit in a header: "hz", "khz", "mhz", "ghz", "rb" for resource blocks, or "ft"."""
    forms = {unit: f"{unit[0]} ?hz" for unit in ("khz", "mhz", "ghz")}
    forms |= {"hz": "hz", "rb": "p?rbs?", "ft": "ft|feet"}
    found = (u for u, form in forms.items() if column in columns_matching(table, rf"\b({form})\b"))
    return next(found, None)


def _filled(table: Table, pattern: str) -> list[int]:
    """Return the columns under such a header that hold anything but dates."""
    matching = columns_matching(table, pattern)
    return [i for i in matching if table.sample(i) and table.kinds[i] not in ("date", "stamp")]


def _downlink(table: Table, pattern: str) -> list[int]:
    """Return the columns under such a header, less those of the uplink if there are others."""
    found, uplink = _filled(table, pattern), columns_matching(table, _UPLINK)
    return [i for i in found if i not in uplink] or found


def _spectrum_columns(table: Table) -> list[int]:
    """Return the columns of bands, frequencies and channel numbers, in that order.

    A column that is headed plainly "Band" or "Frequency" counts whatever it holds, so that a bad
    value is reported. Under any other header, most values must be bands.
    """
    channels = _downlink(table, _CHANNEL)
    plain = columns_matching(table, r"^(dl )?(freq\w* ?)?(bands?)?( dl)?( [mg] ?hz)?$")
    headed = [*_downlink(table, _BAND), *_downlink(table, _FREQUENCY)]
    bands = [
        i
        for i in headed
        if i not in columns_matching(table, _BANDWIDTH)
        and ((i in plain and not channels) or _holds_bands(table, i))
    ]
    # A technology may come with its band, as in "LTE 800".
    vague = [
        i
        for i in _filled(table, _TECHNOLOGY)
        if mostly(table, i, lambda cell: bool(re.search(r"\d{3}|(?i:\b[bn]\d)", cell)))
        and _holds_bands(table, i)
    ]
    return list(dict.fromkeys([*bands, *vague, *channels]))


def _holds_bands(table: Table, column: int) -> bool:
    unit = header_unit(table, column)

    def is_band(cell: str) -> bool:
        try:
            read_bands(cell, unit, None)
        except ValueError:
            return False
        return True

    return mostly(table, column, is_band)


def _technology_columns(table: Table) -> list[int]:
    headed = _filled(table, _TECHNOLOGY)
    return [i for i in headed if mostly(table, i, lambda cell: bool(technology_in(cell)))]


def _height_columns(table: Table) -> list[int]:
    """Return the columns of antennas' heights above the ground, the likeliest first."""
    of_antennas = _filled(table, _ANTENNA)
    # An altitude is above the sea, unless it is an antenna's.
    found = [i for i in _filled(table, f"{_HEIGHT}|altitude") if i in of_antennas]
    others = columns_matching(table, _OTHER_HEIGHT)
    return [i for i in [*found, *_filled(table, _HEIGHT)] if i not in others]
