"""Checks a stored ledger from its first entry, trusting only the cluster's first roster.

Each entry is checked under the roster that decided it, and only that roster is kept loaded. Voters
take a quorum's word that an ending had the approvals that it needed. An audit has both rosters, so
it works that out again.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from heapq import merge
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from agents.folder.amendments import examine
from agents.folder.lineage import Lineage
from agents.ledger.entries import State, Succession, read_record
from agents.ledger.referee import FIGURE_ERRORS, InvalidEntryError, Referee
from agents.ledger.roster import Roster
from agents.ledger.sentences import listed, tell
from agents.ledger.succession import approval, is_offline, offline_ending, succession_in, successors
from agents.observing.outcome import Outcome, assess, observing_referee
from broker.evidence import EquivocationDetector, Proof, fork_between
from broker.ledger import Certified, Entry
from broker.signing import Takeover, Voters
from broker.store import reading
from shared.errors import CellpactError, InputError
from shared.game.algorithm_1 import is_stable

_UNSIGNED = "a majority did not sign it as it stands"

Figures = Callable[[Outcome, str], dict[str, Any]]


class AuditError(CellpactError):
    def __init__(self, path: Path, position: int, fault: str) -> None:
        super().__init__(f"{path}: entry {position} is bad: {fault}")


class Sound(NamedTuple):
    """An entry that has passed, with the roster of its state. An ending's is the successor."""

    certified: Certified
    roster: Roster
    referee: Referee


def audited(path: Path, lineage: Lineage, first: int = 0) -> Iterator[Sound]:
    """Yield each entry once it has passed, and raise at the first that does not.

    If `first` is above 0, that entry has none before it to be checked against, so only its
    certificate is checked, and its approvals if it is an ending.
    """
    newest = lineage.voters()[-1]
    roster = lineage.with_voters(newest.at(first))
    referee = Referee(roster)
    with reading(path, roster.cluster) as store:
        voted_at = store.vote().position
        previous: Entry | None = None
        length = first
        for certified in store.entries(first):
            entry, ending = certified.entry, succession_in(certified.entry)
            if entry.position != length:
                deleted = f"put its archive file back, or start with --first {entry.position}"
                unfetched = "a running agent fetches what it lacks from its peers"
                remedy = deleted if length < store.archived else unfetched
                raise AuditError(path, length, f"it is missing; {remedy}")
            try:
                following = _voters_after(certified, roster.voters, newest)
                if previous or not first:
                    _check_step(previous, certified, roster, referee)
                if ending:
                    successor = lineage.roster(ending.roster)
                    _check_successor(certified, ending, roster, successor)
                    roster = replace(successor, voters=following)
                    referee = Referee(roster)
            except InvalidEntryError as error:
                raise AuditError(path, length, str(error)) from None
            yield Sound(certified, roster, referee)
            previous, length = entry, length + 1
        if first and not previous:
            raise InputError(f"{path} has no entry {first}")
        if voted_at > length:
            raise AuditError(
                path, length, "it is missing, though this operator voted on a later one"
            )


def _voters_after(certified: Certified, voters: Voters, newest: Voters) -> Voters:
    """Check an entry's certificate under its voters, and return those of the next position.

    `newest` has the endings in the operator's folder of rosters, which must be the ledger's.
    """
    entry = certified.entry
    if succession_in(entry):
        following = successors(voters, certified)
    else:
        following = voters if certified.holds(voters) else None
    if not following:
        ended = voters.takeover
        if ended and certified.acceptance.is_certified(ended.predecessor, certified.accepts):
            raise InvalidEntryError(
                f"it is signed under the roster that entry {ended.position} ended"
            )
        raise InvalidEntryError(_UNSIGNED)
    kept = newest.at(entry.position + 1).takeover
    if entry.position < newest.first and _ending_of(kept) != _ending_of(following.takeover):
        raise InvalidEntryError("the folder of rosters holds another ending for its roster")
    return following


