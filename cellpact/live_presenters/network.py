"""A running cluster under the network model, shown as a map and as energy bills.

This model has no revenue, so a payoff is a negated bill. People read bills more easily than
negative profits, so the terminal shows bills. JSON keeps the payoffs.

A network with cells also shows how many of them sleep, and the baseline of *own bands*, in which
each station switches off its spare cells and hands no traffic to another. A station's *level* is
the number of its cells that run. Counts are of cells, but lists name *carriers*, as commands do:
a cell is one band of a sector, and may hold several carriers that sleep together.
"""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import cast

from agents.ledger.entries import State
from agents.ledger.sentences import some_of
from agents.observing.outcome import Outcome
from cellpact.live_presenters import network_map
from cellpact.live_presenters.base import FULL_LOAD, ChangesByOperator, Json, LivePresenter
from shared.game.game import Game
from shared.game.settlement import Account
from shared.network_model.area import Plans
from shared.network_model.model import NetworkModel
from shared.network_model.operation import NetworkOperation


class NetworkLivePresenter(LivePresenter):
    """The network model's figures and words. `LivePresenter` says what each method is for."""

    def __init__(self, model: NetworkModel) -> None:
        super().__init__(model)
        self._network, self._arrays = model.network, model.arrays
        self._has_cells = model.network.has_cells
        own_bands = ("Own bands",) if self._has_cells else ()
        self.account_headers = ("Bill", "Alone", *own_bands, "All on")

    def figures(self, outcome: Outcome, name: str) -> Json:
        common = self._money_and_stations(outcome, name) | self._power(outcome, name)
        return common | _all_on(outcome.accounts.get(name)) | self._cell_figures(outcome, name)

    def operator_json(self, outcome: Outcome, name: str) -> Json:
        account = outcome.accounts.get(name)
        common = self._money_and_stations(outcome, name) | self._power(outcome, name)
        found = common | {"asleep": account and _asleep_names(account)} | _all_on(account)
        if self._has_cells:
            found |= self._cell_figures(outcome, name)
            found["cells_asleep"] = account and self._carriers_asleep(account, name)
        return found

    def _cell_figures(self, outcome: Outcome, name: str) -> Json:
        """Return an operator's baseline of own bands and its counts of cells, if there are any."""
        if not self._has_cells:
            return {}
        account, count = outcome.accounts.get(name), self._cell_count(name)
        operation = account and NetworkOperation.of(account.shared)
        # An operator that is too hard to solve has no account, and runs all its cells.
        runs_all = (name,) in outcome.state.barred
        return {
            "own_bands": operation and operation.cash_own_bands,
            "kw_own_bands": operation and operation.kw_own_bands,
            "cell_count": count,
            "cells_on": count if runs_all else account and _cells_on(account),
        }

    def account_cells(self, account: Account) -> list[str]:
        operation = NetworkOperation.of(account.shared)
        own_bands = (operation.cash_own_bands,) if self._has_cells else ()
        payoffs = account.payoff, account.alone.cash_per_hour, *own_bands, operation.cash_all_on
        return [f"{-payoff:z.4f}" for payoff in payoffs]

    def payoff_change(self, before: Account, after: Account) -> float:
        return before.payoff - after.payoff

    def slot_line_ending(self, outcome: Outcome) -> str:
        if not self._has_cells:
            return ""
        saved = _kw_saved_on_own_bands(outcome)
        return f", {saved:z5.2f} beside own bands, {self._cells_asleep(outcome):>3} cells asleep"

    def summary_ending(self, outcome: Outcome) -> str:
        ending = " beside going alone,"
        if self._has_cells:
            ending += f" {_kw_saved_on_own_bands(outcome):z.2f} kW beside own bands,"
        return f"{ending} and {_kw_saved_on_all_on(outcome):z.2f} kW beside all on."

    def remarks(self, outcome: Outcome, earlier: Outcome | None) -> list[str]:
        lines = []
        if self._has_cells:
            count = sum(map(self._cell_count, outcome.accounts))
            lines.append(f"{self._cells_asleep(outcome):,} of {count:,} cells asleep.")
        if earlier:
            before, after = _asleep_labels(earlier), _asleep_labels(outcome)
            lines.append(f"Woke: {some_of(before - after)}")
            lines.append(f"Went to sleep: {some_of(after - before)}")
        if earlier and self._has_cells:
            before, after = self._carrier_labels(earlier), self._carrier_labels(outcome)
            lines.append(f"Cells that woke: {some_of(before - after)}")
            lines.append(f"Cells that went to sleep: {some_of(after - before)}")
        return lines

    def example_event(self, names: Sequence[str]) -> tuple[str, str]:
        """Return an event that fills the station without which most neighbours cannot sleep."""
        network = self._network
        dependants: Counter[int] = Counter()
        for patches in network.patches_after_cut(network.everyone):
            dependants.update({p.stand_ins[0].station for p in patches if len(p.stand_ins) == 1})
        host = network.stations[max(sorted(dependants), key=dependants.__getitem__, default=0)]
        return network.operators[host.operator], f"load.{host.name}=0.8"

    def geometry(self) -> Json:
        return network_map.geometry(self._network)

    def picture(self, game: Game, outcome: Outcome, operators: list[Json]) -> Json:
        network, plans = self._network, self._plans(outcome.state)
        failing_safe = [each["name"] for each in operators if each["failing_safe"]]
        blocks = network_map.blocks(self._arrays, game.operators, plans, failing_safe)
        sleepers = [view.station for block in blocks for view in block if view.hosts]
        asleep = Counter(network.stations[i].operator for i in sleepers)
        for i, operator in enumerate(game.operators):
            operators[i] |= {
                "station_count": len(network.owned[i]),
                "asleep": asleep[i],
                "load": fmean(operator.loads) if operator.loads else None,
            }
        found: Json = {
            "asleep": len(sleepers),
            "kw_saved_on_all_on": _kw_saved_on_all_on(outcome),
            "blocks": blocks,
        }
        if self._has_cells:
            for each in operators:
                cells_on = each["cell_count"] if each["cells_on"] is None else each["cells_on"]
                each["cells_asleep"] = each["cell_count"] - cells_on
            found["cell_count"] = sum(each["cell_count"] for each in operators)
            found["cells_asleep"] = self._cells_asleep(outcome)
            found["kw_saved_on_own_bands"] = _kw_saved_on_own_bands(outcome)
        return found

    def choice_baseline(self, game: Game, operator: int) -> Json:
        """Return the operator's payoff with every station on."""
        alone = 1 << operator
        operation = game.operate(alone, game.costs.all_on(alone))[operator]
        return {"all_on": NetworkOperation.of(operation).cash_all_on}

    def workloads(self, state: State) -> dict[str, int]:
        """Return the number of stations that each operator runs."""
        asleep = self._asleep(state)
        owned = zip(self._network.operators, self._network.owned, strict=True)
        return {name: len(set(own) - asleep) for name, own in owned if own}

    def crowd(self, state: State, operators: Sequence[str]) -> ChangesByOperator:
        """Fill one station and its stand-ins, at the place where most of them are asleep."""
        network, asleep = self._network, self._asleep(state)
        patches = network.patches_after_cut(network.everyone)
        eligible = {i for name in operators for i in network.owned[network.operators.index(name)]}
        neighbourhoods = (
            eligible & {i, *(host for patch in patches[i] for host, _ in patch.stand_ins)}
            for i in sorted(eligible)
        )
        crowded = max(neighbourhoods, key=lambda each: (len(each & asleep), len(each)))
        changes: ChangesByOperator = {}
        for i in sorted(crowded):
            station = network.stations[i]
            own_changes = changes.setdefault(network.operators[station.operator], {})
            own_changes[f"load.{station.name}"] = FULL_LOAD
        return changes

    def _cell_count(self, name: str) -> int:
        return sum(station.cell_count for station in self._network.stations_of(name))

    def _cells_asleep(self, outcome: Outcome) -> int:
        accounts = outcome.accounts.items()
        return sum(self._cell_count(name) - _cells_on(account) for name, account in accounts)

    def _carriers_asleep(self, account: Account, name: str) -> list[str]:
        """Return the names under which commands list an operator's sleeping cells."""
        uses = NetworkOperation.of(account.shared).stations
        return [
            carrier
            for station, use in zip(self._network.stations_of(name), uses, strict=True)
            for carrier, runs in station.cells_at(use.level).items()
            if not runs
        ]

    def _carrier_labels(self, outcome: Outcome) -> set[str]:
        """Return every sleeping carrier as "operator/carrier"."""
        return {
            f"{name}/{carrier}"
            for name, account in outcome.accounts.items()
            for carrier in self._carriers_asleep(account, name)
        }

    def _plans(self, state: State) -> Plans:
        """Return a state's plans. The referee lets only the roster's model into a state."""
        return cast(Plans, state.plans_by_coalition(self._network.operators))

    def _asleep(self, state: State) -> set[int]:
        """Return the stations that the plans put to sleep.

        This runs on the event loop, so it keeps off the arrays that the solver's thread builds.
        """
        return {
            self._network.areas(coalition)[area_plan.area][place]
            for coalition, plan in self._plans(state).items()
            for area_plan in plan
            for place in area_plan.asleep
        }


def _all_on(account: Account | None) -> Json:
    return {
        "all_on": account and NetworkOperation.of(account.shared).cash_all_on,
        "kw_all_on": account and NetworkOperation.of(account.shared).kw_all_on,
    }


def _kw_saved_on_all_on(outcome: Outcome) -> float:
    return sum(
        NetworkOperation.of(each.shared).kw_all_on - each.shared.kw
        for each in outcome.accounts.values()
    )


def _kw_saved_on_own_bands(outcome: Outcome) -> float:
    return sum(
        NetworkOperation.of(each.shared).kw_own_bands - each.shared.kw
        for each in outcome.accounts.values()
    )


def _cells_on(account: Account) -> int:
    return sum(station.level for station in NetworkOperation.of(account.shared).stations)


def _asleep_names(account: Account) -> list[str]:
    return [station.name for station in account.shared.stations if not station.on]


def _asleep_labels(outcome: Outcome) -> set[str]:
    """Return every sleeping station as "operator/station"."""
    accounts = outcome.accounts.items()
    return {f"{name}/{station}" for name, each in accounts for station in _asleep_names(each)}
