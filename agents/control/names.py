"""Translates between stations with cells, as agents know them, and radios with plain names."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from shared.commands import RadioId, RadioState, StationCommand, StationState

_PRECEDENCE: tuple[RadioState, ...] = ("down", "serving", "waking", "asleep")


def radio_names(stations: Iterable[StationCommand]) -> dict[RadioId, str]:
    """Name each station, or its cells if it has several. A repeated name gets its station's."""
    names: dict[RadioId, str] = {}
    for station in stations:
        radios: list[RadioId] = [(station.name, cell) for cell in station.cells]
        for radio in radios or [(station.name,)]:
            names[radio] = radio[-1] if len(radios) > 1 else station.name
    uses = Counter(names.values())
    return {radio: name if uses[name] == 1 else "/".join(radio) for radio, name in names.items()}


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
