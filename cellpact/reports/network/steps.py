"""The saving of a network with cells, in three steps, as sentences and tables.

Each step is measured against the one before, so nothing is counted twice, and what an operator can
save by itself is never credited to sharing. An operator with no partner has only the first two.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from cellpact.reports import wording
from cellpact.reports.wording import Headline, TextTable, money, number, share, titled
from cellpact.study.totals import Figures, percent

STEPS = ("Own bands", "Own neighbours", "Sharing")
ALL = "All"
_DIGITS = 5

METHOD = (
    "Each step is what it saves beyond the one before, so nothing is counted twice. Percentages are"
    " of all on, where every cell runs."
)
MEANINGS = {
    "Own bands": "Capacity cells sleep whenever their sector's traffic fits on the rest within"
    " max_load, and every coverage cell stays on. Operators' energy features do this today; the"
    " figure is the model's best case for them, not a meter reading.",
    "Own neighbours": "Whole sectors sleep too, where the operator's own sectors can carry them.",
    "Sharing": "Other operators' sectors may carry them too. This is net of the cells that hosts"
    " wake for their guests, and its money is net of the coalition cost and the settlement.",
}
OUTSIDE = (
    "2G, 3G, voice and emergency calls are outside the model. Whatever carries them must stay on,"
    " and the energy of 2G and 3G is in no figure."
)


class Stages(NamedTuple):
    """What is used or paid before the first step, and after each of the three."""

    all_on: float
    own_bands: float
    alone: float
    shared: float

    @property
    def saved(self) -> list[float]:
        """What each step saves against the one before."""
        return [before - after for before, after in pairwise(self)]

    def percent(self, amount: float) -> float | None:
        """Return an amount as a percentage of all on."""
        return percent(amount, self.all_on)


class Quantity(NamedTuple):
    """Energy, money or CO2 through the steps, with a named row for each operator."""

    name: str
    unit: str
    rows: list[tuple[str, Stages]]  # with several operators, the last is all of them together
    places: int

    @property
    def title(self) -> str:
        return titled(self.name, self.unit)


def terms(steps: Sequence[str]) -> str:
    """Return the explanation of these steps."""
    return " ".join([METHOD, *(f"{step}: {MEANINGS[step]}" for step in steps)])


def energy(f: Figures) -> Stages:
    return Stages(f.kwh_all_on, f.kwh_own_bands, f.kwh_alone, f.kwh)


def bill(f: Figures) -> Stages:
    return Stages(-f.profit_all_on, -f.profit_own_bands, -f.profit_alone, -f.profit)


def over_period(operators: Mapping[str, Figures], total: Figures, currency: str) -> list[Quantity]:
    """Return a period's energy and money, and its CO2 if that is known for every operator."""
    rows = [*operators.items(), (ALL, total)] if len(operators) > 1 else list(operators.items())
    # A step can be a small part of all on, so all on is given more digits than usual.
    kwh_places = wording.places_for([total.kwh_all_on], _DIGITS)
    money_places = wording.money_places([total.profit_all_on / 10])
    found = [
        Quantity("Energy", "kWh", [(name, energy(f)) for name, f in rows], kwh_places),
        Quantity("Money", currency, [(name, bill(f)) for name, f in rows], money_places),
    ]
    if total.co2_kg_all_on:
        carbon = [
            (name, Stages(f.co2_kg_all_on, f.co2_kg_own_bands, f.co2_kg_alone, f.co2_kg))
            for name, f in rows
            if f.co2_kg is not None
        ]
        found.append(
            Quantity("CO2", "kg", carbon, wording.places_for([total.co2_kg_all_on], _DIGITS))
        )
    return found


def in_slot(
    rates: Mapping[str, Mapping[str, float]], currency: str, *, with_carbon: bool
) -> list[Quantity]:
    """Return one slot's power, money and CO2, given each operator's hourly figures."""

    def quantity(name: str, unit: str, keys: Iterable[str], sign: int = 1) -> Quantity:
        rows = [(who, Stages(*(sign * own[key] for key in keys))) for who, own in rates.items()]
        total = Stages(*map(sum, zip(*(stages for _, stages in rows), strict=True)))
        if len(rows) > 1:
            rows.append((ALL, total))
        return Quantity(name, unit, rows, wording.places_for([total.all_on], digits=4))

    found = [
        quantity("Power", "kW", ("kw_all_on", "kw_own_bands", "kw_alone", "kw")),
        quantity("Money", f"{currency}/h", ("all_on", "own_bands", "alone", "payoff"), sign=-1),
    ]
    if with_carbon:
        keys = ("co2_kg_all_on", "co2_kg_own_bands", "co2_kg_alone", "co2_kg")
        found.append(quantity("CO2", "kg/h", keys))
    return found


def table(quantity: Quantity, steps: Sequence[str], *, with_percent: bool = True) -> TextTable:
    """Return what each operator starts from, what each step saves, and what remains."""

    def saved(stages: Stages, amount: float) -> str:
        text = number(amount, quantity.places)
        return f"{text} ({share(stages.percent(amount))})" if with_percent else text

    rows = [
        [
            name,
            number(stages.all_on, quantity.places),
            *(saved(stages, amount) for amount in stages.saved[: len(steps)]),
            number(stages.shared, quantity.places),
        ]
        for name, stages in quantity.rows
    ]
    return TextTable([quantity.title, "All on", *steps, "Remains"], rows)


def answer(total: Figures, currency: str, steps: Sequence[str]) -> str:
    """Return what each step saves, in a sentence each."""
    kwh, paid = energy(total), bill(total)
    if all(abs(amount) < wording.NOISE for amount in (*kwh.saved, *paid.saved)):
        return "Nothing is saved in this study: no cell can sleep, or none gains by it."

    def saved(step: int) -> str:
        amount = kwh.saved[step]
        if max(abs(amount), abs(paid.saved[step])) < wording.NOISE:
            return "nothing"
        part = share(kwh.percent(amount))
        return f"{number(amount)} kWh ({part}) and {money(paid.saved[step], currency)}"

    text = (
        f"Switching off capacity bands, as operators do today, saves {saved(0)} against keeping"
        f" every cell on. Letting whole sectors sleep on own neighbours adds {saved(1)}."
    )
    return f"{text} On top of both, sharing adds {saved(2)}." if steps == STEPS else text


def headlines(total: Figures, currency: str, steps: Sequence[str]) -> list[Headline]:
    """Return the energy that each step saves, and then the money."""
    lines = []
    for what, stages in ("Energy", energy(total)), ("Money", bill(total)):
        for step, amount in zip(steps, stages.saved, strict=False):
            verb, size = "saved" if amount > -wording.NOISE else "added", abs(amount)
            figure = f"{number(size)} kWh" if what == "Energy" else money(size, currency)
            beside = f"{share(stages.percent(size))} of all on"
            lines.append(Headline(f"{what} {verb} by {step.lower()}", figure, beside))
    return lines
