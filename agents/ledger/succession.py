"""How one roster gives way to the next, without any change of voters inside Paxos.

A `Succession` entry names the next roster's hash and its members' keys, and ends the present
roster's part of the ledger. It is that roster's *ending*. The ledger goes on at the next position
and from the ending's hash, but only the successor's voters can certify that position.

    position   0 1 2 3 4 5 6 7 8
    voters     A A A A B B B C C       entries 3 and 6 are endings

An ending is certified in one of two ways. Normally it is committed like any entry, so a roster has
at most one. After a fork, or with no quorum left, every member that stays signs it *offline*. Since
a minority can do that, an offline ending binds only those who signed it or hold its roster.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from pydantic import ValidationError

from agents.ledger.entries import (
    RECORD,
    Record,
    State,
    Succession,
    ending_claim,
    read_record,
    state_after,
)
from broker.chain import Chain
from broker.ledger import Ballot, Certified, Entry
from broker.presence import DEFAULT_HOLD_S, DRIFT
from broker.signing import Takeover, Voters

OFFLINE_BALLOT = Ballot(0, "")
"""The ballot of an ending that is signed offline. No voter has this name."""


@dataclass(frozen=True)
class Proposal:
    """What an agent has found out about a proposed roster, by comparing it with the present one."""

    roster: str  # its hash, which members approve
    members: tuple[tuple[str, str], ...] = ()  # names and keys
    # It passes once all the members of any one of these groups have approved.
    approvers: tuple[tuple[str, ...], ...] = ()
    not_before: float | None = None  # a Unix time
    summary: str = ""  # what would change, in one line
    refusal: str = ""  # why it can never pass, if so


def approval(roster: str) -> str:
    """Return the statement with which a member approves the roster that has this hash."""
    return f"approve/{roster}"


def succession_in(entry: Entry) -> Succession | None:
    """Return the entry's evidence if the entry is an ending."""
    try:
        evidence = read_record(entry).evidence
    except ValidationError:
        return None
    return evidence if isinstance(evidence, Succession) else None


def ending_fault(voters: Voters, ending: Succession, previous: str) -> str | None:
    """Return why this evidence cannot end the roster after the entry with this hash, or None.

    Whether the approvals suffice takes the successor's text to tell, so a quorum claims that.
    """
    if voters.descends_from(ending.roster):
        return "its successor is not a new roster"
    if len(dict(ending.members)) < len(ending.members):
        return "it names a member twice"
    approved = approval(ending.roster)
    signed = [voters.signed(name, approved, each) for name, each in ending.approvals.items()]
    if not signed or not all(signed):
        return "it lacks genuine approvals"
    if not voters.quorum_signed(f"{ending_claim(ending)}/{previous}", ending.statements):
        return "it lacks a majority's signed statements"
    return None


def ending_in(chain: Chain, voters: Voters) -> Certified | None:
    """Return the chain's newest entry if it ends these voters' roster."""
    head = chain.head
    is_ending = head and head.entry.position >= voters.first and succession_in(head.entry)
    return head if is_ending else None


def up_to_ending(entries: Iterable[Certified], chain: Chain, voters: Voters) -> Iterator[Certified]:
    """Yield the entries for `chain.extend`, but none beyond an ending that it holds by then.

    An offline ending of these voters is left out too, even if a quorum has signed it.
    """
    for each in entries:
        if is_offline(each) and each.entry.position >= voters.first:
            continue
        if each.entry.position < chain.length or not ending_in(chain, voters):
            yield each


def successor_state(last: State, members: Sequence[tuple[str, str]], hold_seconds: float) -> State:
    """Return the state in an ending, given the last one and the hold of the roster that ends."""
    waking_s = max((each.wake_seconds for each in last.declarations.values()), default=0.0)
    reliance_s = max(last.earlier_reliance_s, round(DRIFT * hold_seconds + waking_s, 3))
    return replace(state_after(None, [name for name, _ in members]), earlier_reliance_s=reliance_s)


def offline_ending(
    voters: Voters,
    last: Entry | None,
    roster: str,
    members: Sequence[tuple[str, str]],
    hold_seconds: float = DEFAULT_HOLD_S,
) -> Entry:
    """Return the ending that those who stay sign, given the last entry that they have in common.

    `hold_seconds` is that of the roster that ends.
    """
    state = successor_state(state_after(last, tuple(voters.keys)), members, hold_seconds)
    payload = RECORD.dump_json(Record(Succession(roster, tuple(members)), state)).decode()
    return (
        Entry(last.position + 1, last.hash, payload) if last else Entry(0, voters.cluster, payload)
    )


def stayers(voters: Voters, members: Sequence[tuple[str, str]]) -> list[str]:
    """Return the voters that keep their name and their key among the successor's members."""
    return [name for name, key in members if voters.keys.get(name) == key]


def is_offline(ending: Certified) -> bool:
    return ending.ballot == OFFLINE_BALLOT


def successors(voters: Voters, ending: Certified) -> Voters | None:
    """Return the voters who take over, or None unless this is a genuine ending of these voters.

    The caller decides whether an offline ending binds it.
    """
    entry = ending.entry
    if entry.position < voters.first or not (evidence := succession_in(entry)):
        return None
    if is_offline(ending):
        signers = stayers(voters, evidence.members)
        is_genuine = bool(signers) and all(
            ending.acceptance.is_signed(voters, name, ending.accepts.get(name, ""))
            for name in signers
        )
    else:
        is_genuine = ending.holds(voters)
    if not is_genuine:
        return None
    takeover = Takeover(voters, entry.position, entry.hash)
    return Voters(voters.cluster, dict(evidence.members), voters.verify, evidence.roster, takeover)
