"""The made-up cells and traffic of `city`. `python -m scenarios.builtin.city_plan` writes them.

Masts are placed as in `town`, and the central ones have an infill site on a roof nearby, which
adds capacity by day. Each site has three sectors, with more bands near the centre. The
constants are chosen to look plausible, and nothing is fitted to a real place.
"""

import cmath
import math
import random
from collections.abc import Iterator
from pathlib import Path

from scenarios.builtin.town_plan import longitude_and_latitude, made_up_sites
from scenarios.synthetic import friday_and_saturday

_OPERATORS = {"amber": 14, "birch": 12, "coral": 10}  # and how many sites each has, less infill
_INFILLED = 3  # of each operator's sites, the nearest to the centre
_INFILL_KM = 0.08
_RADIUS_KM = 1.8
_DAYS = ("2025-03-07", "2025-03-08")
# Each operator's bands in MHz. A site has the first two to four.
_BANDS = {
    "amber": (800, 1800, 2600, 3500),
    "birch": (800, 1800, 2100, 3500),
    "coral": (700, 1800, 2600, 3500),
}
# Each band's technology, its bandwidth in MHz, and its load as a share of the coverage band's.
_CARRIERS = {
    700: ("LTE", 10, 1.0),
    800: ("LTE", 10, 1.0),
    1800: ("LTE", 20, 0.9),
    2100: ("LTE", 15, 0.7),
    2600: ("LTE", 20, 0.7),
    3500: ("NR", 80, 0.35),
}


def _sites() -> Iterator[tuple[str, str, complex, float]]:
    """Yield each site's operator, name, offset from the centre in km, and factor on its traffic."""
    sites = list(made_up_sites(_OPERATORS, _RADIUS_KM))
    for operator, count in _OPERATORS.items():
        own = [site for site in sites if site[0] == operator]
        yield from own
        for n, (_, _, place, busy) in enumerate(own[:_INFILLED], count + 1):
            yield operator, f"{operator[0]}{n}", place + cmath.rect(_INFILL_KM, n), busy


def files() -> dict[str, str]:
    """Return the text of the cell list and of the traffic file, by file name."""
    title = "# Synthetic, not measured. Made by python -m scenarios.builtin.city_plan"
    header = "operator,site,cell,longitude,latitude,azimuth,technology,frequency_mhz,bandwidth_mhz"
    times = [f"{day} {hour:02d}:00" for day in _DAYS for hour in range(24)]
    cells, traffic = [title, header], [title, ",".join(["cell", *times])]
    offices, leisure, homes = map(friday_and_saturday, ("offices", "leisure", "homes"))
    draw = random.Random(2).random
    for operator, site, place, busy in _sites():
        # Offices and leisure dominate in the centre, and homes further out.
        central = math.exp(-((abs(place) / 1.1) ** 2))
        site_loads = [
            busy * (central * (0.48 * work + 0.2 * play) + (1 - central) * 0.45 * home)
            for work, play, home in zip(offices, leisure, homes, strict=True)
        ]
        bands = _BANDS[operator][: min(4, 2 + int(2.2 * central + draw()))]
        position, first_azimuth = longitude_and_latitude(place), 10 * int(12 * draw())
        for sector, letter in enumerate("ABC"):
            azimuth, sector_factor = first_azimuth + 120 * sector, 0.8 + 0.4 * draw()
            for mhz in bands:
                technology, bandwidth, band_factor = _CARRIERS[mhz]
                name = f"{site}{letter}-{mhz}"
                cells.append(
                    f"{operator},{site},{name},{position},{azimuth},{technology},{mhz},{bandwidth}"
                )
                loads = (
                    sector_factor * band_factor * load * (0.92 + 0.16 * draw())
                    for load in site_loads
                )
                traffic.append(",".join([name, *(f"{100 * min(load, 1):.0f}" for load in loads)]))
    return {"city-cells.csv": "\n".join([*cells, ""]), "city-load.csv": "\n".join([*traffic, ""])}


if __name__ == "__main__":
    for file, text in files().items():
        (Path(__file__).parent / file).write_text(text, newline="\n")
