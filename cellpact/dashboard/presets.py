"""The page's preset events, as changes for the operators that can take them."""

from collections.abc import Collection

from agents.ledger.entries import State
from cellpact.live_presenters.base import ChangesByOperator, LivePresenter
from shared.errors import CellpactError

_NIGHT_LOAD = 0.05
_SPIKE_FACTOR = 4  # times the highest usual price


def preset(
    name: str, state: State, answering: Collection[str], presenter: LivePresenter
) -> ChangesByOperator:
    """Return the changes of "stadium", "night" or "price-spike", for operators with a station."""
    workloads = presenter.workloads(state)
    operators = [
        each
        for each in state.declarations
        if each in workloads and each in answering and each not in state.suspended
    ]
    if not operators:
        raise CellpactError("nothing was sent; no operator with a station has declared yet")
    if name == "stadium":
        return presenter.crowd(state, operators)
    if name == "night":
        return {each: {"load": _NIGHT_LOAD} for each in operators}
    busiest = max(operators, key=workloads.__getitem__)
    return {busiest: {"price_per_kwh": _spike_price(state)}}


def _spike_price(state: State) -> float:
    """Return a spike's price to three significant digits, or 1 if all usual prices are zero."""
    # Prices that events set are left out, so that a second spike does not build on the first.
    usual = [
        abs(each.operator.price_per_kwh)
        for each in state.declarations.values()
        if "price_per_kwh" not in each.changes
    ]
    return float(f"{_SPIKE_FACTOR * max(usual, default=0):.3g}") or 1.0
