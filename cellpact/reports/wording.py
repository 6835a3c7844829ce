"""Formatting numbers, tables and cautions, for the terminal and the reports of any cost model."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cellpact.study.totals import Figures, Totals
from scenarios.series import NO_NIGHT
from shared.agreed_price import AgreedPrice, describe_price
from shared.game.search import HALTS, ORDERS

NOISE = 1e-7  # a smaller difference between totals is rounding, and is reported as none

UNDEFINED = "n/a"
ASSUMED_BANDS = "assumed_bands"  # the column that names the operators whose bands are assumed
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
    """A table whose cells are formatted already, for a terminal or a page to lay out."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the first columns, which hold text and are aligned left
    quoted: Sequence[
        Sequence[str]
    ] = ()  # the rows that quote published figures, which a page sets apart


def places_for(values: Iterable[float | None], digits: int = 3) -> int:
    """Return the decimal places, at most 6, that give the largest value that many digits."""
    largest = max((abs(value) for value in values if value is not None), default=0.0)
    if largest <= 1e-9:
        return 0
    whole_digits = math.floor(math.log10(largest)) + 1
    return min(6, max(0, digits - whole_digits))


def number(value: float | None, places: int | None = None, sign: str = "") -> str:
    """Return a number with thousands separators, by default to three digits.

    A `sign` of "+" marks positive numbers. What rounds to zero has no sign.
    """
    if value is None:
        return UNDEFINED
    places = places_for([value]) if places is None else places
    if round(value, places) == 0:
        sign = ""
    return f"{value:{sign}z,.{places}f}"


def money_places(values: Collection[float]) -> int:
    """Return the decimal places for these amounts: 2, more if all are tiny, and 0 from 10,000."""
    is_large = places_for(values, digits=5) == 0
    return 0 if is_large else max(2, places_for(values))


def money(value: float, currency: str) -> str:
    return f"{number(value, money_places([value]))} {currency}".strip()


def share(value: float | None, sign: str = "") -> str:
    """Return a percentage as text. One that is small but not zero never reads as zero."""
    if value is None:
        return UNDEFINED
    is_tiny = 1e-6 < abs(value) < 0.1
    places = places_for([value], digits=1) if is_tiny else 1
    return f"{number(value, places, sign)}%"


def agreed_price_note(price: AgreedPrice | None, currency: str) -> list[str]:
    """Return the sentence that says which price the figures rest on, if one is agreed."""
    if price is None:
        return []
    per_kwh = f"{currency} per kWh".strip()
    return [f"Plans and payments use the agreed price, in {per_kwh}: {describe_price(price)}."]


def sentence(warning: str) -> str:
    """Return a warning with a capital letter and a full stop."""
    return f"{warning[:1].upper()}{warning[1:]}."


def titled(title: str, unit: str) -> str:
    """Return a title followed by its unit, if there is one."""
    return f"{title}, {unit}" if unit else title


def count(amount: float, noun: str) -> str:
    """Return an amount with its noun, as in "1 slot" or "3 slots"."""
    return f"{amount:,.10g} {noun}{'' if amount == 1 else 's'}"


def duration(hours: float) -> str:
    """Return a length of time in hours, or from two days on in days."""
    return count(round(hours / 24, 1), "day") if hours >= 48 else count(round(hours, 2), "hour")


def period(totals: Totals, step_hours: float) -> str:
    """Return a study's length, and its slots if there are several."""
    slots = f"{count(totals.slots, 'slot')} of {duration(step_hours)}"
    return f"{duration(totals.hours)} in {slots}" if totals.slots > 1 else duration(totals.hours)


class Headline(NamedTuple):
    """One of the few figures that stand above a result, with words to show beside it."""

    label: str
    figure: str
    beside: str


def search_cautions(studies: Collection[Totals]) -> list[str]:
    """Return cautions on the slots of these studies whose stable partitions are not all known."""
    all_slots = count(sum(each.slots for each in studies), "slot")
    notes = []
    for halt, reason in HALTS.items():
        if slots := sum(each.fallback_slots.get(halt, 0) for each in studies):
            notes.append(f"In {slots:,} of {all_slots} no stable partition was reached: {reason}.")
    if slots := sum(each.sampled_slots for each in studies):
        notes.append(f"In {slots:,} of {all_slots} {SAMPLED}.")
    return notes


def best_gain(totals: Totals) -> str:
    """Return a sentence that compares the gain with a central planner's, if that is known."""
    if totals.best_gain_percent is None:
        return ""
    return (
        f"The partitions that form reach {share(totals.best_gain_percent)} of the gain that a"
        " central planner could get by choosing the best one in every slot."
    )


Column = Callable[[Figures], str]
"""Formats one cell of a table from the figures of its row."""


def table(
    first: str, rows: Iterable[tuple[str, Figures]], total: Figures, columns: Mapping[str, Column]
) -> TextTable:
    """Return a table with a row for each name, under the header `first`, and one for the total."""
    return TextTable(
        [first, *columns],
        [
            [name, *(column(figures) for column in columns.values())]
            for name, figures in [*rows, ("All", total)]
        ],
    )


def payments_table(payments: Sequence[Mapping[str, Any]], currency: str) -> TextTable | None:
    """Return who pays whom, or None if no amount is large enough to show."""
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


def assumed_bands_caution(operators: Sequence[str]) -> list[str]:
    """Return the caution to put beside the results, if these operators' bands are assumed."""
    text = (
        f"The bands of {', '.join(operators)} are assumed, because the site list names none. Every"
        " figure rests on them, so correct `bands` in the scenario."
    )
    return [text] if operators else []


def assumed_bands_column(operators: Sequence[str]) -> dict[str, str]:
    """Return the column that carries that caution in exported tables."""
    return {ASSUMED_BANDS: "; ".join(operators)} if operators else {}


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
