"""Checks a stored ledger from its first entry, trusting only the roster."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from heapq import merge
from itertools import pairwise
from pathlib import Path
from typing import Any

from agents.ledger.entries import State, read_record
from agents.ledger.referee import FIGURE_ERRORS, InvalidEntryError, Referee
from agents.ledger.roster import Roster
from agents.ledger.sentences import tell
from agents.observing.outcome import Outcome, assess
from broker.evidence import EquivocationDetector, fork_between
from broker.ledger import Certified, Entry
from broker.store import reading
from shared.errors import CellpactError, InputError
from shared.game.algorithm_1 import is_stable


class AuditError(CellpactError):
    def __init__(self, path: Path, position: int, fault: str) -> None:
        super().__init__(f"{path}: entry {position} is bad: {fault}")


def audited(path: Path, roster: Roster, referee: Referee, first: int = 0) -> Iterator[Certified]:
    """Yield each entry once it has passed, and raise at the first that does not.

    If `first` is above 0, that entry has none before it to be checked against, so only its
    certificate is checked.
    """
    with reading(path, roster.cluster) as store:
        voted_at = store.vote().position
        previous: Entry | None = None
        length = first
        for certified in store.entries(first):
            if (position := certified.entry.position) != length:
                deleted = f"put its archive file back, or start with --first {position}"
                unfetched = "a running agent fetches what it lacks from its peers"
                remedy = deleted if length < store.archived else unfetched
                raise AuditError(path, length, f"it is missing; {remedy}")
            if not certified.holds(roster.voters):
                raise AuditError(path, length, "a majority did not sign it as it stands")
            try:
                if previous or not first:
                    referee.check(previous, certified.entry)
            except InvalidEntryError as error:
                raise AuditError(path, length, str(error)) from None
            yield certified
            previous, length = certified.entry, length + 1
        if first and not previous:
            raise InputError(f"{path} has no entry {first}")
        if voted_at > length:
            raise AuditError(
                path, length, "it is missing, though this operator voted on a later one"
            )


def investigate(roster: Roster, path: Path, other: Path | None) -> tuple[EquivocationDetector, int]:
    """Check the stored proofs of lying, and look for more where two ledgers differ.

    Return the detector that holds the proofs, and the number of positions that both ledgers hold.
    """
    detector, compared = EquivocationDetector(roster.voters), 0
    with ExitStack() as stack:
        stores = [stack.enter_context(reading(p, roster.cluster)) for p in (path, other) if p]
        for store in stores:
            if not all(map(detector.add_proof, store.proofs())):
                raise CellpactError(f"{store.path} holds an accusation that proves nothing")
        ledgers = [store.entries() for store in stores] if other else []
        for one, next_one in pairwise(merge(*ledgers, key=lambda each: each.entry.position)):
            compared += one.entry.position == next_one.entry.position
            if fork := fork_between(one, next_one):
                if not detector.add_proof(fork):
                    raise CellpactError(
                        f"{path} and {other} differ at entry {one.entry.position}, and one of them"
                        " holds an entry that no majority signed; audit each by itself"
                    )
                detector.observe(one.acceptance, one.accepts)
                detector.observe(next_one.acceptance, next_one.accepts)
    return detector, compared


def history(
    entries: Iterator[Certified],
    referee: Referee,
    figures: Callable[[Outcome, str], dict[str, Any]],
) -> Iterator[dict[str, Any]]:
    """Yield a row for each operator after each entry, with the columns that `figures` gives."""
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
                    **figures(outcome, name),
                }
        before = state


def _is_stable(referee: Referee, state: State) -> bool:
    game = referee.game(state)
    if state.halt or state.undeclared(game.names):
        return False
    try:
        return is_stable(game, state.coalitions(game.names))
    except FIGURE_ERRORS:
        return False
