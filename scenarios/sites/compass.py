"""The letter "O" in a longitude: east in German and Dutch, and west in the Romance languages."""

import re
from typing import Literal

from scenarios.sites.columns import PositionColumns, columns_matching
from scenarios.tables import Table

ASK_ABOUT_O = 'set o_means = "east" or o_means = "west"'

_O = re.compile(r"(?i)(?<![a-z\d])o(?![a-z])|(?<=\d)o(?![a-z\d])")
_GERMAN_OR_DUTCH_HEADERS = (
    r"(breite|lange|laenge)n?(grad)?\b|lengte|breedte|betreiber|standort|koordinat|\b(anbieter"
    r"|ort|plz|strasse|straße|hohe|gemeinde|gemeente|plaats|locatie|naam|hoogte|coordinaten)\b"
)
_ROMANCE_HEADERS = (
    r"\b(latitud|longitud|latitudine|longitudine|operateur|exploitant|operadora?|operatore|gestore"
    r"|nom|nombre|nome|sitio|sito|estacion|estacao|stazione|emplazamiento|commune|comune|municipio"
    r"|coordonnees|coordenadas|hauteur|altura|altezza|direccion|endereco|indirizzo)\b"
)


def has_o(table: Table, columns: PositionColumns) -> bool:
    """Return whether any longitude carries "O" as its compass letter."""
    text = table.packed[columns.x]
    return ("O" in text or "o" in text) and bool(_O.search(text))


def meaning_of_o(table: Table, columns: PositionColumns) -> Literal["east", "west"] | None:
    """Return the direction that "O" stands for in this table, or None if nothing shows it.

    A column that also has "W" uses "O" for east, and one that also has "E" uses it for west.
    Failing that, the language of the headers decides.
    """
    text = table.packed[columns.x]
    has_w, has_e = (bool(re.search(rf"(?<![A-Z]){letter}(?![A-Z])", text)) for letter in "WE")
    if has_w != has_e:
        return "east" if has_w else "west"
    is_germanic = bool(columns_matching(table, _GERMAN_OR_DUTCH_HEADERS))
    is_romance = bool(columns_matching(table, _ROMANCE_HEADERS))
    if is_germanic != is_romance:
        return "east" if is_germanic else "west"
    return None


def with_o_as_east(table: Table, columns: PositionColumns) -> Table:
    """Return the table with "E" for each "O" in its longitudes, which would be read as west."""
    return table.with_cells(columns.x, (_O.sub("E", cell) for cell in table.cells(columns.x)))
