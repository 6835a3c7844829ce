import pytest

from agents.rules.messages import Probe
from agents.rules.presence import SETTLE_S, ObserverState, PendingWork, PresenceTracker
from broker.presence import HEARD_S, HEARTBEAT_S, LOST_S, HeartbeatId
from tests.agents.rules.parts import VOTERS, heartbeat

IDLE = PendingWork(None, {}, 0)


@pytest.fixture
def presence():
    return PresenceTracker("no1", VOTERS, 1, 0.0)


def hear(presence, peer, now, length=0):
    beat = heartbeat(now, echoes={"no1": HeartbeatId(1, now)}, vouches=("no1",), length=length)
    presence.on_heartbeat(peer, beat, 0)
    presence.advance(now, ())


def is_safe(presence, now, may_vote=True):
    presence.check_leases(now, may_vote=may_vote)
    return presence.safe


def test_a_voter_is_safe_for_as_long_as_a_quorums_leases(presence):
    assert not is_safe(presence, 0)
    hear(presence, "no2", 1)
    assert is_safe(presence, 1 + HEARD_S - 0.01)
    assert not is_safe(presence, 1 + HEARD_S)
    assert not is_safe(presence, 1, may_vote=False)


def test_a_peer_with_a_longer_ledger_is_heard_but_grants_no_lease(presence):
    hear(presence, "no2", 1, length=1)
    assert presence.heard == ["no2"]
    assert not is_safe(presence, 1)


def test_a_silent_peer_is_claimed_lost_and_gets_no_lease_until_the_ledger_moves(presence):
    presence.ledger_moved()
    hear(presence, "no2", 0)
    hear(presence, "no2", LOST_S)
    assert presence.claims(["no2", "no3"]) == ["lost/no3", "heard/no2"]
    hear(presence, "no3", LOST_S)
    assert presence.hears_lost_peer
    assert presence.heartbeat_part(LOST_S)["vouches"] == ("no2",)
    presence.ledger_moved()
    presence.advance(LOST_S, ())
    assert presence.heartbeat_part(LOST_S)["vouches"] == ("no2", "no3")


def test_heartbeats_keep_their_pace_and_only_observers_get_news_between(presence):
    news = ObserverState((), ("hash", 1))
    calls = [(0, None), (0.2, None), (0.3, news), (0.4, news), (HEARTBEAT_S, news)]
    topics = [presence.heartbeat_topic(now, (), IDLE, each) for now, each in calls]
    assert topics == ["heartbeat/no1", None, "news/no1", None, "heartbeat/no1"]


def test_pending_work_waits_for_the_ledger_to_settle(presence):
    presence.heartbeat_topic(0, (), IDLE, None)
    presence.ledger_stirred(0.2, urgent=False)
    work = PendingWork(None, {"no2": ("hash",)}, 0)
    assert presence.heartbeat_topic(0.3, (), work, None) is None
    assert presence.heartbeat_topic(0.2 + SETTLE_S, (), work, None) == "heartbeat/no1"


def test_a_flood_of_urgent_probes_gets_ten_answers_a_second_at_most(presence):
    answers = 0
    for millisecond in range(1000):
        presence.on_probe(Probe(str(millisecond), urgent=True))
        answers += bool(presence.heartbeat_topic(millisecond / 1000, (), IDLE, None))
    assert answers == 10
    assert presence.heartbeat_part(1)["nonces"][-1] == "999"


def test_a_long_hold_stretches_leases_and_suspension_but_not_who_is_heard():
    presence = PresenceTracker("no1", VOTERS, 1, 0.0, 120)
    hear(presence, "no3", 0)
    presence.advance(HEARD_S, ())
    assert not presence.heard
    assert is_safe(presence, 119.9)
    assert not is_safe(presence, 120)
    hear(presence, "no2", HEARD_S + 143.9)
    assert not presence.lost
    hear(presence, "no2", HEARD_S + 144)
    assert presence.lost == ["no3"]


def test_the_first_game_does_not_wait_a_hold_for_a_member_that_never_declared():
    presence = PresenceTracker("no1", VOTERS, 1, 0.0, 120)
    hear(presence, "no2", LOST_S)
    presence.advance(LOST_S, (), undeclared=["no3"])
    assert presence.lost == ["no3"]


def test_a_member_that_is_suspended_again_waits_to_be_reinstated(presence):
    def is_welcome(now):
        beat = heartbeat(now, echoes={"no1": HeartbeatId(1, now)})
        for peer in ("no2", "no3"):
            presence.on_heartbeat(peer, beat, 0)
        presence.advance(now, ["no3"])
        return presence.claims(["no3"]) == ["heard/no3"]

    assert is_welcome(0)
    presence.advance(1, ())
    assert [is_welcome(now) for now in (2, 7.9, 8)] == [False, False, True]
