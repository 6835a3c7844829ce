"""The letter "O" in a longitude: east in German and Dutch, and west in the Romance languages."""

import re
from typing import Literal

from scenarios.sites.columns import PositionColumns, headed
from scenarios.tables import Table

ASK_ABOUT_O = 'set o_means = "east" or o_means = "west"'

_O = re.compile(r"(?i)(?<![a-z\d])o(?![a-z])|(?<=\d)o(?![a-z\d])")
_OST = (
    r"(breite|lange|laenge)n?(grad)?\b|lengte|breedte|betreiber|standort|koordinat|\b(anbieter"
    r"|ort|plz|strasse|straße|hohe|gemeinde|gemeente|plaats|locatie|naam|hoogte|coordinaten)\b"
)
_OUEST = (
    r"\b(latitud|longitud|latitudine|longitudine|operateur|exploitant|operadora?|operatore|gestore"
    r"|nom|nombre|nome|sitio|sito|estacion|estacao|stazione|emplazamiento|commune|comune|municipio"
    r"|coordonnees|coordenadas|hauteur|altura|altezza|direccion|endereco|indirizzo)\b"
)


def has_o(table: Table, columns: PositionColumns) -> bool:
    text = table.packed[columns.x]
    return ("O" in text or "o" in text) and bool(_O.search(text))


def meaning_of_o(table: Table, columns: PositionColumns) -> Literal["east", "west"] | None:
    """Return what the column's other letters or the headers' language show "O" to be, if any."""
    text = table.packed[columns.x]
    beside_w, beside_e = (bool(re.search(rf"(?<![A-Z]){c}(?![A-Z])", text)) for c in "WE")
    in_language = bool(headed(table, _OST)), bool(headed(table, _OUEST))
    for east, west in ((beside_w, beside_e), in_language):
        if east != west:
            return "east" if east else "west"
    return None


def with_o_as_east(table: Table, columns: PositionColumns) -> Table:
    return table.with_cells(columns.x, (_O.sub("E", cell) for cell in table.cells(columns.x)))
