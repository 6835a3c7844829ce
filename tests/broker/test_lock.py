"""One voter of three, told a short story. Each step shows all that it does in answer."""

import random

import pytest

from broker.ledger import Ballot, Entry, acceptance
from broker.lock import LEASE_S, Lock, Vote
from broker.messages import Accept, Grant, Propose, Release, Request
from broker.signing import Key, Voters

KEYS = {name: Key.generate() for name in "abc"}
VOTERS = Voters("here", {name: key.public for name, key in KEYS.items()})
A1, B1, C2 = Ballot(1, "a"), Ballot(1, "b"), Ballot(2, "c")
MINE, THEIRS, LATER, BAD = (Entry(0, "here", text) for text in ("mine", "theirs", "later", "bad"))


class Voter:
    def __init__(self, vote=Vote(), name="a", incarnation=""):  # noqa: B008
        self.stored = vote
        self.lock = Lock(name, KEYS[name], VOTERS, self, vote, random.Random(0), incarnation)
        self.draft = None

    def hears(self, sender=None, message=None, at=0.0):
        self.did = []
        if message:
            self.lock.receive(sender, message)
        self.certified = self.lock.advance(self.draft, at)
        return self.did

    def save(self, vote):
        self.stored = vote
        self.did.append("save")

    def send(self, topic, body):
        self.did.append(body)

    def refuse(self, reason):
        self.did.append(reason)

    def is_valid(self, entry):
        return entry != BAD


def accept(name, ballot, entry):
    return Accept(0, ballot, acceptance(entry, ballot).sign(VOTERS, KEYS[name]))


def offer(ballot, entry):
    return Propose(ballot, entry, accept(ballot.name, ballot, entry).mark)


@pytest.fixture
def voter():
    return Voter()


def test_a_majority_of_grants_is_the_lock_and_of_accepts_the_certificate():
    voter = Voter(name="b")
    voter.draft = MINE
    assert voter.hears() == ["save", Request(0, B1)]
    assert voter.hears("a", Grant(0, B1, None)) == []
    assert voter.hears("a", Grant(0, B1, None)) == []
    assert voter.hears("c", Grant(0, B1, None)) == ["save", offer(B1, MINE)]
    assert voter.hears("c", accept("c", B1, THEIRS)) == ["bad-signature"]
    assert voter.certified is None
    voter.hears("c", accept("c", B1, MINE))
    assert voter.certified.entry == MINE
    assert voter.certified.holds(VOTERS)


def test_a_rival_waits_for_the_lease_and_then_fences_the_holder(voter):
    assert voter.hears("b", Request(0, B1)) == ["save", Grant(0, B1, None)]
    assert voter.hears("c", Request(0, C2), at=LEASE_S / 2) == []
    assert voter.hears(at=LEASE_S) == ["save", Grant(0, C2, None)]
    assert voter.hears("b", Propose(B1, THEIRS), at=LEASE_S) == ["stale-ballot"]


def test_a_release_ends_the_lease(voter):
    voter.hears("b", Request(0, B1))
    voter.hears("c", Request(0, C2))
    assert voter.hears("b", Release(0, B1)) == ["save", Grant(0, C2, None)]


def test_the_first_holder_proposes_at_once_but_never_twice(voter):
    voter.draft = MINE
    assert voter.hears() == ["save", offer(Ballot(0, "a"), MINE)]
    restarted = Voter(voter.stored)
    restarted.draft = LATER
    assert restarted.hears() == ["save", Request(0, A1)]
    assert Voter().hears("b", offer(Ballot(0, "b"), THEIRS)) == ["not-allowed"]


def test_a_grant_to_an_earlier_incarnation_is_no_lock():
    voter = Voter(name="b", incarnation="new")
    voter.draft = MINE
    assert voter.hears() == ["save", Request(0, B1, "new")]
    assert voter.hears("a", Grant(0, B1, None)) == voter.hears("c", Grant(0, B1, None)) == []
    voter.hears("a", Grant(0, B1, None, "new"))
    assert voter.hears("c", Grant(0, B1, None, "new"))[1].mark.endswith("@new")


def test_an_accepted_entry_is_carried_through_a_restart(voter):
    assert voter.hears("b", Propose(B1, THEIRS)) == ["save", accept("a", B1, THEIRS)]
    restarted = Voter(voter.stored)
    assert restarted.hears("b", Propose(B1, LATER)) == ["not-allowed"]
    assert restarted.hears("c", Request(0, C2)) == ["save", Grant(0, C2, Propose(B1, THEIRS))]


def test_a_ballot_is_not_used_again_after_a_restart():
    voter = Voter(name="b")
    voter.draft = MINE
    assert voter.hears() == ["save", Request(0, B1)]
    restarted = Voter(voter.stored, "b")
    restarted.draft = MINE
    assert restarted.hears() == ["save", Request(0, Ballot(2, "b"))]


def test_the_holder_proposes_the_latest_carried_entry_and_ignores_an_invalid_one():
    voter, ballot = Voter(Vote(requested=4)), Ballot(5, "a")
    voter.draft = MINE
    voter.hears()
    assert voter.hears("a", Grant(0, ballot, Propose(Ballot(4, "b"), BAD))) == []
    assert voter.hears("b", Grant(0, ballot, Propose(C2, LATER))) == []
    last = Grant(0, ballot, Propose(B1, THEIRS))
    assert voter.hears("c", last) == ["save", offer(ballot, LATER)]


def test_what_breaks_the_rules_gets_no_vote(voter):
    assert voter.hears("b", Request(0, C2)) == ["not-allowed"]
    assert voter.hears("b", Propose(B1, BAD)) == ["invalid-entry"]
    assert voter.hears("b", Request(1, B1)) == []
