from types import SimpleNamespace

from agents.folder.public import read_roster
from agents.observing.observer import Observer
from broker.address import Address


def test_a_heartbeat_may_arrive_before_the_link_is_reported_up(folder):
    """The link delivers messages while it is still subscribing, when no probe has been sent."""
    observer = Observer(read_roster(folder), Address("127.0.0.1", 0), history=1, watch_lock=False)
    observer._on_heartbeat("a", SimpleNamespace(length=3, nonces=(), alarms=()))
    assert observer.joined_at == 3
    assert observer.view().answering == ()
