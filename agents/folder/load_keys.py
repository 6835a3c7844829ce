"""Lists the keys that set an operator's loads, with the names that an export may use for each."""

from collections import Counter
from typing import NamedTuple

from shared.models import AnySchedule
from shared.network_model.schedule import NetworkSchedule
from shared.paper_model.operators import MAX_LOAD


class LoadKeys(NamedTuple):
    """The keys that together set all of an operator's loads, each once."""

    # By key, such as "load.a1": the names of its cell, of its station and of its site.
    names: dict[str, tuple[tuple[str, ...], ...]]
    highest_load: float


def load_keys(schedule: AnySchedule) -> LoadKeys:
    """Return a key for each cell of a network, and otherwise one for the whole operator."""
    if isinstance(schedule, NetworkSchedule):
        return LoadKeys(_keys_of_cells(schedule), 1.0)
    stations = tuple(station.name for station in schedule.stations)
    return LoadKeys({"load": ((schedule.name,), stations)}, MAX_LOAD)


def _keys_of_cells(schedule: NetworkSchedule) -> dict[str, tuple[tuple[str, ...], ...]]:
    """A key sets every cell of its name, so cells whose names recur share their station's key."""
    uses = Counter(
        name
        for station in schedule.stations
        for carriers in [(cell.name, *cell.carriers) for cell in station.cells] or [()]
        for name in {station.site, station.name, *carriers}
    )
    keys: dict[str, tuple[tuple[str, ...], ...]] = {}
    for station in schedule.stations:
        wider = (station.name,), (station.site,) if station.site else ()
        if station.cells and all(uses[cell.name] == 1 for cell in station.cells):
            for cell in station.cells:
                keys[f"load.{cell.name}"] = (cell.name, *cell.carriers), *wider
        else:
            keys[f"load.{station.name}"] = (), *wider
    return keys
