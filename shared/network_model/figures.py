"""The figures that the network model reports: the common ones, a baseline and overloads.

The baseline "all on" has every station running with only its own load. A network earns no
revenue, so each profit is a negated energy bill.

A network with cells has a second baseline, "own bands": each operator switches off the cells above
the coverage cell where it can, and no station stands in for another. Its saving then comes in three
steps, each against the one before: own bands, own neighbours (which gives "alone") and sharing.
"""

from shared.figures import (
    COMMON_HOURLY,
    COMMON_SAVINGS,
    ENERGY_TOTALS,
    MONEY,
    MONEY_PER_HOUR,
    PROFIT_TOTALS,
    Baseline,
    Derived,
    FigureTable,
    Hourly,
    Sum,
    percent,
)
from shared.network_model.operation import NetworkOperation

_ALL_ON: tuple[Hourly[NetworkOperation], ...] = (
    Hourly("all_on", MONEY_PER_HOUR, "all_on", lambda m: m.shared.cash_all_on),
    Hourly("kw_all_on", "kW", "all_on", lambda m: m.shared.kw_all_on),
    Hourly(
        "co2_kg_all_on",
        "kg/h",
        "all_on",
        lambda m: m.shared.kw_all_on * m.carbon_kg_per_kwh,
        needs_carbon=True,
    ),
)
_OVERLOADS: tuple[Hourly[NetworkOperation], ...] = (
    Hourly(
        "stations_over_max_load", "stations", "shared", lambda m: m.shared.stations_over_max_load
    ),
    Hourly(
        "stations_over_max_load_alone",
        "stations",
        "alone",
        lambda m: m.alone.stations_over_max_load,
    ),
    Hourly("stations_over_1", "stations", "shared", lambda m: m.shared.stations_over_1),
    Hourly("stations_over_1_alone", "stations", "alone", lambda m: m.alone.stations_over_1),
)

FIGURES = FigureTable(
    "network",
    hourly=(*COMMON_HOURLY, *_ALL_ON, *_OVERLOADS),
    totals=(
        *PROFIT_TOTALS,
        *ENERGY_TOTALS,
        Sum("profit_all_on", MONEY, "all_on", of="all_on"),
        Sum("kwh_all_on", "kWh", "all_on", of="kw_all_on"),
        Sum("co2_kg_all_on", "kg", "all_on", of="co2_kg_all_on"),
        Sum("station_hours_over_max_load", "h", "shared", of="stations_over_max_load"),
        Sum("station_hours_over_max_load_alone", "h", "alone", of="stations_over_max_load_alone"),
        Sum("station_hours_over_1", "h", "shared", of="stations_over_1"),
        Sum("station_hours_over_1_alone", "h", "alone", of="stations_over_1_alone"),
    ),
    savings=(
        *COMMON_SAVINGS,
        Derived("gain_all_on", MONEY, "all_on", lambda t: t["profit"] - t["profit_all_on"]),
        Derived("kwh_saved_all_on", "kWh", "all_on", lambda t: t["kwh_all_on"] - t["kwh"]),
        Derived(
            "kwh_saved_all_on_percent",
            "%",
            "all_on",
            lambda t: percent(t["kwh_all_on"] - t["kwh"], t["kwh_all_on"]),
        ),
    ),
    operator_columns=(
        Derived("bill", MONEY, "shared", lambda t: -t["profit"]),
        Derived("bill_alone", MONEY, "alone", lambda t: -t["profit_alone"]),
        Derived("bill_all_on", MONEY, "all_on", lambda t: -t["profit_all_on"]),
    ),
)

_OWN_BANDS: tuple[Hourly[NetworkOperation], ...] = (
    Hourly("own_bands", MONEY_PER_HOUR, "own_bands", lambda m: m.shared.cash_own_bands),
    Hourly("kw_own_bands", "kW", "own_bands", lambda m: m.shared.kw_own_bands),
    Hourly(
        "co2_kg_own_bands",
        "kg/h",
        "own_bands",
        lambda m: m.shared.kw_own_bands * m.carbon_kg_per_kwh,
        needs_carbon=True,
    ),
)


def _step_percent(step: str, baseline: Baseline, before: str, after: str) -> Derived:
    """Return the energy that one step saves as a percentage of all on, so that the steps add up."""
    key = f"kwh_saved_by_{step}_percent"
    return Derived(key, "%", baseline, lambda t: percent(t[before] - t[after], t["kwh_all_on"]))


FIGURES_WITH_CELLS = FigureTable(
    "network with cells",
    hourly=(*FIGURES.hourly, *_OWN_BANDS),
    totals=(
        *FIGURES.totals,
        Sum("profit_own_bands", MONEY, "own_bands", of="own_bands"),
        Sum("kwh_own_bands", "kWh", "own_bands", of="kw_own_bands"),
        Sum("co2_kg_own_bands", "kg", "own_bands", of="co2_kg_own_bands"),
    ),
    savings=(
        *FIGURES.savings,
        # The first two steps. The third, sharing, is `gain` and `kwh_saved`.
        Derived(
            "gain_by_bands", MONEY, "all_on", lambda t: t["profit_own_bands"] - t["profit_all_on"]
        ),
        Derived(
            "kwh_saved_by_bands", "kWh", "all_on", lambda t: t["kwh_all_on"] - t["kwh_own_bands"]
        ),
        Derived(
            "gain_by_neighbours",
            MONEY,
            "own_bands",
            lambda t: t["profit_alone"] - t["profit_own_bands"],
        ),
        Derived(
            "kwh_saved_by_neighbours",
            "kWh",
            "own_bands",
            lambda t: t["kwh_own_bands"] - t["kwh_alone"],
        ),
        _step_percent("bands", "all_on", before="kwh_all_on", after="kwh_own_bands"),
        _step_percent("neighbours", "own_bands", before="kwh_own_bands", after="kwh_alone"),
        _step_percent("sharing", "alone", before="kwh_alone", after="kwh"),
    ),
    operator_columns=(
        *FIGURES.operator_columns,
        Derived("bill_own_bands", MONEY, "own_bands", lambda t: -t["profit_own_bands"]),
    ),
)
