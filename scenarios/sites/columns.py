"""Finding a site list's columns of positions, operators and names, by headers and contents.

Columns are given as indices into `table.headers`. Here x is the longitude or the easting, and y is
the latitude or the northing. An MCC and an MNC are a mobile country code and a mobile network code,
which together identify an operator.
"""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from scenarios.schema.site_keys import SitesSpec
from scenarios.sites.coordinates import read_coordinate, read_pair
from scenarios.tables import Table, words
from scenarios.tables.cell_kinds import MISSING
from shared.errors import InputError

# Headers in many languages. Each pattern is matched against `_normalised_header`.
_LONGITUDE = (
    r"(\b(lon|long|lng|longitud\w*|langengrad|laengengrad|lange|laenge|lengtegraad|boylam|bujur"
    r"|d[lł]ug?\w* geo\w*|\w* delka|langdegrad|lengdegrad|pituusaste|долгота|довгота)\b"
    r"|[经經経]度|경도)"
)
_LATITUDE = (
    r"(\b(lat|latitud\w*|breitengrad|breite|breedtegraad|enlem|lintang"
    r"|szer\w* geo\w*|\w* sirka|breddegrad|leveysaste|широта)\b|[纬緯]度|위도)"
)
_EASTING = r"\b(x|xcoord|coordx|eastings?|east|rechtswert)\b"
_NORTHING = r"\b(y|ycoord|coordy|northings?|north|hochwert)\b"
_POSITION = r"geo|coord|koord|posi|locat|point|gps|wkt|lat ?lo?n|lo?ng? ?lat|\bx ?y\b"

_OPERATOR = r"operat|operador|betreiber|provider|exploitant|licensee|\b(mno|nom op)\b"
_NETWORK_CODE = r"\b(h?plmn\w*|mcc ?mnc|network code|code op)\b"
_VAGUE_OPERATOR = r"(network|carrier|owner|company|op|netz)( name)?"
_COMPANY = (
    r"\b(firma|unternehmen|anbieter|inhaber|empresa|entidade|prestadora|compania|societe|societa"
    r"|titulaire|titular|gestore|aanbieder|operaattori|isletmeci|компания|компанія|организация)\b"
    r"|оператор|运营商|運營商|電信業者|事業者|통신사|사업자|παροχ|مشغل"
)
_OTHER_NAMES = (
    r"(id|nazwa|nr) ?stacji|stacja|объект|(название|имя|номер) (объекта|станции)"
    r"|(基站|站点|基地局|基地台)(名称|名稱|名|编号)|站名|기지국명"
)
_SITE = r"(site|station|standort|sitio|[eg] ?node ?b|[eg] ?nb|bts|mast|tower)"
_LABEL = r"(id|code|name|nom|nombre|no|nr|num|number|numero|ref)"
_NAMES = (  # headers of a column that names the site, the most certain first
    rf"{_SITE}( ?{_LABEL})?|{_LABEL}( de| du)? ?{_SITE}",
    "name|nom|nombre",
    rf".*\b({_SITE} {_LABEL}|{_LABEL} {_SITE})\b.*",
    rf"id|code|(cell|sector)( ?{_LABEL})?",
)


class PositionColumns(NamedTuple):
    """The indices of the columns that hold a row's position."""

    x: int
    y: int  # equal to x where one cell holds both coordinates
    x_first: bool = False  # whether such a cell has x before y, unless its own text tells


def position_columns(table: Table, spec: SitesSpec, *, projected: bool) -> PositionColumns:
    """Return the columns that `spec` names, or else those found. Raise if there are none."""
    if spec.x_column or spec.y_column:
        named = [table.find(header) for header in (spec.x_column, spec.y_column) if header]
        x, y = named[0], named[-1]
        if x == y and not mostly(table, x, _is_pair):
            raise InputError(f"{table.name}: set both x_column and y_column, to different columns")
        # If only one key names a column of pairs, that key's axis comes first in each cell.
        x_first = bool(spec.x_column) if len(named) == 1 else _has_x_first(table, x)
        return PositionColumns(x, y, x_first)
    if found := find_positions(table, projected=projected):
        return found
    raise InputError(
        f"{table.name} has no clear columns of positions; set x_column and y_column among"
        f" {', '.join(map(repr, table.headers[:20]))}"
    )


