from dataclasses import replace

import pytest

from agents.ledger.entries import state_after
from agents.ledger.succession import approval
from agents.rules.amendments import CATCHING_UP_S, CLOSING_S, PROPOSALS_PER_MINUTE, Amendments
from agents.rules.messages import MAX_APPROVALS, MAX_SUMMARY, Stance
from broker.chain import Chain
from broker.envelope import RefusedError
from broker.ledger import Ballot, Certified, Entry
from tests.agents.rules.cluster import NEXT, RIVAL, proposal
from tests.agents.rules.parts import NAMES, VOTERS, identity_of


@pytest.fixture
def amendments():
    return Amendments(identity_of("no1"))


def approves(name, *rosters, **fields):
    return {each: Stance(identity_of(name).sign(approval(each)), **fields) for each in rosters}


def advance(amendments, now=0.0, chain=None):
    state, chain = state_after(None, NAMES), chain or Chain(VOTERS.cluster)
    amendments.advance(now, now, state, chain, NAMES[1:], may_vote=True)


@pytest.mark.parametrize(
    ("stances", "reason"),
    [
        (approves("no3", NEXT), "bad-signature"),
        (approves("no2", *map(str, range(MAX_APPROVALS + 1))), "not-allowed"),
        (approves("no2", "../roster"), "not-allowed"),
    ],
)
def test_approvals_that_are_forged_too_many_or_of_no_hash_are_refused(amendments, stances, reason):
    with pytest.raises(RefusedError, match=reason):
        amendments.on_heartbeat("no2", stances, is_fresh=True)
    advance(amendments)
    assert amendments.unexamined == []


def test_a_replayed_heartbeat_brings_no_approval_back(amendments):
    amendments.on_heartbeat("no2", approves("no2", NEXT), is_fresh=True)
    amendments.on_heartbeat("no2", approves("no2", NEXT, RIVAL), is_fresh=False)
    assert list(amendments.approvals()) == [NEXT]


def test_only_the_newest_own_approvals_count_and_none_of_the_present_roster(amendments):
    amendments.approve(["older", NEXT, RIVAL, VOTERS.roster])
    advance(amendments)
    assert amendments.unexamined == [NEXT, RIVAL]


def test_a_member_that_proposes_too_fast_waits_and_holds_up_nobody_else(amendments):
    asked = []
    for number in range(PROPOSALS_PER_MINUTE + 2):
        amendments.on_heartbeat("no2", approves("no2", str(number)), is_fresh=True)
        advance(amendments, number)
        asked += amendments.unexamined
    assert len(asked) == PROPOSALS_PER_MINUTE
    amendments.on_heartbeat("no3", approves("no3", NEXT), is_fresh=True)
    advance(amendments, 59)
    assert amendments.unexamined == [NEXT]
    advance(amendments, 60)
    assert amendments.unexamined == [NEXT, str(PROPOSALS_PER_MINUTE + 1)]


def test_a_roster_that_is_approved_anew_is_examined_anew(amendments):
    amendments.approve([NEXT])
    amendments.examined(proposal(NAMES, NAMES))
    amendments.approve([])
    advance(amendments)
    amendments.approve([NEXT])
    advance(amendments)
    assert amendments.unexamined == [NEXT]


def test_a_refused_proposal_is_never_approved_or_claimed_and_says_why(amendments):
    amendments.approve([NEXT])
    amendments.on_heartbeat("no2", approves("no2", NEXT, stage="closed"), is_fresh=True)
    amendments.examined(proposal(NAMES, ["no1"], refusal="x" * 1000))
    advance(amendments)
    advance(amendments, CLOSING_S)
    assert amendments.stances == {NEXT: Stance(refusal="x" * MAX_SUMMARY)}
    assert not amendments.endings
    assert not amendments.needs_declaration
    assert NEXT in amendments.notices[f"proposal/{NEXT}"]


@pytest.mark.parametrize("other", [("no2", "no3"), ("no2",)])
def test_it_waits_for_the_group_that_is_nearest_to_complete(amendments, other):
    amendments.approve([NEXT])
    groups = (other, ("no1", "no3"))
    amendments.examined(replace(proposal(NAMES, ()), approvers=groups))
    advance(amendments)
    assert amendments.stances[NEXT].waiting_for == ("no3",)


def test_billed_time_is_closed_only_once_a_quorum_finds_the_change_due(amendments):
    amendments.approve([NEXT])
    amendments.examined(proposal(NAMES, ["no1"]))
    advance(amendments)
    assert amendments.stances[NEXT].stage == "due"
    assert not amendments.needs_declaration
    amendments.on_heartbeat("no2", {NEXT: Stance(stage="due")}, is_fresh=True)
    advance(amendments)
    assert amendments.needs_declaration


@pytest.mark.parametrize(("has_gap", "patience_s"), [(False, CLOSING_S), (True, CATCHING_UP_S)])
def test_the_claim_waits_for_closing_and_for_old_entries_but_not_for_ever(
    amendments, has_gap, patience_s
):
    chain = Chain(VOTERS.cluster)
    chain.add(Certified(Entry(5 if has_gap else 0, "", ""), Ballot(0, "no1"), {}))
    amendments.on_heartbeat("no2", approves("no2", NEXT, stage="due"), is_fresh=True)
    amendments.examined(proposal(NAMES, ["no2"]))
    for now in (0, patience_s - 0.1):
        advance(amendments, now, chain)
        assert not amendments.endings
    advance(amendments, patience_s, chain)
    assert [list(each.approvals) for each in amendments.endings.values()] == [["no2"]]
