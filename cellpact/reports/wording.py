"""Figures as people read them: the tables and sentences that terminal and report share."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cellpact.study.totals import Figures, Totals, combine, percent
from scenarios.series import NO_NIGHT
from shared.game.search import HALTS, ORDERS

NOISE = 1e-7

UNDEFINED = "n/a"
RP = "Gain % (RP)"
SYNTHETIC = "The traffic is synthetic: plausible shapes, not measurements."
AT_PEAK = (
    "Energy is reckoned at each slot's peak load, so longer slots raise every kWh figure, the"
    " baselines too. Compare kWh only between studies with slots of the same length."
)
SAMPLED = (
    f"the shifts were followed from up to {ORDERS} seeded orders instead of listing every"
    " partition, so other stable partitions may exist"
)


class TextTable(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # they stand before those of figures
    quoted: Sequence[Sequence[str]] = ()  # the rows that hold someone else's figures


def places_for(values: Iterable[float | None], digits: int = 3) -> int:
    """The decimal places that give the largest of these figures that many digits."""
    largest = max((abs(value) for value in values if value is not None), default=0.0)
    return min(6, max(0, digits - 1 - math.floor(math.log10(largest)))) if largest > 1e-9 else 0


def number(value: float | None, places: int | None = None, sign: str = "") -> str:
    if value is None:
        return UNDEFINED
    places = places_for([value]) if places is None else places
    if round(value, places) == 0:
        sign = ""
    return f"{value:{sign}z,.{places}f}"


def money_places(values: Iterable[float]) -> int:
    """Cents; more for sums too small for them, and none for large ones."""
    places = places_for(values)
    largest_is_small = places_for(values, 5) > 0
    return max(2, places) if largest_is_small else 0


def money(value: float, currency: str) -> str:
    return f"{number(value, money_places([value]))} {currency}".strip()


def share(value: float | None, sign: str = "") -> str:
    """A percentage. One that is small but not zero never reads as zero."""
    if value is None:
        return UNDEFINED
    is_tiny = 1e-6 < abs(value) < 0.1
    places = places_for([value], digits=1) if is_tiny else 1
    return f"{number(value, places, sign)}%"


def sentence(warning: str) -> str:
    return f"{warning[:1].upper()}{warning[1:]}."


def titled(title: str, unit: str) -> str:
    return f"{title}, {unit}" if unit else title


def count(amount: float, noun: str) -> str:
    return f"{amount:,.10g} {noun}{'' if amount == 1 else 's'}"


def duration(hours: float) -> str:
    return count(round(hours / 24, 1), "day") if hours >= 48 else count(round(hours, 2), "hour")


def period(totals: Totals, step_hours: float) -> str:
    slots = f"{count(totals.slots, 'slot')} of {duration(step_hours)}"
    return f"{duration(totals.hours)} in {slots}" if totals.slots > 1 else duration(totals.hours)


def answer(total: Figures, currency: str) -> str:
    """The result in two sentences."""
    if abs(total.gain) < NOISE:
        return "Nothing is gained in this study: each operator earns what it would alone."
    verb = "less" if total.kwh_saved >= 0 else "more"
    extra = total.unserved_percent - total.unserved_percent_alone
    if abs(extra) < NOISE:
        service = "Overall, no service is lost."
    elif extra > 0:
        service = f"In return, a further {share(extra)} of demand goes unserved."
    else:
        service = f"They also serve a further {share(-extra)} of demand."
    earned = f"{money(abs(total.gain), currency)} {'more' if total.gain > 0 else 'less'}"
    return (
        f"By sharing stations, the operators earn {earned} and use"
        f" {number(abs(total.kwh_saved))} kWh {verb} than each running its own network. {service}"
    )


class Headline(NamedTuple):
    label: str
    figure: str
    beside: str


def headlines(total: Figures, currency: str) -> list[Headline]:
    """The answer: what sharing saves, and what it costs in service."""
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
    unserved = f"against {share(total.unserved_percent_alone)} alone"
    lines.append(Headline("Demand unserved", share(total.unserved_percent), unserved))
    return lines


def _saving(what: str, saved: float, alone: float, unit: str) -> Headline:
    part = percent(abs(saved), alone) or 0.0
    return Headline(
        f"{what} {'saved' if saved > -1e-9 else 'added'}",
        f"{number(abs(saved))} {unit}",
        f"{share(part)} of {number(alone)} {unit} alone",
    )


def doubts(areas: Collection[Totals]) -> list[str]:
    """The slots of these studies whose stable partitions are not all known."""
    of = f"of {count(sum(each.slots for each in areas), 'slot')}"
    notes = [
        f"In {slots:,} {of} no stable partition was reached: {text}."
        for halt, text in HALTS.items()
        if (slots := sum(each.fallback_slots.get(halt, 0) for each in areas))
    ]
    if slots := sum(each.sampled_slots for each in areas):
        notes.append(f"In {slots:,} {of} {SAMPLED}.")
    return notes


def cautions(areas: Collection[Totals]) -> list[str]:
    """What a reader must know before trusting the figures of one area or more."""
    notes = doubts(areas)
    total = combine([each.total for each in areas])
    # The totals can hide one operator's loss behind another's gain.
    worse = {
        name: None
        for area in areas
        for name, each in area.operators.items()
        if each.unserved_percent > each.unserved_percent_alone + NOISE
    }
    if worse and total.unserved_percent <= total.unserved_percent_alone + NOISE:
        notes.append(f"Some users of {', '.join(worse)} get less service than they would alone.")
    if total.shortfall_mbps_hours:
        notes.append(
            "Some users fall below their service floor, where no plan can meet it: by"
            f" {number(total.shortfall_mbps_hours)} Mbps-hours in all, against"
            f" {number(total.shortfall_mbps_hours_alone)} alone."
        )
    return notes


def best_gain(totals: Totals) -> str:
    if totals.best_gain_percent is None:
        return ""
    return (
        f"The partitions that form reach {share(totals.best_gain_percent)} of the gain that a"
        " central planner could get by choosing the best one in every slot."
    )


Column = Callable[[Figures], str]


def table(
    first: str, rows: Iterable[tuple[str, Figures]], total: Figures, columns: Mapping[str, Column]
) -> TextTable:
    """A row for each name and then one for all."""
    return TextTable(
        [first, *columns],
        [
            [name, *(column(figures) for column in columns.values())]
            for name, figures in [*rows, ("All", total)]
        ],
    )


def profit_table(operators: Mapping[str, Figures], total: Figures, currency: str) -> TextTable:
    places = money_places([f.profit for f in operators.values()])
    columns: dict[str, Column] = {
        titled("Profit", currency): lambda f: number(f.profit, places),
        "Alone": lambda f: number(f.profit_alone, places),
        "Gain": lambda f: number(f.gain, places, "+"),
        RP: lambda f: share(f.rp_percent, "+"),
    }
    return table("Operator", operators.items(), total, columns)


def energy_table(totals: Totals) -> TextTable:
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


def service_table(totals: Totals) -> TextTable | None:
    total = totals.total
    if not (total.unserved_mbps_hours or total.unserved_mbps_hours_alone):
        return None
    columns: dict[str, Column] = {
        "Unserved": lambda f: share(f.unserved_percent),
        "Unserved alone": lambda f: share(f.unserved_percent_alone),
    }
    if total.shortfall_mbps_hours or total.shortfall_mbps_hours_alone:
        places = places_for([total.shortfall_mbps_hours, total.shortfall_mbps_hours_alone])
        columns["Below floor, Mbps-hours"] = lambda f: number(f.shortfall_mbps_hours, places)
        columns["Below floor alone"] = lambda f: number(f.shortfall_mbps_hours_alone, places)
    return table("Operator", totals.operators.items(), total, columns)


def payments_table(payments: Sequence[Mapping[str, Any]], currency: str) -> TextTable | None:
    places = money_places([each["amount"] for each in payments])
    rows = [
        [each["payer"], each["payee"], number(each["amount"], places)]
        for each in payments
        if round(each["amount"], places)
    ]
    headers = ["Payer", "Payee", titled("Amount", currency)]
    return TextTable(headers, rows, text_columns=2) if rows else None


ON_AND_XL = (
    "ON is the share of the time that an operator's stations run. XL is how many more users they"
    " carry than it has itself."
)


def night_caution(warnings: Iterable[str]) -> list[str]:
    """Return the caution to put beside the results, if a traffic file has no nights."""
    text = (
        f"A traffic file {NO_NIGHT}, so the sleep plans and savings rest on loads of other hours."
        " Export hourly figures for whole days."
    )
    return [text] if any(NO_NIGHT in warning for warning in warnings) else []


def night_column(warnings: Iterable[str]) -> dict[str, str]:
    """Return the column that carries that caution in exported tables."""
    return {"caution": f"the traffic {NO_NIGHT}"} if night_caution(warnings) else {}
