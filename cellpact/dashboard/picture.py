"""A ledger state as the page draws it. These functions solve, so they run off the event loop."""

from collections import Counter
from collections.abc import Collection
from statistics import fmean
from typing import Any

from agents.ledger.entries import State
from agents.ledger.referee import UNKNOWN, Referee
from agents.observing.outcome import Outcome, assess, figures
from cellpact.dashboard import sites
from shared.game import shifts
from shared.game.coalitions import Coalition, home_of, members, named
from shared.game.cost_model import StationUse
from shared.game.game import Game
from shared.game.search import HALTS
from shared.network_model.costs import NetworkSolver
from shared.paper_model.operators import ANYWHERE, Operator
from shared.paper_model.plans import Plan, StationPlan, owners

Json = dict[str, Any]


def picture(referee: Referee, version: int, state: State, failing_safe: Collection[str]) -> Json:
    outcome, game = assess(referee, state, failing_safe), referee.game(state)
    operators = [
        {
            "name": operator.name,
            "suspended": operator.name in state.suspended,
            "too_hard": (operator.name,) in state.barred,
            "failing_safe": operator.name in failing_safe or state.stands_apart(operator.name),
            "declared": (declared := state.declarations.get(operator.name)) is not None,
            "changes": declared.changes if declared else {},
            "price_per_kwh": operator.price_per_kwh,
            **figures(outcome, operator.name),
        }
        for operator in game.operators
    ]
    common = {
        "version": version,
        "slot": slot_of(state),
        "hour": outcome.hour,
        "halt": state.halt and HALTS[state.halt],
        "partition": state.partition,
        "payments": [{"from": a, "to": b, "amount": amount} for a, b, amount in outcome.payments],
        "gain": outcome.gain_per_hour,
        "kw_saved": outcome.kw_saved,
        "co2_saved_kg_per_hour": outcome.co2_saved_kg_per_hour,
    }
    if isinstance(game.solver, NetworkSolver):
        return common | _network(game, game.solver, outcome, operators)
    return common | _market(game, outcome, operators)


def _network(game: Game, model: NetworkSolver, outcome: Outcome, operators: list[Json]) -> Json:
    plans: Any = outcome.state.plans_by_coalition(game.names)
    awake = [each["name"] for each in operators if each["failing_safe"]]
    blocks = sites.blocks(model, game.operators, plans, awake)
    stations = model.network.stations
    asleep = Counter(stations[s.station].operator for block in blocks for s in block if s.hosts)
    for i, (each, operator) in enumerate(zip(operators, game.operators, strict=True)):
        each["station_count"], each["asleep"] = len(model.network.owned[i]), asleep[i]
        each["load"] = fmean(operator.loads) if operator.loads else None
    return {
        "operators": operators,
        "asleep": asleep.total(),
        "kw_saved_on_all_on": outcome.kw_saved_on_all_on,
        "blocks": blocks,
    }


def _market(game: Game, outcome: Outcome, operators: list[Json]) -> Json:
    plans: Any = outcome.state.plans
    for coalition, plan in zip(outcome.state.coalitions(game.names), plans, strict=True):
        for i, stations in _stations(game, coalition, plan, outcome).items():
            operators[i] |= {
                "users": sum(game.operators[i].users.values()),
                "load": _load(game.operators[i]),
                "stations": stations,
                "station_count": len(stations),
                "asleep": sum(not each["on"] for each in stations),
                "zones": _zones(game, coalition, i),
            }
    return {
        "operators": operators,
        "asleep": sum(each["asleep"] for each in operators),
        "unserved_mbps": outcome.unserved_mbps,
        "unserved_mbps_alone": outcome.unserved_mbps_alone,
        "floor_shortfall_mbps": outcome.floor_shortfall_mbps,
    }


def choices(referee: Referee, state: State, name: str) -> list[Json]:
    """What an operator earns where it is, and then wherever it could move."""
    if name not in state.declarations:
        return []
    game = referee.afresh(state)
    partition, mover = state.coalitions(game.names), game.names.index(name)
    itself = 1 << mover

    def payoff(partners: Coalition) -> float | None:
        try:
            return game.payoffs(partners | itself)[mover]
        except UNKNOWN:
            return None

    home = home_of(partition, mover) & ~itself
    now = payoff(home)
    all_on = _all_on(game, mover)
    found = []
    for partners in (home, *shifts.targets(game, partition, mover)):
        there = payoff(partners)
        better = there is not None and now is not None and there - now > game.epsilon
        names = named(partners, game.names)
        found.append({"partners": names, "payoff": there, "better": better} | all_on)
    return found


def _all_on(game: Game, i: int) -> Json:
    """In a network, the operator's payoff with every station on."""
    if not isinstance(game.solver, NetworkSolver):
        return {}
    return {"all_on": game.operate(1 << i, game.costs.all_on(1 << i))[i].cash_all_on}


def slot_of(state: State) -> int:
    """The slot that most operators are in."""
    slots = [each.slot for name, each in state.declarations.items() if name not in state.suspended]
    return max(slots, key=slots.count, default=0)


def _load(operator: Operator) -> float | None:
    """What its users ask for, as a share of its stations' capacity."""
    capacity_mbps = sum(station.capacity_mbps for station in operator.stations)
    wanted_mbps = sum(each.users * each.rate_mbps for each in operator.demand)
    return wanted_mbps / capacity_mbps if capacity_mbps else None


def _stations(
    game: Game, coalition: Coalition, plan: Plan, outcome: Outcome
) -> dict[int, list[Json]]:
    # The accounts know who fails safe, but an undefined payoff leaves an operator without one.
    operations = game.operate(coalition, plan)
    stations: dict[int, list[Json]] = {i: [] for i in members(coalition)}
    for (i, s), planned in zip(owners(game.operators, coalition), plan, strict=True):
        account = outcome.accounts.get(game.names[i])
        use = (account.shared if account else operations[i]).stations[s]
        covers, visitors = game.operators[i].stations[s].covers, _visitors(game, i, planned, use)
        stations[i].append({**use._asdict(), "covers": covers, "visitors": visitors})
    return stations


def _visitors(game: Game, owner: int, planned: StationPlan, use: StationUse) -> list[Json]:
    """A station's guests by operator. Their rate is split by what each asks for."""
    users: Counter[int] = Counter()
    asked: dict[int, float] = {}
    for i, d, count in planned.attached:
        if i != owner:
            users[i] += count
            asked[i] = asked.get(i, 0) + count * game.operators[i].demand[d].rate_mbps
    total = sum(asked.values())
    return [
        {"operator": game.names[i], "users": users[i], "mbps": use.guest_mbps * asked[i] / total}
        for i in sorted(users)
    ]


def _zones(game: Game, coalition: Coalition, i: int) -> list[Json]:
    """An operator's users in each named zone, and whose stations could reach them."""
    users: Counter[str] = Counter()
    for each in game.operators[i].demand:
        if each.zone != ANYWHERE:
            users[each.zone] += each.users

    def reach(zone: str) -> str:
        able = [
            j
            for j in members(coalition)
            if any(s.reaches(zone) for s in game.operators[j].stations)
        ]
        return "own" if i in able else "partner" if able else "none"

    return [{"name": zone, "users": count, "reach": reach(zone)} for zone, count in users.items()]
