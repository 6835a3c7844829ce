"""Checking a stored ledger from its first entry, trusting only the roster."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from agents.ledger.entries import State, read_record
from agents.ledger.referee import UNKNOWN, InvalidEntryError, Referee
from agents.ledger.roster import Roster
from agents.ledger.sentences import tell
from agents.observing.outcome import assess, figures
from broker.ledger import Certified, Entry
from broker.store import Store
from shared.errors import CellpactError
from shared.game.shifts import is_stable


class AuditError(CellpactError):
    def __init__(self, path: Path, position: int, fault: str) -> None:
        super().__init__(f"{path}: entry {position} is bad: {fault}")


def audited(path: Path, roster: Roster, referee: Referee) -> Iterator[Certified]:
    """Yield each entry once it has passed; raise at the first that does not."""
    missing = "it is missing; a running agent fetches what it lacks from its peers"
    with closing(Store(path, read_only=True)) as store:
        store.check_cluster(roster.cluster)
        voted_at = store.vote().position
        previous: Entry | None = None
        length = 0
        for certified in store.entries():
            if certified.entry.position != length:
                raise AuditError(path, length, missing)
            if not certified.holds(roster.voters):
                raise AuditError(path, length, "a majority did not sign it as it stands")
            try:
                referee.check(previous, certified.entry)
            except InvalidEntryError as error:
                raise AuditError(path, length, str(error)) from None
            yield certified
            previous, length = certified.entry, length + 1
        if voted_at > length:
            raise AuditError(
                path, length, "it is missing, though this operator voted on a later one"
            )


def history(entries: Iterator[Certified], referee: Referee) -> Iterator[dict[str, Any]]:
    """A row for each operator after each entry."""
    before = None
    for certified in entries:
        state = read_record(certified.entry).state
        outcome = assess(referee, state)
        common = {
            "version": certified.entry.position + 1,
            "hour": outcome.hour,
            "lock_holder": certified.ballot.name,
            "entry": tell(certified.entry, before),
            "stable": _is_stable(referee, state),
        }
        for coalition in state.partition:
            for name in coalition:
                yield common | {
                    "operator": name,
                    "coalition": "+".join(coalition),
                    "suspended": name in state.suspended,
                    **{k: v for k, v in figures(outcome, name).items() if k != "asleep"},
                }
        before = state


def _is_stable(referee: Referee, state: State) -> bool:
    game = referee.game(state)
    if state.halt or state.undeclared(game.names):
        return False
    try:
        return is_stable(game, state.coalitions(game.names))
    except UNKNOWN:
        return False
