"""Whole agents, from a proposal to the first game under its roster."""

from copy import deepcopy
from dataclasses import replace

import pytest

from agents.ledger.entries import Succession, declared_in
from agents.ledger.succession import OFFLINE_BALLOT, offline_ending, succession_in
from agents.rules.agent import Agent
from agents.rules.amendments import CLOSING_S
from agents.rules.messages import Event, Order
from broker.ledger import Certified, acceptance
from broker.presence import DRIFT, LOST_S
from tests.agents.rules.cluster import NEXT, RIVAL, TICK_S, Cluster, proposal
from tests.simulation.cast import CheapKey, Disk

pytestmark = pytest.mark.slow

ALL = ("no1", "no2", "no3")


def sharing(size=3, **settings):
    cluster = Cluster(size, **settings)
    cluster.until_shared(*ALL[1:size])
    cluster.until(lambda: all(each.agent.content for each in cluster.running))
    cluster.run(1)
    return cluster


def ended(size=3, members=None, **settings):
    cluster = sharing(size, **settings)
    cluster.approve("no1", proposal(members or ALL[:size], ["no1"]))
    cluster.until_ended()
    return cluster


def guests_of(member):
    return {users.operator for users in member.station.attach} - {member.name}


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_ledger_goes_on_under_the_successor_and_commands_keep_their_cluster(size):
    cluster = ended(size)
    before, ending = cluster["no1"].command, cluster["no1"].agent.ending
    assert all(each.command.body.fail_safe and each.station.on for each in cluster.running)
    cluster.move_on(*ALL[:size])
    cluster.until(lambda: all(each.agent.content for each in cluster.running), within_s=3)
    cluster.until_shared(*ALL[1:size], within_s=3)
    after, entries = cluster["no1"].command, cluster["no1"].disk.entries
    assert entries[ending.entry.position + 1].entry.previous == ending.entry.hash
    assert after.cluster == before.cluster == "cluster"
    assert after.life > before.life


def test_an_ended_roster_commits_nothing_more_and_confirms_nothing():
    cluster = ended()
    length = cluster["no1"].agent.chain.length
    cluster.run(10)
    assert {each.agent.chain.length for each in cluster.running} == {length}
    assert all(each.disk.vote.position < length for each in cluster.running)
    assert cluster["no1"].beat.confirms == {}
    assert not cluster["no1"].agent.safe


def test_a_proposal_waits_for_its_approvals_and_its_time_and_disturbs_nothing():
    cluster = sharing()
    length = cluster["no1"].agent.chain.length
    change = proposal(ALL, ALL[:2], not_before=cluster.now + 10)
    cluster.approve("no1", change)
    cluster.run(3)
    assert cluster["no3"].beat.proposals[NEXT].waiting_for == ("no2",)
    cluster.approve("no2", change)
    cluster.run(6.5)
    assert cluster["no3"].beat.proposals[NEXT].waiting_for == ()
    assert cluster["no1"].agent.chain.length == length
    cluster.until_ended(within_s=3)


def test_a_withdrawn_approval_no_longer_counts():
    cluster = sharing()
    change = proposal(ALL, ALL[:2])
    cluster.approve("no1", change)
    cluster.run(2)
    cluster.approve("no1")
    cluster.run(1)
    cluster.approve("no2", change)
    cluster.run(2 * CLOSING_S)
    assert not cluster["no3"].agent.ending
    assert cluster["no3"].beat.proposals[NEXT].waiting_for == ("no1",)


def test_of_two_rivals_one_wins_and_the_other_is_told_why():
    cluster = sharing()
    cluster.approve("no2", proposal(ALL, ["no2"], RIVAL))
    cluster.approve("no3", proposal(ALL, ["no3"], NEXT))
    cluster.until_ended()
    (winner,) = {succession_in(each.agent.ending.entry).roster for each in cluster.running}
    loser = cluster["no2" if winner == NEXT else "no3"]
    (notice,) = loser.agent.notices(cluster.now).values()
    assert f"overtaken by the roster {winner}" in notice


