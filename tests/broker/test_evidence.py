"""What proves a lie, and what does not."""

from dataclasses import replace

import pytest

from broker.chain import Chain
from broker.evidence import DoubleVote, EquivocationDetector, fork_between
from broker.ledger import Ballot, Certified, Entry, acceptance
from tests.broker.test_lock import KEYS, VOTERS

B1, C2 = Ballot(1, "b"), Ballot(2, "c")
LEFT, RIGHT = Entry(0, "here", "left"), Entry(0, "here", "right")


def vote(name, entry, ballot=B1, incarnation=""):
    signed = acceptance(entry, ballot)
    return signed, signed.sign(VOTERS, KEYS[name], incarnation)


def certified(entry, names, ballot=B1):
    return Certified(entry, ballot, {name: vote(name, entry, ballot)[1] for name in names})


def after(entry):
    return Entry(entry.position + 1, entry.hash, "next")


def test_two_entries_under_one_ballot_are_proof():
    assert DoubleVote("b", (vote("b", LEFT), vote("b", RIGHT))).holds(VOTERS)


RECOVERED = vote("b", RIGHT, incarnation="new")


@pytest.mark.parametrize(
    "second",
    [
        vote("b", LEFT),
        vote("b", RIGHT, C2),
        vote("b", after(LEFT)),
        vote("c", RIGHT),
        RECOVERED,
        (RECOVERED[0], RECOVERED[1].removesuffix("@new")),
        (RECOVERED[0], vote("b", LEFT)[1]),
    ],
)
def test_nothing_that_an_honest_voter_signs_is_proof(second):
    detector = EquivocationDetector(VOTERS)
    assert not detector.add_proof(DoubleVote("b", (vote("b", LEFT), second)))
    for signed, mark in (vote("b", LEFT), second):
        detector.observe(signed, {"b": mark})
    assert not detector.proofs


def test_a_forged_vote_does_not_hide_the_real_ones():
    detector = EquivocationDetector(VOTERS)
    detector.observe(acceptance(Entry(0, "here", "forged"), B1), {"b": "nonsense"})
    for signed, mark in (vote("b", LEFT), vote("b", RIGHT)):
        detector.observe(signed, {"b": mark})
    assert list(detector.proofs) == ["b"]


@pytest.mark.parametrize(
    ("rival", "accused"),
    [
        (certified(RIGHT, "bc"), {"", "b"}),
        (certified(RIGHT, "bc", C2), {""}),
        (certified(after(RIGHT), "bc"), {""}),
        (certified(LEFT, "bc", C2), set()),
        (certified(after(LEFT), "bc"), set()),
        (certified(RIGHT, "c"), set()),
    ],
)
def test_a_fork_names_only_who_voted_twice_under_one_ballot(rival, accused):
    detector = EquivocationDetector(VOTERS)
    Chain("here").extend([certified(LEFT, "ab"), rival], VOTERS, detector)
    assert detector.proofs.keys() == accused


def test_a_fork_behind_a_gap_comes_out_when_the_gap_is_filled():
    detector, chain = EquivocationDetector(VOTERS), Chain("here")
    chain.extend([certified(LEFT, "ab"), certified(after(after(RIGHT)), "bc")], VOTERS, detector)
    assert not detector.proofs
    chain.extend([certified(after(RIGHT), "bc")], VOTERS, detector)
    assert list(detector.proofs) == [""]


def test_a_fork_needs_both_certificates():
    fork = fork_between(certified(LEFT, "ab"), certified(RIGHT, "bc"))
    assert fork.holds(VOTERS)
    assert not replace(fork, accepts=fork.rival.accepts).holds(VOTERS)
