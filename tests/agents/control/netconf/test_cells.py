"""How a cell's attributes become a radio's state."""

import pytest

from agents.control.netconf.cells import Reading


@pytest.mark.parametrize(
    ("reading", "at_first", "after_the_time_to_wake"),
    [
        (Reading(True), "asleep", "asleep"),
        (Reading(True, "DISABLED", "IDLE"), "asleep", "asleep"),
        (Reading(False), "waking", "serving"),
        (Reading(False, "ENABLED"), "waking", "serving"),
        (Reading(False, "ENABLED", "ACTIVE"), "serving", "serving"),
        (Reading(False, "ENABLED", "INACTIVE"), "waking", "waking"),
        (Reading(False, None, "IDLE"), "waking", "waking"),
        (Reading(False, "DISABLED", "ACTIVE"), "waking", "down"),
    ],
)
def test_a_cells_state(reading, at_first, after_the_time_to_wake):
    assert reading.state(had_time=False) == at_first
    assert reading.state(had_time=True) == after_the_time_to_wake
