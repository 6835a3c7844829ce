"""The problems that an agent gives to its solver, which works on them outside the state machine.

Solves are compared by identity. One that leaves `Agent.solves` is no longer wanted.
"""

from dataclasses import dataclass, field

from agents.ledger.entries import Evidence, Reset, Shift, State
from agents.ledger.receipts import Price
from agents.ledger.referee import InvalidEntryError, Referee
from broker.ledger import Entry
from shared.game.algorithm_1 import History
from shared.game.coalitions import Coalition


@dataclass(eq=False)
class _Solve:
    is_late: bool = field(default=False, init=False)
    """A late solve ran out of time once. It goes on without a limit, when no other is waiting."""


@dataclass(eq=False)
class CheckEntry(_Solve):
    """Decide whether a proposed entry is valid."""

    previous: Entry | None
    entry: Entry
    valid: bool | None = None  # None until the answer is in

    def run(self, referee: Referee) -> bool:
        try:
            referee.check(self.previous, self.entry)
        except InvalidEntryError:
            return False
        return True


@dataclass(eq=False)
class FindShift(_Solve):
    """Find an operator's best shift, or the reset that must come instead."""

    state: State
    name: str
    history: History

    def run(self, referee: Referee) -> Shift | Reset | None:
        return referee.look(self.state, self.name, self.history)


@dataclass(eq=False)
class DraftEntry(_Solve):
    """Work out the entry, with its plans, that follows from some evidence."""

    previous: Entry | None
    evidence: Evidence

    def run(self, referee: Referee) -> Entry:
        return referee.write(self.previous, self.evidence)


@dataclass(eq=False)
class TryCoalition(_Solve):
    """Solve a coalition that another voter calls too hard, to see whether it is so here too."""

    state: State
    coalition: Coalition

    def run(self, referee: Referee) -> None:
        referee.try_solving(self.state, self.coalition)


@dataclass(eq=False)
class PriceEntry(_Solve):
    """Work out what an operator pays and saves in an hour under an entry."""

    entry: Entry
    name: str
    is_done: bool = False
    found: Price | None = None  # None also when the operator has no payoff under the entry

    def run(self, referee: Referee) -> Price | None:
        return referee.price(self.entry, self.name)


ConsensusSolve = CheckEntry | DraftEntry | TryCoalition
Solve = ConsensusSolve | FindShift | PriceEntry
Answer = bool | Shift | Reset | Entry | Price | None


class SolverRounds:
    """Counts bursts of work. All the solves that follow from one change share one time budget."""

    def __init__(self) -> None:
        self.number = 0
        self._is_resting = True

    def note_work(self) -> None:
        """Note that a change waits to be committed. After a rest, that starts a round."""
        if self._is_resting:
            self.number += 1
        self._is_resting = False

    def note_lull(self, *, is_solving: bool) -> None:
        """Note that no change waits. The round ends once the solver has nothing left to do."""
        if not is_solving:
            self._is_resting = True
