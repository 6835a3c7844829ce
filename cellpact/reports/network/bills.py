"""A network's totals as sentences and tables: bills and savings, against all on and alone."""

from collections.abc import Callable, Mapping
from datetime import timedelta

from cellpact.reports import wording
from cellpact.reports.wording import Column, Headline, TextTable, money, number, share, titled
from cellpact.study.totals import Figures, Totals, percent
from shared.clock import A_MONDAY, Clock

BASELINES = (
    "All on is every station running. Alone is each operator's best with only its own neighbours."
    " A bill with sharing includes the coalition cost and what operators pay each other."
)
SCREENING = (
    "This is a screening model: it shows where sleep is worth a closer look. Check a schedule in a"
    " planning tool or a field trial before applying it."
)
_ALWAYS_LEFT_OUT = (
    "There is no terrain, no single building and no shadowing, only a standard path loss. Patches"
    " that you wrote are taken as given.",
    "Traffic is even over a station's ground, so hot spots are missed.",
    "Only the downlink counts, and not the uplink.",
    "Handsets roam freely between stations. Handovers, signalling and backhaul cost nothing.",
    "Switching is instant and free: there is no wake-up time, and no wear on the hardware.",
    "2G, 3G, voice and emergency calls are outside the model.",
)
LEFT_OUT = (
    "A station is one carrier that radiates evenly in all directions: there are no bands, sectors"
    " or tilts. A scenario with cells has bands and sectors.",
    *_ALWAYS_LEFT_OUT,
)
LEFT_OUT_WITH_CELLS = (
    "Every sector has the same standard antenna pattern, turned to its azimuth. There are no tilts"
    " and no beamforming.",
    "Coverage is judged on coverage cells alone. The traffic of a sleeping band spreads over the"
    " running ones by bandwidth, as if every handset could use each of them equally well."
    " max_load limits the running cells together, so one of them can pass it.",
    "Cells sleep whole, from the highest band down. Symbol and antenna-branch shutdown count only"
    " as far as your power figures include them.",
    *_ALWAYS_LEFT_OUT,
)


def answer(total: Figures, currency: str) -> str:
    """Return what sleeping saves against all on, and how much of it comes from sharing."""
    kwh, saved = total.kwh_all_on - total.kwh, total.profit - total.profit_all_on
    if abs(kwh) < wording.NOISE and abs(saved) < wording.NOISE:
        return "Nothing is saved in this study: no station can sleep, or none gains by it."
    first = (
        f"By letting stations sleep, the operators use {number(abs(kwh))} kWh"
        f" ({share(percent(abs(kwh), total.kwh_all_on))}) {'less' if kwh >= 0 else 'more'} and save"
        f" {money(saved, currency)} against keeping all on."
    )
    if abs(total.gain) < wording.NOISE:
        return f"{first} Each can do that alone: sharing adds nothing."
    if total.gain < 0:  # only plans made from forecasts can lose
        return f"{first} Alone they would save {money(-total.gain, currency)} more."
    return f"{first} Of that, {money(total.gain, currency)} comes only from sharing."


def headlines(total: Figures, currency: str) -> list[Headline]:
    """Return the energy, money and CO2 saved: first against all on, and then against alone."""

    def against(baseline: str, kwh: float, profit: float, co2_kg: float) -> list[Headline]:
        lines = [
            _saving("Energy", baseline, total.kwh, kwh, lambda x: f"{number(x)} kWh"),
            _saving("Money", baseline, -total.profit, -profit, lambda x: money(x, currency)),
        ]
        if total.co2_kg is not None and total.co2_kg_all_on:
            lines.append(
                _saving("CO2", baseline, total.co2_kg, co2_kg, lambda x: f"{number(x)} kg")
            )
        return lines

    return [
        *against("all on", total.kwh_all_on, total.profit_all_on, total.co2_kg_all_on),
        *against("alone", total.kwh_alone, total.profit_alone, total.co2_kg_alone),
    ]


def _saving(
    what: str, baseline: str, used: float, before: float, show: Callable[[float], str]
) -> Headline:
    verb = "saved" if before - used > -1e-9 else "added"
    change = abs(before - used)
    beside = f"{share(percent(change, before))} of {show(before)}"
    return Headline(f"{what} {verb} against {baseline}", show(change), beside)


def saving_columns(places: int) -> dict[str, Column]:
    """Return the columns of the money saved against each baseline."""

    def saved(amount: float, before: float) -> str:
        return f"{number(amount, places)} ({share(percent(amount, before))})"

    return {
        "Saved against all on": lambda f: saved(f.profit - f.profit_all_on, f.profit_all_on),
        "Saved against alone": lambda f: saved(f.gain, f.profit_alone),
    }


def bill_table(operators: Mapping[str, Figures], total: Figures, currency: str) -> TextTable:
    """Return each operator's bill with sharing, all on and alone, and its savings."""
    places = wording.money_places([f.profit_all_on for f in operators.values()])
    columns: dict[str, Column] = {
        titled("Bill", currency): lambda f: number(-f.profit, places),
        "All on": lambda f: number(-f.profit_all_on, places),
        "Alone": lambda f: number(-f.profit_alone, places),
    }
    return wording.table("Operator", operators.items(), total, columns | saving_columns(places))


def energy_table(totals: Totals) -> TextTable:
    """Return each operator's energy, its CO2 where that is known, and its time asleep."""
    operators = totals.operators
    places = wording.places_for(f.kwh_all_on for f in operators.values())
    columns: dict[str, Column] = {
        "kWh": lambda f: number(f.kwh, places),
        "kWh all on": lambda f: number(f.kwh_all_on, places),
        "kWh alone": lambda f: number(f.kwh_alone, places),
    }
    if any(f.co2_kg_all_on for f in operators.values()):
        carbon_places = wording.places_for(f.co2_kg_all_on for f in operators.values())
        columns["kg CO2"] = lambda f: number(f.co2_kg, carbon_places)
        columns["CO2 all on"] = lambda f: number(f.co2_kg_all_on, carbon_places)
        columns["CO2 alone"] = lambda f: number(f.co2_kg_alone, carbon_places)
    columns["Time asleep"] = lambda f: share(None if f.on_percent is None else 100 - f.on_percent)
    return wording.table("Operator", operators.items(), totals.total, columns)


def moment(clock: Clock, hour: float) -> str:
    """Return an hour of the period as a date and time, or a day's number if there are no dates."""
    time = clock.origin + timedelta(seconds=round(hour * 3600))
    if clock.origin == A_MONDAY:
        return f"Day {(time - A_MONDAY).days + 1} {time:%H:%M}"
    return f"{time:%Y-%m-%d %H:%M}"
