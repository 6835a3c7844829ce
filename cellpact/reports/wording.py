"""Figures as people read them: the tables and sentences that terminal and report share."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cellpact.study.totals import Figures, Totals
from scenarios.series import NO_NIGHT
from shared.game.search import HALTS, ORDERS

NOISE = 1e-7

UNDEFINED = "n/a"
SYNTHETIC = "The traffic is synthetic: plausible shapes, not measurements."
AT_PEAK = (
    "Energy is reckoned at each slot's peak load, so longer slots raise every kWh figure, the"
    " baselines too. Compare kWh only between studies with slots of the same length."
)
CUT = (
    "The cut lowers the saving, both together and alone; a larger area_size keeps more of it, and"
    " takes longer."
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


class Headline(NamedTuple):
    label: str
    figure: str
    beside: str


def search_cautions(studies: Collection[Totals]) -> list[str]:
    """The slots of these studies whose stable partitions are not all known."""
    of = f"of {count(sum(each.slots for each in studies), 'slot')}"
    notes = [
        f"In {slots:,} {of} no stable partition was reached: {text}."
        for halt, text in HALTS.items()
        if (slots := sum(each.fallback_slots.get(halt, 0) for each in studies))
    ]
    if slots := sum(each.sampled_slots for each in studies):
        notes.append(f"In {slots:,} {of} {SAMPLED}.")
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


def payments_table(payments: Sequence[Mapping[str, Any]], currency: str) -> TextTable | None:
    places = money_places([each["amount"] for each in payments])
    rows = [
        [each["payer"], each["payee"], number(each["amount"], places)]
        for each in payments
        if round(each["amount"], places)
    ]
    headers = ["Payer", "Payee", titled("Amount", currency)]
    return TextTable(headers, rows, text_columns=2) if rows else None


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


def value_range(values: Collection[float], spec: str) -> str:
    """Return "least to most" in this format, one figure if they read alike, or "fixed" for none."""
    if not values:
        return "fixed"
    least, most = format(min(values), spec), format(max(values), spec)
    return least if least == most else f"{least} to {most}"


def duration_range(hours: Collection[float]) -> str:
    """Return "shortest to longest", or one duration if they read alike."""
    shortest, longest = duration(min(hours)), duration(max(hours))
    return shortest if shortest == longest else f"{shortest} to {longest}"