def test_a_stream_of_declarations_does_not_put_the_change_off():
    cluster = sharing()
    cluster.approve("no1", proposal(ALL, ["no1"]))

    def declare_until_ended():
        for member in cluster.running:
            member.agent._agenda._force_declaration()
        return cluster["no1"].agent.ending

    cluster.until(declare_until_ended, within_s=CLOSING_S)


def test_an_ending_that_no_quorum_claims_does_not_hold_declarations_up():
    cluster = sharing()
    for member in cluster.running[1:]:
        member.agent._consensus.sign_claims = lambda claims: None
        member.agent._consensus.propose_in_turn = lambda *_: None
    cluster.approve("no1", proposal(ALL, ["no1"]))
    cluster.until(lambda: cluster["no1"].agent._amendments.endings)
    agent = cluster["no1"].agent
    agent._declarer.redeclare()
    cluster.until(lambda: agent.state.version_of("no1") == agent.declaration.version, within_s=2)
    assert not agent.ending


def test_a_roster_can_end_before_its_first_game_and_without_a_member_that_never_came():
    cluster = Cluster()
    cluster["no3"].agent = None
    cluster.approve("no1", proposal(ALL[:2], ["no1"]))
    cluster.until_ended(within_s=CLOSING_S + 3)


def test_a_host_stays_on_for_a_dropped_guest_for_the_old_and_longer_hold():
    cluster = sharing(hold_seconds=20)
    cluster["no3"].agent, asleep_until = None, cluster["no3"].command.body.expires_at
    cluster.approve("no1", proposal(ALL[:2], ["no1"]))
    cluster.until_ended()
    cluster["no1"].traffic = replace(
        cluster["no1"].traffic,
        schedule=replace(cluster["no1"].traffic.schedule, price_per_kwh=(0.9,)),
    )
    cluster.move_on("no1", "no2")
    moved_at = cluster.now
    cluster.until(lambda: "no3" not in guests_of(cluster["no1"]), within_s=DRIFT * 20 + 1)
    assert cluster.now > asleep_until > moved_at + 10
    assert not cluster["no1"].station.on, "the new plan has no2 as its host"


def test_a_host_that_has_lost_its_record_stays_on_for_the_old_hold_too():
    cluster = ended(hold_seconds=20, members=ALL[:2])
    cluster["no2"].disk.notes.clear()
    cluster.move_on("no1", "no2")
    moved_at = cluster.now
    cluster.until_shared("no2", within_s=30)
    assert cluster.now >= moved_at + DRIFT * 20


def test_the_first_game_does_not_wait_a_long_hold_for_a_member_that_is_down():
    cluster = ended()
    cluster.move_on("no1", "no2", hold_seconds=120)
    cluster["no3"].agent = None
    cluster.until_shared("no2", within_s=LOST_S + 4)


def test_a_newcomer_with_an_empty_store_fetches_the_entries_of_the_earlier_roster():
    cluster = ended(2, ALL)
    cluster.move_on(*ALL)
    cluster.until_shared("no2", "no3")
    cluster.run(2)
    assert cluster.records("no3") == cluster.records("no1")


def test_a_member_that_returns_with_an_empty_store_is_not_taken_for_an_old_copy():
    cluster = ended()
    cluster["no1"].disk = Disk()
    cluster.move_on(*ALL)
    cluster.run(5)
    assert not cluster["no1"].disk.refusal
    assert cluster.records("no1") == cluster.records("no2")


def test_an_old_copy_is_found_out_by_its_votes_under_the_earlier_roster():
    cluster = sharing(2)
    copy = deepcopy(cluster["no2"].disk)
    cluster.approve("no1", proposal(ALL[:2], ["no1"]))
    cluster.until_ended()
    cluster["no2"].disk = copy
    cluster.move_on("no1", "no2")
    cluster.run(TICK_S)
    assert "a later vote by no2" in copy.refusal


