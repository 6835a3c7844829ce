from dataclasses import replace
from types import SimpleNamespace

from agents.folder.public import read_roster
from agents.ledger.entries import state_after
from agents.observing.observer import Observer, View
from broker.address import Address


def test_a_heartbeat_may_arrive_before_the_link_is_reported_up(folder):
    """The link delivers messages while it is still subscribing, when no probe has been sent."""
    observer = Observer(read_roster(folder), Address("127.0.0.1", 0), history=1, watch_lock=False)
    observer._on_heartbeat("a", SimpleNamespace(length=3, nonces=(), alarms=()))
    assert observer.joined_at == 3
    assert observer.view().answering == ()


def test_a_view_has_no_troubles_only_if_all_is_well():
    well = View(
        None, 3, state_after(None, ("a", "b", "c")), "stable", "stable", ("a", "b", "c"), ()
    )
    assert well.troubles == []
    assert replace(well, condition="no-majority", reason="why").troubles == ["why"]
    assert replace(well, commanding_all_on=("b",)).troubles == ["failing safe: b"]
    assert replace(well, failing_safe=("c",)).troubles == ["failing safe: c"]
    assert replace(well, warnings=("a clock",)).troubles == ["a clock"]
