"""The ready events, as changes for the operators that can take them."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from agents.ledger.entries import State
from shared.errors import CellpactError
from shared.network_model.area import AreaPlan
from shared.network_model.network import Network

_LOADS = {"stadium": 1.0, "night": 0.05}
_SPIKE = 4

Event = dict[str, dict[str, float]]


def preset(
    name: str, state: State, answering: Collection[str], network: Network | None = None
) -> Event:
    known = state.declarations
    work = _stations_running(state, network) if network else _users_carried(state)
    owners = [n for n in known if n in work and n in answering and n not in state.suspended]
    if not owners:
        raise CellpactError("nothing was sent; no operator with a station has declared yet")
    if network and name == "stadium":
        return _crowd(state, network, owners)
    if name in _LOADS:
        return {each: {"load": _LOADS[name]} for each in owners}
    # Prices that events set are left out, so that a second spike does not build on the first.
    usual = [d.operator.price_per_kwh for d in known.values() if "price_per_kwh" not in d.changes]
    price = float(f"{_SPIKE * max(map(abs, usual), default=0):.3g}") or 1.0
    return {max(owners, key=work.__getitem__): {"price_per_kwh": price}}


def _users_carried(state: State) -> Counter[str]:
    """By operator with a station."""
    carried: Counter[str] = Counter()
    operators: dict[str, Any] = {name: d.operator for name, d in state.declarations.items()}
    plans: Any = state.plans
    for coalition, plan in zip(state.partition, plans, strict=True):
        owners = [n for n in coalition if n in operators for _ in operators[n].stations]
        for name, station in zip(owners, plan, strict=True):
            carried[name] += sum(each.users for each in station.attached)
    return carried


def _stations_running(state: State, network: Network) -> dict[str, int]:
    """By operator with a station."""
    asleep, owned = _asleep(state, network), zip(network.operators, network.owned, strict=True)
    return {name: len(set(own) - asleep) for name, own in owned if own}


def _asleep(state: State, network: Network) -> set[int]:
    return {
        network.areas(coalition)[each.area][place]
        for coalition, plan in state.plans_by_coalition(network.operators).items()
        for each in plan
        if isinstance(each, AreaPlan)
        for place in each.asleep
    }


def _crowd(state: State, network: Network, owners: Collection[str]) -> Event:
    """It fills one station and its stand-ins, at the place where that wakes most."""
    asleep, stations = _asleep(state, network), network.stations
    patches = network.patches_after_cut(network.everyone)
    able = {i for name in owners for i in network.owned[network.operators.index(name)]}
    places = (
        able & {i, *(host for patch in patches[i] for host, _ in patch.stand_ins)}
        for i in sorted(able)
    )
    event: Event = {}
    for i in sorted(max(places, key=lambda place: (len(place & asleep), len(place)))):
        changes = event.setdefault(network.operators[stations[i].operator], {})
        changes[f"load.{stations[i].name}"] = _LOADS["stadium"]
    return event