def test_a_recovery_goes_on_under_the_successor_and_finds_the_lasting_events():
    cluster = sharing()
    agent = cluster["no3"].agent
    agent._inbox.on_event(Event("e", {"no3": Order(0, changes={"keep_on.no3": 1})}))
    cluster.approve("no1", proposal(ALL, ["no1"]))
    cluster.until_ended()
    cluster["no3"].disk = Disk(recovering=True)
    cluster.start("no3")
    cluster.until(lambda: cluster["no3"].agent.ending)
    cluster.run(3)
    assert cluster["no3"].disk.recovering
    cluster.move_on(*ALL)
    cluster.until(lambda: isinstance(cluster["no3"].agent, Agent))
    cluster.until(lambda: "no3" in cluster["no1"].agent.state.declarations)
    assert cluster["no1"].agent.state.declarations["no3"].lasting == {"keep_on.no3": 1}


def test_a_recovery_in_a_pair_commits_the_ending_that_its_peer_has_only_accepted():
    cluster = sharing(2)
    cluster.approve("no1", proposal(ALL, ["no1"]))
    cluster.until(lambda: any(each.agent.ending for each in cluster.running))
    lost, peer = sorted(cluster.running, key=lambda each: not each.agent.ending)
    ending = lost.agent.ending
    peer.inbox.clear()
    lost.disk = Disk(recovering=True)
    cluster.start(lost.name)
    cluster.until(lambda: lost.agent.ending)
    assert lost.agent.ending.entry == ending.entry
    assert lost.disk.recovering
    assert not peer.agent.ending


def test_a_recovery_ends_under_a_successor_that_has_no_other_member():
    cluster = ended(2, ["no1"])
    cluster["no1"].disk = Disk(recovering=True)
    cluster.move_on("no1")
    cluster.until(lambda: not cluster["no1"].disk.recovering, within_s=1)


def test_an_offline_ending_does_not_pass_for_a_committed_entry():
    cluster = sharing()
    agent, voters = cluster["no3"].agent, cluster["no3"].roster.voters
    members = proposal(ALL[:2], ()).members
    entry = offline_ending(voters, agent.chain.head.entry, NEXT, members)
    statement = acceptance(entry, OFFLINE_BALLOT)
    marks = {name: statement.sign(voters, CheapKey(key)) for name, key in members}
    ending = Certified(entry, OFFLINE_BALLOT, marks)
    assert ending.holds(voters)
    agent.take_ending(ending, cluster.now)
    assert not agent.ending


def charged_until(records, host, guest):
    declarations = [s for each in records for s in declared_in(each.evidence) if s.name == host]
    charges = [charge for each in declarations for charge in each.declaration.charges]
    return max(each.end for each in charges if each.receipt.guest == guest)


def test_everyone_closes_before_the_change_and_the_rest_is_charged_after_it():
    cluster = sharing()
    proposed_at = cluster.now
    cluster.approve("no1", proposal(ALL, ["no1"]))
    cluster.until(lambda: cluster["no2"].station.on)
    woke_at = cluster.now
    cluster.until_ended()
    *_, last, ending = cluster.records()
    assert isinstance(ending.evidence, Succession)
    assert all(each.closed > proposed_at for each in last.state.declarations.values())
    assert charged_until(cluster.records(), "no1", "no2") < woke_at
    cluster.move_on(*ALL)
    cluster.until(lambda: cluster["no1"].agent.state.declarations)
    cluster["no1"].agent._declarer.redeclare()
    cluster.run(1)
    assert charged_until(cluster.records(), "no1", "no2") >= woke_at


def test_a_host_that_leaves_first_wakes_its_guests_and_charges_all_their_time():
    cluster = sharing()
    cluster.approve("no1", proposal(ALL[1:], ["no1"]))
    cluster.until(lambda: cluster["no2"].station.on)
    woke_at = cluster.now
    cluster.until_ended()
    assert charged_until(cluster.records(), "no1", "no2") >= woke_at


def test_those_who_stay_soon_close_the_time_that_a_leaver_waits_for():
    cluster = ended(members=ALL[:2])
    wanted = cluster.now + 2 * cluster["no1"].roster.hold_seconds
    cluster.move_on(*ALL[:2])

    def is_closed():
        declared = cluster["no1"].agent.state.declarations
        return len(declared) == 2 and all(each.closed >= wanted for each in declared.values())

    cluster.until(is_closed)
