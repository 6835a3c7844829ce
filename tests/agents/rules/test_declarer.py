import pytest

import scenarios
from agents.ledger.entries import Signed
from agents.rules.declarer import Declarer
from agents.rules.identity import Identity, StoredState, Traffic
from agents.rules.messages import Event, Order
from agents.rules.outbox import Outbox
from broker.envelope import RefusedError
from broker.signing import Voters

TIMELINE = scenarios.load("city-district").timeline()


def started(last=None):
    traffic = Traffic(TIMELINE.clock, TIMELINE.schedules[0])
    identity = Identity("a", None, Voters("cluster", {"a": ""}), (), traffic)
    stored = StoredState(None, None, last)
    return Declarer(identity, stored, 12, lambda each: Signed(each, ""), Outbox(None), 0.0)


def obey(own, changes, slot=None):
    order = Order(own.declaration.events, slot, changes)
    own.obey(Event(str(own.declaration.events), {}), order)
    return own.declaration.operator


def test_an_event_changes_only_what_it_names_and_outlasts_a_restart():
    own = started()
    obey(own, {"load.centre": 0.9, "price_per_kwh": 0.5})
    before, after = obey(own, {"load": 0.5}), obey(own, {"load.centre": 0.01})
    pairs = zip(before.demand, after.demand, strict=True)
    assert {new.zone for old, new in pairs if old != new} == {"centre"}
    assert after.price_per_kwh == 0.5
    assert started(own.declaration).declaration.operator == after


def test_moving_the_clock_undoes_events():
    own = started()
    obey(own, {"load": 0.9})
    assert obey(own, {}, slot=13) == TIMELINE.at(13)[0]


def test_an_event_is_applied_once():
    own = started()
    obey(own, {"load": 0.9})
    with pytest.raises(RefusedError, match="replayed"):
        started(own.declaration).obey(Event("0", {}), Order(0, None, {"load": 0.9}))