def find_positions(table: Table, *, projected: bool = False) -> PositionColumns | None:
    """Return the columns that look like positions, or None if there are none.

    With `projected`, the list is known to be in metres, so eastings and northings are preferred to
    longitudes and latitudes.
    """
    if table.has_geometry:
        return PositionColumns(len(table.headers) - 1, len(table.headers) - 1)
    degrees = _axis_columns(table, _LONGITUDE, _LATITUDE) or _columns_with_compass_letters(table)
    metres = _axis_columns(table, _EASTING, _NORTHING)
    if projected:
        return metres or degrees or _column_of_pairs(table)
    return degrees or _column_of_pairs(table) or metres or _by_header_alone(table)


def _by_header_alone(table: Table) -> PositionColumns | None:
    """Return the columns headed longitude and latitude, whatever their cells hold.

    This is the last resort. Reading those columns then gives an error that names the bad cell.
    """
    xs, ys = (
        [i for i in columns_matching(table, f"^{axis}$") if table.kinds[i] != "blank"]
        for axis in (_LONGITUDE, _LATITUDE)
    )
    return PositionColumns(xs[0], ys[0]) if xs and ys else None


def _axis_columns(table: Table, x_pattern: str, y_pattern: str) -> PositionColumns | None:
    """Return the first two columns of coordinates whose headers match one pattern each."""
    x_headed, y_headed = columns_matching(table, x_pattern), columns_matching(table, y_pattern)
    xs = [i for i in x_headed if i not in y_headed and mostly(table, i, _is_coordinate)]
    ys = [i for i in y_headed if i not in x_headed and mostly(table, i, _is_coordinate)]
    if not (xs and ys):
        return None
    if set(ys) & set(columns_matching(table, r"\b(min|mn\b)")):
        # Degrees, minutes and seconds have a column each. Another may hold the whole angle.
        parts = columns_matching(table, r"\b(min|mn\b|sec|sc\b|sek)")

        def is_whole_angle(column: int) -> bool:
            return column not in parts and not table.holds(column, r"-?\d+(\.0)?")

        xs, ys = list(filter(is_whole_angle, xs)), list(filter(is_whole_angle, ys))
    if not (xs and ys):
        raise InputError(
            f"{table.name} has degrees and minutes in columns of their own; join them in one cell,"
            " as in 48°51'30\"N, or set x_column and y_column"
        )
    return PositionColumns(xs[0], ys[0])


def _columns_with_compass_letters(table: Table) -> PositionColumns | None:
    """Return the columns whose cells end or start with a compass letter, as 48°51'30"N does."""
    forms = r"[\d ]+[°º][^A-Z]*[{0}]|[{0}] ?\d+[°º][^A-Z]*|\d+[{0}] ?\d+['\u2032\u2019][^A-Z]*"
    xs, ys = (
        [i for i in range(len(table.headers)) if table.holds(i, forms.format(letters))]
        for letters in ("EWO", "NS")
    )
    return PositionColumns(xs[0], ys[0]) if xs and ys else None


def _column_of_pairs(table: Table) -> PositionColumns | None:
    """Return a column whose cells hold both coordinates, preferring cells that tell their order."""
    named = columns_matching(table, _POSITION)
    # Under any other header, a cell needs two numbers with three decimals to pass for a position.
    precise = [i for i in range(len(table.headers)) if table.holds(i, r".*(\d\.\d{3}.*){2}")]
    found = [i for i in [*named, *precise] if mostly(table, i, _is_pair)]
    sure = [i for i in found if (pair := read_pair(table.sample(i)[0])) and pair.x_first]
    column = next(iter(sure or found), None)
    return None if column is None else PositionColumns(column, column, _has_x_first(table, column))


