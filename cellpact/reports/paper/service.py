"""The totals that only the paper's model has: users carried, and demand served or unserved."""

from collections.abc import Collection

from cellpact.reports.wording import NOISE, Column, TextTable, number, places_for, share, table
from cellpact.study.totals import Figures, Totals, combine

ON_AND_XL = (
    "ON is the share of the time that an operator's stations run. XL is how many more users they"
    " carry than it has itself."
)


def energy_table(totals: Totals) -> TextTable:
    """Return each operator's energy and CO2, with the paper's ON and XL."""
    operators, total = totals.operators, totals.total
    places = places_for(f.kwh_alone for f in operators.values())
    columns: dict[str, Column] = {
        "kWh": lambda f: number(f.kwh, places),
        "kWh alone": lambda f: number(f.kwh_alone, places),
    }
    if any(f.co2_kg_alone for f in operators.values()):
        carbon_places = places_for(f.co2_kg_alone for f in operators.values())
        columns["kg CO2"] = lambda f: number(f.co2_kg, carbon_places)
        columns["CO2 alone"] = lambda f: number(f.co2_kg_alone, carbon_places)
    columns["Time on (ON)"] = lambda f: share(f.on_percent)
    columns["Extra users (XL)"] = lambda f: share(f.xl_percent, "+")
    return table("Operator", operators.items(), total, columns)


def unserved_columns() -> dict[str, Column]:
    return {
        "Unserved": lambda f: share(f.unserved_percent),
        "Unserved alone": lambda f: share(f.unserved_alone_percent),
    }


def service_table(totals: Totals) -> TextTable | None:
    """Return each operator's unserved demand, or None if all is served, shared and alone."""
    total = totals.total
    if not (total.unserved_mbps_hours or total.unserved_mbps_hours_alone):
        return None
    columns = unserved_columns()
    if total.shortfall_mbps_hours or total.shortfall_mbps_hours_alone:
        places = places_for([total.shortfall_mbps_hours, total.shortfall_mbps_hours_alone])
        columns["Below floor, Mbps-hours"] = lambda f: number(f.shortfall_mbps_hours, places)
        columns["Below floor alone"] = lambda f: number(f.shortfall_mbps_hours_alone, places)
    return table("Operator", totals.operators.items(), total, columns)


def verdict(total: Figures) -> str:
    """Return a sentence on how sharing changes the demand that is served."""
    extra = total.unserved_percent - total.unserved_alone_percent
    if abs(extra) < NOISE:
        return "Overall, no service is lost."
    if extra > 0:
        return f"In return, a further {share(extra)} of demand goes unserved."
    return f"They also serve a further {share(-extra)} of demand."


def cautions(studies: Collection[Totals]) -> list[str]:
    """Return the losses of service that the headlines of these studies do not show."""
    notes = []
    total = combine([each.total for each in studies])
    # The totals can hide one operator's loss behind another's gain.
    worse = dict.fromkeys(
        name
        for totals in studies
        for name, figures in totals.operators.items()
        if _loses_service(figures)
    )
    if worse and not _loses_service(total):
        notes.append(f"Some users of {', '.join(worse)} get less service than they would alone.")
    if total.shortfall_mbps_hours:
        notes.append(
            "Some users fall below their service floor, where no plan can meet it: by"
            f" {number(total.shortfall_mbps_hours)} Mbps-hours in all, against"
            f" {number(total.shortfall_mbps_hours_alone)} alone."
        )
    return notes


def _loses_service(figures: Figures) -> bool:
    return figures.unserved_percent > figures.unserved_alone_percent + NOISE
