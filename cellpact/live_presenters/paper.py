"""A running cluster under the paper's model, shown as users, demand and profits."""

from collections import Counter
from collections.abc import Sequence
from typing import cast

from agents.ledger.entries import State
from agents.observing.outcome import Outcome
from cellpact.live_presenters.base import Json, LivePresenter
from shared.game.coalitions import Coalition, members
from shared.game.game import Game
from shared.game.settlement import Account
from shared.paper_model.operators import ANYWHERE, Operator
from shared.paper_model.plans import Plan, StationPlan, owners
from shared.paper_model.service import PaperOperation, PaperStationUse


class PaperLivePresenter(LivePresenter):
    account_headers = ("Users", "Carries", "Payoff", "Alone")
    charted = ("unserved_mbps", "unserved_mbps_alone")

    def figures(self, outcome: Outcome, name: str) -> Json:
        account = outcome.accounts.get(name)
        shared = PaperOperation.of(account.shared) if account else None
        alone = PaperOperation.of(account.alone) if account else None
        return {
            **self._money_and_stations(outcome, name),
            "attached": shared and shared.attached,
            **self._power(outcome, name),
            "unserved_mbps": shared and shared.unserved_mbps,
            "unserved_mbps_alone": alone and alone.unserved_mbps,
            "floor_shortfall_mbps": shared and shared.floor_shortfall_mbps,
        }

    def operator_json(self, outcome: Outcome, name: str) -> Json:
        operator = _declared(outcome.state).get(name)
        return {"users": operator.users if operator else {}} | self.figures(outcome, name)

    def account_cells(self, account: Account) -> list[str]:
        shared = PaperOperation.of(account.shared)
        return [
            str(shared.users),
            str(shared.attached),
            f"{account.payoff:z.4f}",
            f"{account.alone.cash_per_hour:z.4f}",
        ]

    def payoff_change(self, before: Account, after: Account) -> float:
        return after.payoff - before.payoff

    def slot_line_ending(self, outcome: Outcome) -> str:
        return f" {_service(outcome)['unserved_mbps']:3.0f} Mbps unserved"

    def summary_ending(self, outcome: Outcome) -> str:
        service = _service(outcome)
        shared, alone = service["unserved_mbps"], service["unserved_mbps_alone"]
        return f", {shared:.1f} Mbps unserved ({alone:.1f} alone)."

    def remarks(self, outcome: Outcome, earlier: Outcome | None) -> list[str]:
        if shortfall := _service(outcome)["floor_shortfall_mbps"]:
            return [f"No plan meets the service floors: {shortfall:.1f} Mbps short."]
        return []

    def example_event(self, names: Sequence[str]) -> tuple[str, str]:
        return names[0], "load=0.9"

    def picture(self, game: Game, outcome: Outcome, operators: list[Json]) -> Json:
        for coalition, plan in outcome.state.plans_by_coalition(game.names).items():
            for i, stations in _stations(game, coalition, cast(Plan, plan), outcome).items():
                operators[i] |= {
                    "users": sum(game.operators[i].users.values()),
                    "load": _load(game.operators[i]),
                    "stations": stations,
                    "station_count": len(stations),
                    "asleep": sum(not each["on"] for each in stations),
                    "zones": _zones(game, coalition, i),
                }
        return {"asleep": sum(each["asleep"] for each in operators), **_service(outcome)}

    def workloads(self, state: State) -> Counter[str]:
        """Return the number of users that each operator's stations carry."""
        declared = _declared(state)
        carried: Counter[str] = Counter()
        for coalition, plan in zip(state.partition, state.plans, strict=True):
            present = [declared[name] for name in coalition if name in declared]
            station_owners = [operator.name for operator in present for _ in operator.stations]
            for name, station in zip(station_owners, cast(Plan, plan), strict=True):
                carried[name] += sum(each.users for each in station.attached)
        return carried


def _declared(state: State) -> dict[str, Operator]:
    """Return the declared operators. The referee lets only the roster's model into a state."""
    return {name: cast(Operator, each.operator) for name, each in state.declarations.items()}


def _service(outcome: Outcome) -> dict[str, float]:
    """Return the demand that goes unserved, summed over the operators."""
    shared = [PaperOperation.of(each.shared) for each in outcome.accounts.values()]
    alone = [PaperOperation.of(each.alone) for each in outcome.accounts.values()]
    return {
        "unserved_mbps": sum(each.unserved_mbps for each in shared),
        "unserved_mbps_alone": sum(each.unserved_mbps for each in alone),
        "floor_shortfall_mbps": sum(each.floor_shortfall_mbps for each in shared),
    }


def _load(operator: Operator) -> float | None:
    """Return what an operator's users ask for, as a share of its stations' capacity."""
    capacity_mbps = sum(station.capacity_mbps for station in operator.stations)
    wanted_mbps = sum(each.users * each.rate_mbps for each in operator.demand)
    return wanted_mbps / capacity_mbps if capacity_mbps else None


def _stations(
    game: Game, coalition: Coalition, plan: Plan, outcome: Outcome
) -> dict[int, list[Json]]:
    """Return the stations of each of a coalition's members, as the page draws them."""
    # The accounts know who fails safe, but an undefined payoff leaves an operator without one.
    operations = game.operate(coalition, plan)
    stations: dict[int, list[Json]] = {i: [] for i in members(coalition)}
    for (i, s), planned in zip(owners(game.operators, coalition), plan, strict=True):
        account = outcome.accounts.get(game.names[i])
        use = PaperOperation.of(account.shared if account else operations[i]).stations[s]
        covers, visitors = game.operators[i].stations[s].covers, _visitors(game, i, planned, use)
        stations[i].append({**use._asdict(), "covers": covers, "visitors": visitors})
    return stations


def _visitors(game: Game, owner: int, planned: StationPlan, use: PaperStationUse) -> list[Json]:
    """Return a station's guests by operator. The guests' rate is split by what each asks for."""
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


def _reaches(operator: Operator, zone: str) -> bool:
    stations = enumerate(operator.stations)
    return any(each.reaches(zone) for s, each in stations if s not in operator.down)


def _zones(game: Game, coalition: Coalition, i: int) -> list[Json]:
    """Return an operator's users in each named zone, and whose stations could reach them."""
    users: Counter[str] = Counter()
    for each in game.operators[i].demand:
        if each.zone != ANYWHERE:
            users[each.zone] += each.users

    def reach(zone: str) -> str:
        able = [j for j in members(coalition) if _reaches(game.operators[j], zone)]
        if i in able:
            return "own"
        return "partner" if able else "none"

    return [{"name": zone, "users": count, "reach": reach(zone)} for zone, count in users.items()]
