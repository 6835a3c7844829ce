"""Translates between stations with cells, as agents know them, and radios with plain names."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from shared.commands import RadioId, RadioState, StationCommand, StationState

_PRECEDENCE: tuple[RadioState, ...] = ("down", "serving", "waking", "asleep")


def radio_names(stations: Iterable[StationCommand]) -> dict[RadioId, str]:
    """Name each cell, and each station that lists none. A repeated cell name gets its station's."""
    radios: list[RadioId] = []
    for station in stations:
        radios += [(station.name, cell) for cell in station.cells] or [(station.name,)]
    uses = Counter(radio[-1] for radio in radios)
    return {radio: radio[-1] if uses[radio[-1]] == 1 else "/".join(radio) for radio in radios}


def told_to_sleep(stations: Sequence[StationCommand]) -> frozenset[str]:
    """Return the names of the radios that these commands switch off."""
    running = {radio for station in stations for radio in station.radios(on=True)}
    names = radio_names(stations)
    return frozenset(names.values()) - {names[radio] for radio in running & names.keys()}


def station_states(
    names: Mapping[RadioId, str], states: Mapping[str, RadioState]
) -> tuple[StationState, ...]:
    """Group the radios' states by station.

    A station is down if any of its cells is, since a plan cannot leave out one broken cell.
    Otherwise it is as awake as its most awake cell.
    """
    by_station: dict[str, dict[RadioId, RadioState]] = {}
    for radio, name in names.items():
        by_station.setdefault(radio[0], {})[radio] = states[name]
    return tuple(
        StationState(
            station,
            min(radios.values(), key=_PRECEDENCE.index),
            {radio[1]: state for radio, state in radios.items() if radio[1:]},
        )
        for station, radios in by_station.items()
    )
