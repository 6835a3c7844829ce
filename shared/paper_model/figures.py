"""The figures that the paper's model reports: the common ones, and its service to users."""

from shared.figures import (
    COMMON_HOURLY,
    COMMON_SAVINGS,
    ENERGY_TOTALS,
    PROFIT_TOTALS,
    Derived,
    FigureTable,
    Hourly,
    Ratio,
    Sum,
    percent,
)
from shared.paper_model.service import PaperOperation

_SERVICE: tuple[Hourly[PaperOperation], ...] = (
    Hourly("users", "users", "shared", lambda m: m.shared.users),
    Hourly("attached", "users", "shared", lambda m: m.shared.attached),
    Hourly("demand_mbps", "Mbps", "shared", lambda m: m.shared.demand_mbps),
    Hourly("unserved_mbps", "Mbps", "shared", lambda m: m.shared.unserved_mbps),
    Hourly("unserved_mbps_alone", "Mbps", "alone", lambda m: m.alone.unserved_mbps),
    Hourly("shortfall_mbps", "Mbps", "shared", lambda m: m.shared.floor_shortfall_mbps),
    Hourly("shortfall_mbps_alone", "Mbps", "alone", lambda m: m.alone.floor_shortfall_mbps),
)

FIGURES = FigureTable(
    "paper",
    hourly=(*COMMON_HOURLY, *_SERVICE),
    totals=(
        *PROFIT_TOTALS,
        # The paper's XL: how many more users an operator's stations serve than it has itself.
        Ratio(
            "xl_percent", "%", "alone", lambda s: percent(s["attached"] - s["users"], s["users"])
        ),
        *ENERGY_TOTALS,
        Sum("demand_mbps_hours", "Mbps h", "shared", of="demand_mbps"),
        Sum("unserved_mbps_hours", "Mbps h", "shared", of="unserved_mbps"),
        Sum("unserved_mbps_hours_alone", "Mbps h", "alone", of="unserved_mbps_alone"),
        Sum("shortfall_mbps_hours", "Mbps h", "shared", of="shortfall_mbps"),
        Sum("shortfall_mbps_hours_alone", "Mbps h", "alone", of="shortfall_mbps_alone"),
    ),
    savings=(
        *COMMON_SAVINGS,
        Derived(
            "unserved_percent",
            "%",
            "shared",
            lambda t: percent(t["unserved_mbps_hours"], t["demand_mbps_hours"]) or 0.0,
        ),
        Derived(
            "unserved_alone_percent",
            "%",
            "alone",
            lambda t: percent(t["unserved_mbps_hours_alone"], t["demand_mbps_hours"]) or 0.0,
        ),
    ),
)
