"""Which entries may end a roster, and which may follow one that has."""

from dataclasses import replace

import pytest

from agents.ledger.entries import (
    Declarations,
    Filler,
    Signed,
    Succession,
    ending_claim,
    read_record,
)
from agents.ledger.referee import InvalidEntryError, Referee
from agents.ledger.succession import approval, ending_in, successors, up_to_ending
from broker.chain import Chain
from broker.evidence import DoubleVote, EquivocationDetector
from broker.ledger import Ballot, Certified, Entry, acceptance
from tests.agents.ledger.test_referee import (
    AUTHOR,
    FIRST,
    JOINED,
    ROSTER,
    check,
    declared,
    edited,
    sign,
    statements,
)
from tests.simulation.cast import CheapKey

NEXT, VOTERS = "a" * 32, ROSTER.voters
MEMBERS = tuple((name, f"{name:A<43}=") for name in ("no1", "no2"))


def claimed(previous=JOINED, by=("no1", "no2"), roster=NEXT, members=MEMBERS, approvals=None):
    if approvals is None:
        approvals = {"no3": sign("no3", approval(roster))}
    evidence = Succession(roster, members, approvals)
    return replace(evidence, statements=statements(previous, ending_claim(evidence), *by))


def certified(entry, voters=VOTERS):
    statement = acceptance(entry, Ballot(1, "no1"))
    marks = {name: statement.sign(voters, CheapKey(key)) for name, key in voters.keys.items()}
    return Certified(entry, statement.ballot, marks)


ENDING = AUTHOR.write(JOINED, claimed())
SUCCESSOR = replace(ROSTER, voters=successors(VOTERS, certified(ENDING)))


def test_an_ending_holds_the_empty_state_and_how_long_confirmations_can_last():
    check(JOINED, ENDING)
    state = read_record(ENDING).state
    assert (state.partition, state.declarations) == ((("no1",), ("no2",)), {})
    assert state.earlier_reliance_s == 3.6


@pytest.mark.parametrize(
    ("evidence", "fault"),
    [
        (claimed(by=["no1"]), "majority"),
        (claimed(previous=FIRST), "majority"),
        (replace(claimed(), members=(MEMBERS[0], ("no2", "B" * 43 + "="))), "majority"),
        (replace(claimed(), approvals={"no1": sign("no1", approval(NEXT))}), "majority"),
        (claimed(approvals={}), "genuine approvals"),
        (claimed(approvals={"no3": sign("no3", approval("b" * 32))}), "genuine approvals"),
        (claimed(roster=VOTERS.roster), "not a new roster"),
        (claimed(members=MEMBERS[:1] * 2), "twice"),
    ],
)
def test_an_ending_needs_a_quorum_for_just_these_members_and_approvals(evidence, fault):
    with pytest.raises(InvalidEntryError, match=fault):
        check(JOINED, edited(ENDING, evidence))


def test_an_ending_may_hand_nothing_else_on():
    with pytest.raises(InvalidEntryError, match="empty"):
        check(JOINED, edited(ENDING, suspended={"no2": 1}))


def test_only_the_successor_writes_after_an_ending_and_it_writes_nothing_before():
    after = Referee(SUCCESSOR).write(ENDING, Filler("no1"))
    Referee(SUCCESSOR).check(ENDING, after)
    with pytest.raises(InvalidEntryError, match="follows the end of its roster"):
        check(ENDING, after)
    with pytest.raises(InvalidEntryError, match="before its roster took over"):
        Referee(SUCCESSOR).write(JOINED, Filler("no1"))


def test_a_declaration_is_void_under_another_roster():
    voters, old = SUCCESSOR.voters, declared("no1", 0.3)
    key = CheapKey(voters.keys["no1"])
    stale = Signed(old.declaration, VOTERS.sign(key, old.declaration.statement))
    with pytest.raises(InvalidEntryError, match="not signed"):
        Referee(SUCCESSOR).write(ENDING, Declarations((stale,)))


def test_a_chain_takes_no_entry_that_the_old_voters_certify_beyond_their_ending():
    chain, beyond = Chain(VOTERS.cluster), Entry(ENDING.position + 1, ENDING.hash, FIRST.payload)
    entries = map(certified, (ENDING, beyond, FIRST, JOINED))
    chain.extend(up_to_ending(entries, chain, VOTERS), VOTERS, EquivocationDetector(VOTERS))
    assert chain.complete == chain.length == ENDING.position + 1
    assert ending_in(chain, VOTERS).entry == ENDING
    assert ending_in(chain, SUCCESSOR.voters) is None


def test_a_lie_under_an_earlier_roster_is_set_aside_and_stops_nobody():
    rivals = [certified(Entry(7, "", payload)) for payload in "ab"]
    proof = DoubleVote("no1", tuple((each.acceptance, each.accepts["no1"]) for each in rivals))
    assert EquivocationDetector(VOTERS).add_proof(proof)
    detector = EquivocationDetector(SUCCESSOR.voters, [proof])
    assert (detector.proofs, detector.earlier) == ({}, (proof,))
    assert not detector.add_proof(proof)
