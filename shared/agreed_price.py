"""The price for a kWh that all members agree to use in place of their own.

It is one figure, or a table whose figures each hold from a local time of day until the next. Voters
compare prices exactly, so a slot's price is worked out here alone, in plain arithmetic that gives
the same figure on every machine.
"""

import math
from dataclasses import replace
from typing import Annotated, Any, TypeVar, cast

from pydantic import AfterValidator, Discriminator, Field, Tag

from shared.clock import hour_of_day
from shared.game.cost_model import Player
from shared.quantities import Price

MAX_TIMES = 96  # in one table
_DIGITS = 9  # as a scenario's tariffs are rounded

PlayerT = TypeVar("PlayerT", bound=Player)


def _in_one_form(table: dict[str, float]) -> dict[str, float]:
    """Return the table as every member would write it, so that equal tables hash alike."""
    by_time = {time.zfill(5): table[time] for time in sorted(table, key=hour_of_day)}
    if len(by_time) < len(table):
        raise ValueError("a time of day is given twice")
    return by_time


AgreedPrice = Annotated[
    Annotated[Price, Tag("<number>")]
    | Annotated[
        dict[str, Price],
        Field(min_length=1, max_length=MAX_TIMES),
        AfterValidator(_in_one_form),
        Tag("<day>"),
    ],
    Discriminator(lambda value: "<day>" if isinstance(value, dict) else "<number>"),
]


def mean_price(price: AgreedPrice, first_hour: float, hours: float) -> float:
    """Return the mean over `hours` from an hour since some midnight, or with 0 the price then."""
    if not isinstance(price, dict):
        return price
    starts, figures = [hour_of_day(time) for time in price], list(price.values())
    first = round(first_hour, _DIGITS) % 24
    if not hours:
        begun = sum(round(start, _DIGITS) <= round(first, _DIGITS) for start in starts)
        return round(figures[begun - 1], _DIGITS)
    days, rest = divmod(hours, 24)
    parts = []
    for start, end, figure in zip(starts, [*starts[1:], starts[0] + 24], figures, strict=True):
        overlaps = (min(end + day, first + rest) - max(start + day, first) for day in (-24, 0, 24))
        parts.append(figure * (days * (end - start) + math.fsum(max(0, x) for x in overlaps)))
    return round(math.fsum(parts) / hours, _DIGITS)


def at_price(operator: PlayerT, price: float) -> PlayerT:
    """Return the operator with this price in place of its own."""
    priced: PlayerT = replace(cast(Any, operator), price_per_kwh=price)
    return priced


def describe_price(price: AgreedPrice) -> str:
    """Return the price as in "0.2", or as in "0.3 from 07:00, 0.1 from 23:00"."""
    if not isinstance(price, dict):
        return f"{price:.12g}"
    return ", ".join(f"{figure:.12g} from {time}" for time, figure in price.items())
