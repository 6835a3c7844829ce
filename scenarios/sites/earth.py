"""Distances on the Earth, and saying where on it a network lies."""

import re
from functools import cache
from importlib.resources import files

import numpy as np

from scenarios.sites.coordinates import Floats, read_coordinate

_RADIUS_KM = 6371.0
_NEAR_KM = 50.0  # the towns are few, so one that is farther off says little of where a place is


def in_space(positions: Floats) -> Floats:
    """Longitudes and latitudes as points in km, between which distances have no seam."""
    lon, lat = np.radians(positions).T
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    return np.asarray(_RADIUS_KM * up, dtype=np.float64)


def on_the_ground(straight_km: float) -> float:
    return float(2 * _RADIUS_KM * np.arcsin(min(1, straight_km / (2 * _RADIUS_KM))))


def whereabouts(positions: Floats) -> str:
    """Enough for a person to notice a whole file that is swapped."""
    lon = positions[0, 0] + (positions[:, 0] - positions[0, 0] + 180) % 360 - 180
    lat = positions[:, 1]
    centre = np.array([[(np.median(lon) + 180) % 360 - 180, np.median(lat)]])
    x, y = centre[0]
    names, towns = _towns()
    apart = np.linalg.norm(towns - in_space(centre), axis=1)
    wide, tall = _RADIUS_KM * np.radians([np.ptp(lon) * np.cos(np.radians(y)), np.ptp(lat)])
    if (km := on_the_ground(apart.min())) <= _NEAR_KM:
        landmark = f", {km:.0f} km from {names[apart.argmin()]}"
    else:
        landmark = f" (see https://www.openstreetmap.org/?mlat={y:.3f}&mlon={x:.3f})"
    return (
        f"around {abs(y):.3f}°{'NS'[int(y < 0)]} {abs(x):.3f}°{'EW'[int(x < 0)]}{landmark};"
        f" {wide:,.1f} km east to west and {tall:,.1f} km north to south"
    )


@cache
def _towns() -> tuple[list[str], Floats]:
    """The time zone database places a town or more in every country."""

    def rows(name: str) -> list[list[str]]:
        lines = (files("tzdata") / "zoneinfo" / name).read_text("utf-8").splitlines()
        return [line.split("\t") for line in lines if not line.startswith("#")]

    countries = {row[0]: row[1] for row in rows("iso3166.tab")}
    names, positions = [], []
    for code, place, zone, *_ in rows("zone.tab"):
        names.append(f"{zone.split('/')[-1].replace('_', ' ')}, {countries[code]}")
        lat, lon = re.findall(r"[+-]\d+", place)  # as +DDMM and +DDDMM, and perhaps seconds
        angles = (
            read_coordinate(text) for text in (f"{lon[:4]}:{lon[4:6]}", f"{lat[:3]}:{lat[3:5]}")
        )
        positions.append([angle[0] for angle in angles if angle])
    return names, in_space(np.array(positions))
