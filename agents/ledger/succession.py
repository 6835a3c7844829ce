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

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from agents.ledger.entries import RECORD, Record, Succession, read_record, state_after
from broker.ledger import Ballot, Certified, Entry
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


def offline_ending(
    voters: Voters, last: Entry | None, roster: str, members: Sequence[tuple[str, str]]
) -> Entry:
    """Return the ending that those who stay sign, given the last entry that they have in common."""
    state = state_after(None, [name for name, _ in members])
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
