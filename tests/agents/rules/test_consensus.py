import random
from collections import Counter
from dataclasses import replace

import pytest

from agents.ledger.entries import Declarations, Suspension
from agents.rules.consensus import Consensus
from agents.rules.consensus.turns import GATHER_S, STAGGER_S, delay_s
from agents.rules.effects import Send
from agents.rules.messages import Progress, Report
from broker.envelope import RefusedError
from broker.evidence import EquivocationDetector
from broker.ledger import Ballot, acceptance
from broker.lock import Vote
from broker.messages import Accept, Propose
from tests.agents.rules.parts import (
    NAMES,
    REFEREE,
    VOTERS,
    declaration_of,
    empty_disk,
    first_entry,
    heartbeat,
    identity_of,
    outbox_of,
    sent,
    signed_by,
)

OWN = declaration_of("no2")


def started(furthest=""):
    """Return no2's consensus and outbox, after no1 has answered its inquiry."""
    outbox, detector = outbox_of("no2"), EquivocationDetector(VOTERS)
    consensus = Consensus(
        identity_of("no2"), empty_disk(), detector, outbox, Counter(), random.Random(0)
    )
    consensus.open_position(OWN)
    consensus.connected()
    (inquiry,) = sent(outbox)
    assert not consensus.check_disk(OWN)
    assert not consensus.may_vote
    consensus.receive("no1", Report(inquiry.nonce, 0, None, 0, furthest), 0)
    assert consensus.check_disk(OWN)
    return consensus, outbox


def hear(consensus, peer, **fields):
    consensus.on_heartbeat(peer, heartbeat(**fields), b"", NAMES, 0)


def propose(consensus, entry):
    ballot = Ballot(0, "no1")
    mark = acceptance(entry, ballot).sign(VOTERS, identity_of("no1").key, "")
    consensus.receive("no1", Propose(ballot, entry, mark), 0)
    consensus.advance(0, hears_quorum=True)


def test_an_acceptor_checks_a_proposal_then_stores_its_vote_and_only_then_answers():
    consensus, outbox = started()
    propose(consensus, first_entry())
    assert outbox.take() == []
    (check,) = consensus.checks
    consensus.answer(check, check.run(REFEREE))
    consensus.advance(0, hears_quorum=True)
    assert [type(effect) for effect in outbox.take()] == [Vote, Send]


def test_an_acceptor_that_runs_out_of_time_abstains_and_claims_that_it_is_too_hard():
    consensus, outbox = started()
    propose(consensus, first_entry())
    (check,), claim = consensus.checks, f"hard/1/{'0' * 32}"
    consensus.claim_too_hard(claim)
    consensus.overran(check, again=True)
    consensus.sign_claims([])
    consensus.advance(0, hears_quorum=True)
    assert not any(isinstance(body, Accept) for body in sent(outbox))
    assert list(consensus.heartbeat_part(OWN)["statements"]) == [claim]
    assert (consensus.checks, check.is_late) == ([check], True)


def test_two_proposals_under_one_ballot_end_all_voting():
    consensus, _ = started()
    propose(consensus, first_entry())
    propose(consensus, first_entry(cause="another"))
    consensus.raise_alarms()
    assert consensus.heartbeat_part(OWN)["alarms"] == ("no1",)
    assert not consensus.may_vote


def test_its_own_later_heartbeat_shows_a_disk_to_be_stale():
    later = outbox_of("no2").seal(heartbeat(progress=Progress(0, 5, 0, 0, 0, 1)))
    assert not started()[0].stale_cause
    assert "later heartbeat" in started(later.decode())[0].stale_cause


def test_a_suspension_needs_a_quorum_and_then_comes_before_declarations():
    consensus, _ = started()
    hear(consensus, "no1", waiting=signed_by("no1"))
    consensus.sign_claims(["lost/no3"])
    assert consensus.next_common_proposal() == Declarations((signed_by("no1"),))
    signature = identity_of("no1").sign(f"lost/no3/{VOTERS.cluster}")
    hear(consensus, "no1", statements={"lost/no3": signature})
    proposal = consensus.next_common_proposal()
    assert isinstance(proposal, Suspension)
    assert (proposal.operator, proposal.statements.keys()) == ("no3", {"no1", "no2"})


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"waiting": signed_by("no3")}, "not-allowed"),
        ({"waiting": replace(signed_by("no1"), signature="x")}, "bad-signature"),
        ({"statements": {"lost/no3": "x"}}, "bad-signature"),
        ({"statements": {"lost/nobody": "x"}}, "malformed"),
    ],
)
def test_a_false_declaration_or_statement_is_refused(fields, reason):
    consensus, _ = started()
    with pytest.raises(RefusedError, match=reason):
        hear(consensus, "no1", **fields)
    assert consensus.next_common_proposal() is None


def test_the_first_holder_goes_first_then_the_declarers_then_the_rest():
    proposal = Declarations((signed_by("no3"),))
    delays = [delay_s(proposal, name, NAMES, "no2", gathered=True) for name in NAMES]
    assert delays == [2 * STAGGER_S + GATHER_S, 0, STAGGER_S]
    assert delay_s(proposal, "no2", NAMES, "no2", gathered=False) == GATHER_S
