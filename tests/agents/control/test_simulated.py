import pytest

from agents.control.folder import mark_controlled, sole_control
from agents.control.simulated import (
    SimulatedRadios,
    clear_controllers,
    failed_stations,
    has_simulated_radios,
    set_failed,
    simulating,
)
from agents.folder.private import CONTROLLED_FILE
from shared.errors import InputError


@pytest.fixture
def own(tmp_path):
    (tmp_path / "a").mkdir()
    return tmp_path / "a"


async def test_simulated_radios_take_time_to_wake_and_fail_by_station(tmp_path, own):
    now = 0
    radios = SimulatedRadios(tmp_path, "a", {("s", "c"): "c", ("t",): "t"}, 5, lambda: now)
    with simulating(tmp_path, ["a"]):
        assert await radios.apply([], ["t"]) == {"c": "serving", "t": "asleep"}
        set_failed(tmp_path, "a", "s", True)
        assert await radios.apply(["t"], []) == {"c": "down", "t": "waking"}
        now = 4
        assert await radios.apply(["t"], []) == {"c": "down", "t": "waking"}
        set_failed(tmp_path, "a", "s", False)
        now = 5
        assert await radios.apply([], []) == {"c": "waking", "t": "serving"}


def test_a_simulation_leaves_no_agent_waiting_for_a_controller(tmp_path, own):
    with simulating(tmp_path, ["a"]):
        set_failed(tmp_path, "a", "s", True)
        assert failed_stations(tmp_path, "a") == {"s"}
        assert (own / CONTROLLED_FILE).exists()
    assert not (own / CONTROLLED_FILE).exists()
    assert not has_simulated_radios(tmp_path, "a")
    with pytest.raises(InputError, match="--radios"):
        set_failed(tmp_path, "a", "s", True)


def test_a_running_controller_is_neither_replaced_nor_forgotten(tmp_path, own):
    mark_controlled(own)
    with sole_control(own):
        with pytest.raises(InputError, match="already running"), simulating(tmp_path, ["a"]):
            pass
        clear_controllers(tmp_path, ["a"])
    assert (own / CONTROLLED_FILE).exists()


def test_a_controller_left_by_a_killed_simulation_is_forgotten(tmp_path, own):
    with simulating(tmp_path, ["a"]), sole_control(own):
        clear_controllers(tmp_path, ["a"])
        assert not (own / CONTROLLED_FILE).exists()
