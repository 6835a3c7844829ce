"""The keys that a scenario has under either model."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import AfterValidator, Discriminator, Field, Tag

from scenarios.schema.section import Section
from scenarios.schema.trace_keys import TariffTrace
from shared.clock import Hours, SolveSeconds, WakeSeconds
from shared.game.rules import MAX_COALITION_SIZE, MAX_OPERATORS, PayoffRule, Rules
from shared.quantities import Amount, Name, Price

FORMAT = 1


def hour_of_day(text: str) -> float:
    if not (match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text)):
        raise ValueError(f'{text!r} is not a time of day from "00:00" to "23:59"')
    return int(match[1]) + int(match[2]) / 60


def _check_day(table: dict[str, float]) -> dict[str, float]:
    if len({hour_of_day(time) for time in table}) < len(table):
        raise ValueError("a time of day is given twice")
    return table


def load_form(value: object) -> str:
    return "<trace>" if isinstance(value, dict) else "<number>"


def _tariff_form(value: object) -> str:
    by_time = isinstance(value, dict) and any(key[:1].isdigit() for key in value)
    return "<day>" if by_time else load_form(value)


Tariff = Annotated[
    Annotated[Price, Tag("<number>")]
    | Annotated[dict[str, Price], AfterValidator(_check_day), Tag("<day>")]
    | Annotated[TariffTrace, Tag("<trace>")],
    Discriminator(_tariff_form),
]


class CommonOperator(Section):
    name: Name
    price_per_kwh: Tariff
    carbon_kg_per_kwh: Tariff | None = None
    coalition_cost_per_hour: Amount


class CommonSpec(Section):
    format: Annotated[int, Field(ge=1)] = FORMAT
    name: Annotated[str, Field(max_length=200)] = ""
    currency: Annotated[str, Field(max_length=32)] = "USD"
    step_hours: Hours = 1.0
    synthetic: bool = False
    payoff: PayoffRule = "shapley"
    max_coalition_size: Annotated[int, Field(ge=1, le=MAX_OPERATORS)] | None = None
    wake_seconds: WakeSeconds | None = None
    solve_seconds: SolveSeconds | None = None

    @property
    def rules(self) -> Rules:
        largest = min(self.max_coalition_size or MAX_COALITION_SIZE, MAX_COALITION_SIZE)
        return Rules(self.payoff, largest)

    def check_operators(self, operators: Sequence[CommonOperator]) -> None:
        refuse_twins("operators", (each.name for each in operators))
        count = len(operators)
        if count > MAX_COALITION_SIZE and self.payoff == "chi":
            raise ValueError(f'payoff = "chi" allows {MAX_COALITION_SIZE} operators, not {count}')
        if min(count, self.max_coalition_size or count) > MAX_COALITION_SIZE:
            raise ValueError(
                f"{count} operators need a max_coalition_size of at most {MAX_COALITION_SIZE};"
                " try max_coalition_size = 4"
            )


def refuse_twins(kind: str, names: Iterable[str]) -> None:
    # Names become folders, and most desktop file systems ignore case.
    seen: dict[str, str] = {}
    for name in names:
        if twin := seen.get(name.casefold()):
            also = "" if twin == name else f" and {name!r}, which differ only in case"
            raise ValueError(f"duplicate name: two {kind} are named {twin!r}{also}")
        seen[name.casefold()] = name
