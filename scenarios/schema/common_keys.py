"""The keys that every scenario has, whichever cost model it uses."""

from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import AfterValidator, Discriminator, Field, Tag

from scenarios.schema.section import Section
from scenarios.schema.trace_keys import TariffTrace
from shared.agreed_price import AgreedPrice
from shared.clock import HoldSeconds, Hours, MinOnSeconds, SolveSeconds, WakeSeconds, hour_of_day
from shared.game.rules import MAX_COALITION_SIZE, MAX_OPERATORS, PayoffRule, Rules
from shared.quantities import Amount, Name, Price

FORMAT = 1  # the newest version of the scenario format that this release reads


def _check_times_of_day(table: dict[str, float]) -> dict[str, float]:
    if len({hour_of_day(time) for time in table}) < len(table):
        raise ValueError("a time of day is given twice")
    return table


def number_or_trace_tag(value: object) -> str:
    """Return the tag that tells pydantic to validate a value as a number or as a trace.

    With one form chosen, an error speaks of that form alone. Tags stand in angle brackets so that
    `validation` can drop them from the error's place.
    """
    return "<trace>" if isinstance(value, dict) else "<number>"


def _tariff_tag(value: object) -> str:
    by_time = isinstance(value, dict) and any(key[:1].isdigit() for key in value)
    return "<day>" if by_time else number_or_trace_tag(value)


# A price or a carbon intensity: one number, a table by time of day, or a trace.
Tariff = Annotated[
    Annotated[Price, Tag("<number>")]
    | Annotated[dict[str, Price], AfterValidator(_check_times_of_day), Tag("<day>")]
    | Annotated[TariffTrace, Tag("<trace>")],
    Discriminator(_tariff_tag),
]


class CommonOperator(Section):
    """The keys that every [[operators]] section has."""

    name: Name
    price_per_kwh: Tariff
    carbon_kg_per_kwh: Tariff | None = None
    coalition_cost_per_hour: Amount


class CommonSpec(Section):
    """The top-level keys that every scenario has."""

    format: Annotated[int, Field(ge=1)] = FORMAT
    name: Annotated[str, Field(max_length=200)] = ""
    currency: Annotated[str, Field(max_length=32)] = "USD"
    step_hours: Hours = 1.0
    synthetic: bool = False
    payoff: PayoffRule = "shapley"
    max_coalition_size: Annotated[int, Field(ge=1, le=MAX_OPERATORS)] | None = None
    agreed_price_per_kwh: AgreedPrice | None = None
    wake_seconds: WakeSeconds | None = None
    solve_seconds: SolveSeconds | None = None
    hold_seconds: HoldSeconds | None = None
    min_on_seconds: MinOnSeconds | None = None

    @property
    def rules(self) -> Rules:
        largest = min(self.max_coalition_size or MAX_COALITION_SIZE, MAX_COALITION_SIZE)
        return Rules(self.payoff, largest)

    @property
    def live_settings(self) -> dict[str, float | None]:
        """The keys that only live agents use."""
        keys = ("wake_seconds", "solve_seconds", "hold_seconds", "min_on_seconds")
        return {key: getattr(self, key) for key in keys}

    def check_operators(self, operators: Sequence[CommonOperator]) -> None:
        """Raise `ValueError` if names repeat, or the rules cannot handle so many operators."""
        refuse_duplicates("operators", (each.name for each in operators))
        count = len(operators)
        if count > MAX_COALITION_SIZE and self.payoff == "chi":
            raise ValueError(f'payoff = "chi" allows {MAX_COALITION_SIZE} operators, not {count}')
        if min(count, self.max_coalition_size or count) > MAX_COALITION_SIZE:
            raise ValueError(
                f"{count} operators need a max_coalition_size of at most {MAX_COALITION_SIZE};"
                " try max_coalition_size = 4"
            )


def refuse_duplicates(kind: str, names: Iterable[str]) -> None:
    """Raise `ValueError` if two names are equal, ignoring case. `kind` is their plural noun.

    Case is ignored because names become folders, and most desktop file systems ignore it.
    """
    seen: dict[str, str] = {}
    for name in names:
        if earlier := seen.get(name.casefold()):
            also = "" if earlier == name else f" and {name!r}, which differ only in case"
            raise ValueError(f"duplicate name: two {kind} are named {earlier!r}{also}")
        seen[name.casefold()] = name
