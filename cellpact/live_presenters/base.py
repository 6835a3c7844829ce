"""What the cluster commands and the dashboard ask of a cost model's presenter."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from agents.ledger.entries import State
from agents.ledger.sentences import LASTING_WORDS, reported_down, some_of, stations_under
from agents.observing.outcome import Outcome
from shared.game.game import Game
from shared.game.settlement import Account
from shared.model import Model

Json = dict[str, Any]
ChangesByOperator = dict[str, dict[str, float]]

FULL_LOAD = 1.0


class LivePresenter(ABC):
    """Gives the parts of a cluster's outputs that depend on its cost model. It prints nothing."""

    account_headers: tuple[str, ...]
    """The headers of the columns that `account_cells` fills."""

    charted: ClassVar[tuple[str, ...]] = ()
    """The keys of `picture` that the page charts over time, besides those of every model."""

    def __init__(self, model: Model) -> None:
        self._model = model

    # JSON and CSV.

    @abstractmethod
    def figures(self, outcome: Outcome, name: str) -> Json:
        """Return one operator's figures, each a single number, or None if it has no account."""

    @abstractmethod
    def operator_json(self, outcome: Outcome, name: str) -> Json:
        """Return what `--json` prints for one operator: its figures, and any lists or tables."""

    def lasting(self, state: State, name: str) -> dict[str, list[str]]:
        """Return an operator's stations under each lasting event.

        `reported_down` are those of `down` that its controller reports down, and no event does.
        """
        declared = state.declarations.get(name)
        events = {event: stations_under(event, declared) for event in LASTING_WORDS}
        return events | {"reported_down": reported_down(declared)}

    def _money_and_stations(self, outcome: Outcome, name: str) -> Json:
        account, state = outcome.accounts.get(name), outcome.state
        stations_on = None
        if account:
            stations_on = account.shared.stations_on
        elif name in state.declarations and (name,) in state.barred:
            # An operator that is too hard to solve has no account, and runs all its stations.
            stations_on = self._model.station_count(state.declarations[name].operator)
        return {
            "payoff": account and account.payoff,
            "alone": account and account.alone.cash_per_hour,
            "transfer": account and account.transfer,
            "stations_on": stations_on,
        }

    def _power(self, outcome: Outcome, name: str) -> Json:
        account = outcome.accounts.get(name)
        return {"kw": account and account.shared.kw, "kw_alone": account and account.alone.kw}

    # The terminal.

    @abstractmethod
    def account_cells(self, account: Account) -> list[str]:
        """Return an operator's cells in the table of accounts."""

    @abstractmethod
    def payoff_change(self, before: Account, after: Account) -> float:
        """Return how an operator's payoff changed, with the sign that its table uses."""

    def lasting_lines(self, state: State) -> list[str]:
        """Return a line for each reason for which stations are down or kept on."""
        found: dict[str, list[str]] = {"Down": [], "Reported down": [], "Kept on": []}
        for name in state.declarations:
            own = self.lasting(state, name)
            by_event = set(own["down"]).difference(own["reported_down"])
            found["Down"] += [f"{name}/{each}" for each in by_event]
            found["Reported down"] += [f"{name}/{each}" for each in own["reported_down"]]
            found["Kept on"] += [f"{name}/{each}" for each in own["keep_on"]]
        return [f"{title}: {some_of(stations)}" for title, stations in found.items() if stations]

    def slot_line_ending(self, outcome: Outcome) -> str:
        """Return what follows "kW saved" in a slot's one-line summary."""
        return ""

    @abstractmethod
    def summary_ending(self, outcome: Outcome) -> str:
        """Return the end of the sentence that says how many stations sleep and what that saves."""

    @abstractmethod
    def remarks(self, outcome: Outcome, earlier: Outcome | None) -> list[str]:
        """Return any lines that follow that sentence. `earlier` is the outcome before an event."""

    @abstractmethod
    def example_event(self, names: Sequence[str]) -> tuple[str, str]:
        """Return an operator and a KEY=VALUE change for it that is likely to show an effect."""

    # The dashboard.

    def geometry(self) -> Json | None:
        """Return what the page needs to draw a map, if the model has one."""
        return None

    @abstractmethod
    def picture(self, game: Game, outcome: Outcome, operators: list[Json]) -> Json:
        """Return the model's part of a picture, and add its fields to each of `operators`.

        The picture needs `asleep`, and each operator needs `station_count`, `asleep` and `load`.
        """

    def choice_baseline(self, game: Game, operator: int) -> Json:
        """Return any figures against which the page shows the payoffs of an operator's choices."""
        return {}

    @abstractmethod
    def workloads(self, state: State) -> Mapping[str, int]:
        """Return a measure of how much each operator's stations do, for those that have any."""

    def crowd(self, state: State, operators: Sequence[str]) -> ChangesByOperator:
        """Return the changes of the stadium preset, for some of these operators."""
        return {name: {"load": FULL_LOAD} for name in operators}
