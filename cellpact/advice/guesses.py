"""The guessed inputs of a network scenario, each with its range and the way to measure it."""

from typing import NamedTuple


class Guess(NamedTuple):
    """One guessed input. Its two ends are relative to the scenario's own figures."""

    key: str  # as a sweep names it
    title: str
    amounts: tuple[float, float]  # low and high; `scenarios.varying.moved_model` explains them
    labels: tuple[str, str]  # the two ends in words
    how_to_measure: str
    needs_positions: bool = False


GUESSES = (
    Guess(
        "sleep_kw",
        "Sleep power",
        (-0.5, 0.5),
        ("halved", "halfway up to static power"),
        "Put a few sites to sleep for some nights, and give their meter readings to"
        " `cellpact fit`.",
    ),
    Guess(
        "static_kw",
        "Static power",
        (-0.25, 0.25),
        ("25% less", "25% more"),
        "Export a week of hourly energy and load for each site, and give them to `cellpact fit`.",
    ),
    Guess(
        "indoor_loss_db",
        "Indoor loss",
        (-5, 5),
        ("5 dB less", "5 dB more"),
        "Compare the signal indoors and outdoors near the pilot's sites, by a walk test or from"
        " handsets' reports, and set `indoor_loss_db`.",
        needs_positions=True,
    ),
    Guess(
        "min_sinr_db",
        "Minimum SINR",
        (-3, 3),
        ("3 dB less", "3 dB more"),
        "Find in your cell-edge statistics the weakest signal that still gives acceptable service,"
        " and set `min_sinr_db`.",
        needs_positions=True,
    ),
    Guess(
        "max_load",
        "Highest allowed load",
        (-0.1, 0.1),
        ("10 points less", "10 points more"),
        "Find in your counters the load at which users' speed starts to suffer, agree on it with"
        " your partners, and set `max_load`.",
    ),
    Guess(
        "traffic",
        "Traffic",
        (-0.3, 0.3),
        ("30% less", "30% more"),
        "Export some weeks of hourly load for each cell, nights included, and ask your partners"
        " for theirs.",
    ),
    Guess(
        "price_per_kwh",
        "Electricity price",
        (-0.3, 0.3),
        ("30% less", "30% more"),
        "Take next year's price, with any night tariff, from your supply contract, and set"
        " `price_per_kwh`.",
    ),
)