def _ending_of(takeover: Takeover | None) -> str | None:
    return takeover.hash if takeover else None


def _check_step(
    previous: Entry | None, certified: Certified, roster: Roster, referee: Referee
) -> None:
    """Raise unless an entry may follow the one before. An offline ending has no other evidence."""
    entry = certified.entry
    if not (is_offline(certified) and (ending := succession_in(entry))):
        referee.check(previous, entry)
    elif entry != offline_ending(
        roster.voters, previous, ending.roster, ending.members, roster.hold_seconds
    ):
        raise InvalidEntryError("it is not the offline ending that follows the entry before it")


def _check_successor(
    certified: Certified, ending: Succession, roster: Roster, successor: Roster
) -> None:
    """Raise unless the successor may replace the roster, with the approvals in its ending."""
    proposal = examine(roster, successor)
    if proposal.refusal:
        raise InvalidEntryError(f"roster {ending.roster} cannot take over: {proposal.refusal}")
    if ending.members != proposal.members:
        raise InvalidEntryError(f"it misstates the members or keys of roster {ending.roster}")
    approved = {
        name
        for name, signature in ending.approvals.items()
        if roster.voters.signed(name, approval(ending.roster), signature)
    }
    lacking = min(([n for n in each if n not in approved] for each in proposal.approvers), key=len)
    if lacking and not is_offline(certified):
        raise InvalidEntryError(f"roster {ending.roster} lacks the approval of {listed(lacking)}")


def investigate(voters: Voters, path: Path, other: Path | None) -> tuple[dict[str, Proof], int]:
    """Check the stored proofs of lying, and look for more where two ledgers differ.

    Return the proofs by whom they accuse, and the number of positions that both ledgers hold.
    Stored proofs under earlier rosters are passed over, since an ending has settled them.
    """
    detector, compared = EquivocationDetector(voters), 0
    proofs = detector.proofs
    with ExitStack() as stack:
        stores = [stack.enter_context(reading(p, voters.cluster)) for p in (path, other) if p]
        for store in stores:
            present = [each for each in store.proofs() if not _is_settled(each, voters)]
            if not all(map(detector.add_proof, present)):
                raise CellpactError(f"{store.path} holds an accusation that proves nothing")
        ledgers = [store.entries() for store in stores] if other else []
        for one, next_one in pairwise(merge(*ledgers, key=lambda each: each.entry.position)):
            position = one.entry.position
            compared += position == next_one.entry.position
            if not (fork := fork_between(one, next_one)):
                continue
            if is_offline(one) or is_offline(next_one):
                raise CellpactError(
                    f"{path} and {other} part at entry {position}, where only one of them holds an"
                    " ending that was signed offline"
                )
            of_that_time = EquivocationDetector(voters.at(position))
            if not of_that_time.add_proof(fork):
                if "" in proofs:  # The ledgers have forked already, and may have other rosters.
                    break
                raise CellpactError(
                    f"{path} and {other} differ at entry {position}, and one of them"
                    " holds an entry that no majority signed; audit each by itself"
                )
            proofs = of_that_time.proofs | proofs
    return proofs, compared


def _is_settled(proof: Proof, voters: Voters) -> bool:
    """Return whether a proof holds under a roster that has ended."""
    while voters.takeover:
        voters = voters.takeover.predecessor
        if proof.holds(voters):
            return True
    return False


def history(
    entries: Iterable[Sound], figures_for: Callable[[Roster], Figures]
) -> Iterator[dict[str, Any]]:
    """Yield a row for each operator after each entry, with the columns that `figures_for` gives."""
    before = None
    under: Roster | None = None
    for certified, roster, _ in entries:
        if roster is not under:
            under, referee, figures = roster, observing_referee(roster), figures_for(roster)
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
                    "roster": roster.hash,
                    "currency": roster.terms.currency,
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
