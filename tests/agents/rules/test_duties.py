"""Commands while a plan of an earlier roster is still held for its guests."""

from types import SimpleNamespace

from agents.rules.stations.duties import commands_for
from shared.commands import StationCommand

HELD = SimpleNamespace(stations={"a": StationCommand("a", True, cells={"low": True, "mid": False})})


def test_a_station_that_the_roster_has_lost_runs_all_its_cells():
    _, former = commands_for([StationCommand("b", True)], [HELD], all_on=True)
    assert (former.name, former.cells) == ("a", {"low": True, "mid": True})


def test_a_station_whose_cells_have_changed_runs_the_new_ones_too():
    now = StationCommand("a", True, cells={"low": True, "high": True})
    (told,) = commands_for([now], [HELD], all_on=True)
    assert told.cells == {"low": True, "mid": True, "high": True}
