"""What an agreed price means for each member, which still pays its supplier its own price."""

from collections.abc import Mapping
from typing import NamedTuple

from cellpact.reports.presenter import HOURLY_PLACES, Presenter
from cellpact.reports.wording import NOISE, TextTable, money_places, number, titled
from cellpact.study.period import Study
from cellpact.study.solution import Solution
from shared.game.settlement import Account

TERMS = (
    "Plans and payments follow the agreed price, but each member pays its supplier its own."
    " The figures at its own price keep those plans and payments, and price its energy anew."
)


class _Money(NamedTuple):
    """A member's profit with sharing and alone, at the agreed price and at its own."""

    name: str
    shared: float
    alone: float
    own_shared: float
    own_alone: float


def study_table(study: Study, presenter: Presenter) -> TextTable | None:
    """Return each member's money over the period at both prices, if one is agreed."""
    if not study.timeline.agreed_by_slot:
        return None
    members = [
        _Money(name, f.profit, f.profit_alone, f.profit_at_own_price, f.profit_alone_at_own_price)
        for name, f in (*study.totals.operators.items(), ("All", study.totals.total))
    ]
    places = money_places([each.own_alone for each in members[:-1]])
    return _table(members, presenter, places, study.timeline.currency)


def slot_table(
    solution: Solution, accounts: Mapping[int, Account], presenter: Presenter
) -> TextTable | None:
    """Return the same for an hour of one partition."""
    if not solution.timeline.agreed_by_slot:
        return None
    keys = "payoff", "alone", "payoff_at_own_price", "alone_at_own_price"
    rates = {solution.game.names[i]: solution.hourly(i, each) for i, each in accounts.items()}
    members = [_Money(name, *(own[key] for key in keys)) for name, own in rates.items()]
    return _table(members, presenter, HOURLY_PLACES, "")


def terms(study: Study) -> str:
    """Return the explanation of a study's table, which names any member that loses by sharing."""
    operators = study.totals.operators
    if losers := [name for name, f in operators.items() if f.gain_at_own_price < -NOISE]:
        return f"{TERMS} At this agreed price, sharing loses money for: {', '.join(losers)}."
    return TERMS


def _table(members: list[_Money], presenter: Presenter, places: int, unit: str) -> TextTable:
    noun = presenter.money_noun.capitalize()
    headers = [
        "Operator",
        titled(noun, unit),
        "At own price",
        "Alone at own price",
        "Gain",
        "Gain at own price",
    ]
    rows = [
        [
            each.name,
            *(
                number(presenter.shown_value(amount), places)
                for amount in (each.shared, each.own_shared, each.own_alone)
            ),
            number(each.shared - each.alone, places, "+"),
            number(each.own_shared - each.own_alone, places, "+"),
        ]
        for each in members
    ]
    return TextTable(headers, rows)
