import pytest

import scenarios
from agents.rules.messages import Event, Order
from broker.envelope import RefusedError
from tests.agents.rules.declarer.rig import Rig, first_of, sectors

TIMELINE = scenarios.load("city-district").timeline()


@pytest.fixture
def rig():
    return Rig(first_of(TIMELINE), slot=12)


def test_an_event_changes_only_what_it_names_and_outlasts_a_restart(rig):
    rig.inject({"load.centre": 0.9, "price_per_kwh": 0.5})
    rig.inject({"load": 0.5})
    before = rig.operator
    rig.inject({"load.centre": 0.01})
    after = rig.operator
    pairs = zip(before.demand, after.demand, strict=True)
    assert {new.zone for old, new in pairs if old != new} == {"centre"}
    assert after.price_per_kwh == 0.5
    rig.restart()
    assert rig.operator == after


def test_moving_the_clock_undoes_events(rig):
    rig.inject({"load": 0.9})
    rig.inject({}, slot=13)
    assert rig.operator == TIMELINE.at(13)[0]


def test_an_event_is_applied_once(rig):
    rig.inject({"load": 0.9})
    rig.restart()
    with pytest.raises(RefusedError, match="replayed"):
        rig.declarer.obey(Event("0", {}), Order(0, None, {"load": 0.9}))


def test_a_slot_takes_changes_to_a_limited_number_of_keys():
    rig = Rig(sectors(601))
    assert "at most 600 keys" in rig.inject({f"load.s{s}": 0.5 for s in range(601)})
    assert not rig.inject({f"load.s{s}": 0.5 for s in range(600)})
