"""The made-up week of the built-in scenarios. `python -m scenarios.synthetic` prints its file.

Each shape is a night-time floor plus a few bumps, placed by common sense and fitted to no data.
"""

import math

PAPER_MEAN_LOADS = (0.316, 0.221, 0.143, 0.240, 0.218)  # of the paper's five operators

Bump = tuple[float, float, float, float]  # hour of day, width in hours, weekday and weekend height

# Each kind of district, with its night-time floor and its bumps.
_SHAPES: dict[str, tuple[float, list[Bump]]] = {
    "mixed": (0.12, [(11, 2.5, 0.75, 0.6), (16, 2.5, 0.7, 0.65), (21, 2, 0.7, 0.7)]),
    "homes": (0.15, [(8, 1.5, 0.3, 0.15), (13.5, 3, 0.4, 0.65), (21, 2.2, 0.9, 0.9)]),
    "offices": (0.08, [(10.5, 1.8, 0.9, 0.25), (15, 2.2, 0.9, 0.3), (20, 2, 0.2, 0.15)]),
    "leisure": (0.08, [(13, 2.2, 0.55, 0.85), (19, 2.5, 0.8, 1), (23, 1.5, 0.15, 0.35)]),
    "transit": (0.04, [(8, 1.2, 1, 0.25), (13, 3, 0.35, 0.5), (18, 1.6, 0.95, 0.45)]),
}


def _traffic(hour: float, floor: float, bumps: list[Bump]) -> float:
    """Return the floor plus every day's Gaussian bumps, at an hour of a week that repeats."""
    total = floor
    for day in range(7):
        for centre, width, weekday, weekend in bumps:
            hours_from_centre = math.remainder(hour - 24 * day - centre, 168)
            total += (weekday if day < 5 else weekend) * math.exp(
                -0.5 * (hours_from_centre / width) ** 2
            )
    return total


def weekday(shape: str) -> list[float]:
    """Return a shape's traffic at each hour of a Wednesday, scaled to a peak of 1."""
    traffic = [_traffic(48 + hour, *_SHAPES[shape]) for hour in range(24)]
    return [each / max(traffic) for each in traffic]


def friday_and_saturday(shape: str) -> list[float]:
    """Return a shape's traffic at each hour of those two days, scaled to a peak of 1."""
    traffic = [_traffic(96 + hour, *_SHAPES[shape]) for hour in range(48)]
    return [each / max(traffic) for each in traffic]


def week_csv() -> str:
    """Return a CSV file of half-hourly loads from Monday 00:00, with the paper's five means."""
    hours = [half / 2 for half in range(336)]
    columns = []
    for shape, mean in zip(_SHAPES.values(), PAPER_MEAN_LOADS, strict=True):
        traffic = [_traffic(hour, *shape) for hour in hours]
        scale = mean * len(traffic) / sum(traffic)
        columns.append([f"{value * scale:.5f}" for value in traffic])
    rows = [",".join([f"{hour:g}", *loads]) for hour, *loads in zip(hours, *columns, strict=True)]
    title = "# Synthetic traffic, not measured. Made by python -m scenarios.synthetic"
    return "\n".join([title, ",".join(["hour", *_SHAPES]), *rows])


if __name__ == "__main__":
    print(week_csv())
