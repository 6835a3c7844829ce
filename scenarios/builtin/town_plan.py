"""The made-up sites and traffic of `town`. `python -m scenarios.builtin.town_plan` writes them.

Each operator's masts stand on a spiral that widens from the centre, with some jitter. Positions are
complex numbers, with east as the real part. The constants are chosen to look plausible, and nothing
is fitted to a real place.
"""

import cmath
import math
import random
from collections.abc import Iterator
from pathlib import Path

from scenarios.synthetic import weekday

_OPERATORS = {"amber": 31, "birch": 27, "coral": 23, "dune": 19}  # and how many sites each has
_CENTRE = complex(-30, 45)  # in the open sea, so that nobody takes it for a real town
_RADIUS_KM = 3.2
_RENT_WITHIN_KM = 0.22  # an operator rents a mast that stands this near to where it wants one
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # turning by it spreads points evenly over a disc
_KM_PER_DEGREE = 111.2


def made_up_sites(
    counts: dict[str, int], radius_km: float
) -> Iterator[tuple[str, str, complex, float]]:
    """Yield each site's operator, name, offset from the centre in km, and factor on its traffic."""
    draw = random.Random(1).random
    masts: list[complex] = []
    for k, (operator, count) in enumerate(counts.items()):
        others = list(masts)
        for n in range(count):
            km = radius_km * ((n + 0.7) / count) ** 0.9
            wanted = cmath.rect(km, n * _GOLDEN_ANGLE + 1.7 * k)
            wanted += 0.25 * complex(draw() - 0.5, draw() - 0.5)
            rented = [
                mast for mast in others if abs(mast - wanted) < _RENT_WITHIN_KM * (1 + km / 2)
            ]
            masts.append(rented[0] if rented else wanted)
            others = [mast for mast in others if mast != masts[-1]]
            yield operator, f"{operator[0]}{n + 1}", masts[-1], 0.75 + 0.5 * draw()


def longitude_and_latitude(offset_km: complex) -> str:
    """Return the position at this offset from the centre, as two columns of a CSV file."""
    east = offset_km.real / math.cos(math.radians(_CENTRE.imag))
    position = _CENTRE + complex(east, offset_km.imag) / _KM_PER_DEGREE
    return f"{position.real:.5f},{position.imag:.5f}"


def files() -> dict[str, str]:
    """Return the text of the site list and of the traffic file, by file name."""
    title = "# Synthetic, not measured. Made by python -m scenarios.builtin.town_plan"
    sites = [title, "operator,site,longitude,latitude"]
    traffic = [title, ",".join(["site", *(f"{hour:02d}:00" for hour in range(24))])]
    offices, leisure, homes = map(weekday, ("offices", "leisure", "homes"))
    for operator, name, place, busy in made_up_sites(_OPERATORS, _RADIUS_KM):
        sites.append(f"{operator},{name},{longitude_and_latitude(place)}")
        # Offices and leisure dominate in the centre, and homes further out.
        central = math.exp(-((abs(place) / 1.4) ** 2))
        day = (
            busy * (central * (0.48 * work + 0.2 * play) + (1 - central) * 0.36 * home)
            for work, play, home in zip(offices, leisure, homes, strict=True)
        )
        traffic.append(",".join([name, *(f"{100 * load:.0f}" for load in day)]))
    return {"town-sites.csv": "\n".join([*sites, ""]), "town-load.csv": "\n".join([*traffic, ""])}


if __name__ == "__main__":
    for file, text in files().items():
        (Path(__file__).parent / file).write_text(text, newline="\n")
