from agents.rules.stations.wake_tracker import Sent, WakeTracker


def test_a_command_with_no_echo_may_have_arrived_and_expired():
    tracker = WakeTracker(frozenset({("a",)}), 0, 3, controlled=False)
    tracker.note_sent(Sent(1, hash(b"first"), 0.0, 3.0, 3.0, True))
    tracker.note_sent(Sent(2, hash(b"second"), 0.1, 2.0, 2.0, False))
    assert tracker.take_echo(b"first", 0.2)
    assert tracker.expires == 2.0
    tracker.note_sent(Sent(3, hash(b"third"), 1.0, 4.0, 4.0, False))
    assert tracker.take_echo(b"third", 1.1)
    assert tracker.expires == 4.0
