"""Distances on the Earth, and saying where on it a network lies."""

import re
from functools import cache
from importlib.resources import files

import numpy as np

from scenarios.sites.coordinates import Floats, read_coordinate

_RADIUS_KM = 6371.0
_NEAR_KM = 50.0  # the towns are few, so one that is farther off says little of where a place is


def to_cartesian_km(positions: Floats) -> Floats:
    """Return rows of longitude and latitude as x, y and z, in km from the Earth's centre.

    Straight distances between such points hold across the date line and near the poles, so a k-d
    tree can search them.
    """
    lon, lat = np.radians(positions).T
    unit = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    return np.asarray(_RADIUS_KM * unit, dtype=np.float64)


def great_circle_km(straight_km: float) -> float:
    """Return the distance along the ground between two points that are `straight_km` apart."""
    return float(2 * _RADIUS_KM * np.arcsin(min(1, straight_km / (2 * _RADIUS_KM))))


def describe_location(positions: Floats) -> str:
    """Return in words where the positions lie and how far they spread.

    A person who reads this notices if a whole file has its longitudes and latitudes swapped.
    """
    # Longitudes are unwrapped around the first, so that the date line does not split the sites.
    lon = positions[0, 0] + (positions[:, 0] - positions[0, 0] + 180) % 360 - 180
    lat = positions[:, 1]
    centre = np.array([[(np.median(lon) + 180) % 360 - 180, np.median(lat)]])
    x, y = centre[0]
    names, towns = _landmarks()
    apart = np.linalg.norm(towns - to_cartesian_km(centre), axis=1)
    wide, tall = _RADIUS_KM * np.radians([np.ptp(lon) * np.cos(np.radians(y)), np.ptp(lat)])
    if (km := great_circle_km(apart.min())) <= _NEAR_KM:
        landmark = f", {km:.0f} km from {names[apart.argmin()]}"
    else:
        landmark = f" (see https://www.openstreetmap.org/?mlat={y:.3f}&mlon={x:.3f})"
    north_south = "S" if y < 0 else "N"
    east_west = "W" if x < 0 else "E"
    return (
        f"around {abs(y):.3f}°{north_south} {abs(x):.3f}°{east_west}{landmark};"
        f" {wide:,.1f} km east to west and {tall:,.1f} km north to south"
    )


@cache
def _landmarks() -> tuple[list[str], Floats]:
    """Return the names and Cartesian positions of the towns in the time zone database.

    That database is installed anyway, and it has at least one town in every country.
    """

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
    return names, to_cartesian_km(np.array(positions))
