"""Totals in the terms that suit any cost model: profit and energy, against going alone."""

from collections.abc import Mapping

from cellpact.reports.wording import (
    NOISE,
    Column,
    Headline,
    TextTable,
    money,
    money_places,
    number,
    share,
    table,
    titled,
)
from cellpact.study.totals import Figures, percent

RP = "Gain % (RP)"


def answer(total: Figures, currency: str) -> str:
    """Return what sharing earns and saves, in one sentence."""
    if abs(total.gain) < NOISE:
        return "Nothing is gained in this study: each operator earns what it would alone."
    verb = "less" if total.kwh_saved >= 0 else "more"
    earned = f"{money(abs(total.gain), currency)} {'more' if total.gain > 0 else 'less'}"
    return (
        f"By sharing stations, the operators earn {earned} and use"
        f" {number(abs(total.kwh_saved))} kWh {verb} than each running its own network."
    )


def headlines(total: Figures, currency: str) -> list[Headline]:
    """Return the profit gained, the energy saved and, where it is known, the CO2 saved."""
    alone = money(total.profit_alone, currency)
    lines = [
        Headline(
            "Profit gained",
            money(total.gain, currency),
            f"{share(total.rp_percent, '+')} on {alone} alone"
            if total.rp_percent is not None
            else "from no profit alone",
        ),
        _saving("Energy", total.kwh_saved, total.kwh_alone, "kWh"),
    ]
    if total.co2_kg_saved is not None and total.co2_kg_alone:
        lines.append(_saving("CO2", total.co2_kg_saved, total.co2_kg_alone, "kg"))
    return lines


def _saving(what: str, saved: float, alone: float, unit: str) -> Headline:
    part = percent(abs(saved), alone) or 0.0
    return Headline(
        f"{what} {'saved' if saved > -1e-9 else 'added'}",
        f"{number(abs(saved))} {unit}",
        f"{share(part)} of {number(alone)} {unit} alone",
    )


def profit_table(operators: Mapping[str, Figures], total: Figures, currency: str) -> TextTable:
    """Return each operator's profit with sharing and alone, and the gain."""
    places = money_places([f.profit for f in operators.values()])
    columns: dict[str, Column] = {
        titled("Profit", currency): lambda f: number(f.profit, places),
        "Alone": lambda f: number(f.profit_alone, places),
        "Gain": lambda f: number(f.gain, places, "+"),
        RP: lambda f: share(f.rp_percent, "+"),
    }
    return table("Operator", operators.items(), total, columns)