def _has_x_first(table: Table, column: int) -> bool:
    """Return whether a column of pairs has the longitude first.

    The latitude is taken to come first, unless the header says otherwise, most first numbers exceed
    90, or the pairs stand in square brackets as in GeoJSON.
    """
    header, sample = _normalised_header(table.headers[column]), table.sample(column)
    if match := re.search(r"(lo?ng?\w*|\bx) ?(lat|y\b)|(lat\w*|\by) ?(lo?n|x\b)", header):
        return bool(match[1])
    large = [abs(pair.first) > 90 for pair in map(read_pair, sample) if pair]
    return 2 * sum(large) > len(large) or table.holds(column, r"\[.*")


def _is_coordinate(cell: str) -> bool:
    return any(read_coordinate(cell, mark) for mark in ".,")


def _is_pair(cell: str) -> bool:
    """Return whether a cell holds two coordinates. "48,85" is one, with a decimal comma."""
    return bool(read_pair(cell)) and not re.fullmatch(r"-?\d+,\d+", cell)


def mostly(table: Table, column: int, fits: Callable[[str], bool]) -> bool:
    """Return whether at least half of the values in a column's sample fit."""
    sample = [cell for cell in table.sample(column) if cell.lower() not in MISSING]
    return 2 * sum(map(fits, sample)) >= max(1, len(sample))


def operator_columns(table: Table, given: list[str] | None) -> list[tuple[int, ...]]:
    """Return the columns that name each row's operator, the best first.

    Each result is one column, or the two columns of an MCC and an MNC. If the scenario has `given`
    headers, only those count.
    """
    if given:
        return [tuple(map(table.find, given))] if any(given) else []
    named = [i for i in columns_matching(table, _OPERATOR) if i not in name_columns(table)]
    named = [
        i for i in named if not re.search("operati(on|ng)", _normalised_header(table.headers[i]))
    ]
    # A column of names goes before a column of codes.
    named.sort(key=lambda i: table.kinds[i] != "text" or table.holds(i, r"\d+"))
    found: list[tuple[int, ...]] = [(i,) for i in [*named, *columns_matching(table, _NETWORK_CODE)]]
    if (mcc := columns_matching(table, "^mcc$")) and (
        mnc := columns_matching(table, "^(mnc|net)$")
    ):
        found.append((mcc[0], mnc[0]))
    vague = columns_matching(table, f"^{_VAGUE_OPERATOR}$")
    # A "carrier" or a "network" is as often a band or a generation.
    bands = r"(?i)[a-z]{0,3} ?\d{1,4} ?(g|[mg]hz)?|lte|nr|gsm|umts"
    found = found or [(i,) for i in vague if not table.holds(i, bands)]
    found = found or [(i,) for i in columns_matching(table, "^mnc$")]
    return [each for each in found if table.sample(each[0])]


def company_columns(table: Table) -> list[int]:
    """Return the columns headed "company", or "operator" in a less common language."""
    return [i for i in columns_matching(table, _COMPANY) if table.kinds[i] == "text"]


def is_latitude(table: Table, column: int) -> bool:
    """Return whether a column's header says latitude, as opposed to only "Y" or "North"."""
    return column in columns_matching(table, f"{_LATITUDE}|lat|breite")


def other_name_columns(table: Table) -> list[int]:
    """Return the columns headed "site" in a less common language.

    Only `cellpact new` takes these, since a stored scenario's stations must keep their names.
    """
    return [i for i in columns_matching(table, f"^({_OTHER_NAMES})$") if table.sample(i)]


def name_columns(table: Table) -> list[int]:
    """Return the columns that may name a site, the likeliest first."""
    found = (i for pattern in _NAMES for i in columns_matching(table, f"^({pattern})$"))
    return [i for i in dict.fromkeys(found) if table.sample(i)]


def columns_matching(table: Table, pattern: str) -> list[int]:
    """Return the columns whose header, in small letters and with no accents, has the pattern."""
    return [
        i
        for i, header in enumerate(table.headers)
        if re.search(pattern, _normalised_header(header))
    ]


def _normalised_header(header: str) -> str:
    """Return a header in small letters, with no accents and with spaces between its words."""
    letters = unicodedata.normalize("NFKD", header)
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(words(unicodedata.normalize("NFC", bare)))
