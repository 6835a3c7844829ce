"""How large the messages of live agents on a network can become.

Two kinds of message grow with the network, and every other is smaller than one of them:

- A *command* lists one operator's stations, their cells, and the patches that they carry. During a
  hand-over it joins several plans, so at worst it holds every link to that operator's stations.
- A *ledger entry* holds each operator's declaration twice, as evidence and in the state, and each
  coalition's plan. Proposals, grants, commits and proofs carry one entry, and a heartbeat one
  declaration. The largest is the answer to a recovering agent, which has one of each.

A station that a lasting event names is never asleep, so an entry holds either the event's keys or
the station's links.

An entry travels as a JSON string within JSON, so its quotes and backslashes count twice.
"""

import json
from collections.abc import Iterable

from shared.model import MAX_CHANGES
from shared.network_model.network import Network, Patches, Station

MAX_BODY_BYTES = 900_000  # leaves room in 1 MiB for the envelope, signatures and the partition

_FLOAT_BYTES = 25  # the longest that a number gets in JSON, with its comma
_INDEX_BYTES = 8  # likewise for the number of a station, an area or a link
_LEVEL_BYTES = 3
_SWITCH_BYTES = 5  # the value of a lasting event, with its colon and comma
_AREA_BYTES = 80  # the keys of one area's plan
_DECLARATION_BYTES = 1500  # its keys, counters and signature
_SPANS_BYTES = 14_000  # the billed time that it attests, which the state leaves out
_STATION_BYTES = 58  # of a command for one station, besides the names and the guests
_CARRIER_BYTES = 7
_CARRIED_BYTES = 72  # of one part of a patch in a command, besides the two names
_TYPICAL_CARRIED_BYTES = 60


def largest_message(network: Network) -> int:
    """Return the size in bytes that is compared with `MAX_BODY_BYTES`."""
    if not network.has_cells:
        return _command_with_every_patch(network)
    return max(largest_command(network), largest_entry(network) + largest_declaration(network))


def _command_with_every_patch(network: Network) -> int:
    """Estimate the command of an operator that carries each patch once.

    Networks without cells are held to this looser limit, since their existing cards must keep
    giving a roster.
    """
    size = 0
    for i, station in enumerate(network.stations):
        patches = max(1, *map(len, station.patch_lists))
        size += patches * (_TYPICAL_CARRIED_BYTES + len(json.dumps(network.label(i))))
    return size


def largest_command(network: Network) -> int:
    sizes = [0] * len(network.operators)
    for station in network.stations:
        carriers = station.cells_at(0)
        sizes[station.operator] += _STATION_BYTES + _text_bytes([station.name, *carriers])
        sizes[station.operator] += _CARRIER_BYTES * len(carriers)
        carried = _CARRIED_BYTES + _text_bytes([network.operators[station.operator], station.name])
        for patches in station.patch_lists:
            for patch in patches:
                for host, _ in patch.stand_ins:
                    sizes[network.stations[host].operator] += carried
    return max(sizes)


def largest_entry(network: Network) -> int:
    """Return the size of an entry in which everyone declares, and the plans use every link."""
    declared = sum(
        2 * _declaration_bytes(network.stations_of(name)) + _SPANS_BYTES
        for name in network.operators
    )
    links_or_events = sum(
        max(
            max(map(_link_count, station.patch_lists)) * (_INDEX_BYTES + _FLOAT_BYTES),
            2 * _lasting_bytes(station),
        )
        for station in network.stations
    )
    # Areas have two stations or more, but for one of unlinked stations for each operator.
    areas = len(network.stations) // 2 + len(network.operators)
    stations = len(network.stations) * (_LEVEL_BYTES + _INDEX_BYTES)
    return declared + links_or_events + areas * _AREA_BYTES + stations


def largest_declaration(network: Network) -> int:
    owned = map(network.stations_of, network.operators)
    return _SPANS_BYTES + max(_declaration_bytes(o) + sum(map(_lasting_bytes, o)) for o in owned)


def _declaration_bytes(stations: tuple[Station, ...]) -> int:
    """Return the size of an operator's figures, after as many events as a slot takes."""
    names = []
    for station in stations:
        names += [station.name, station.name]  # The second stands for the name of its site.
        names += [name for cell in station.cells for name in (cell.name, *cell.carriers)]
    keys = sorted(len(json.dumps(json.dumps(f"load.{name}"))) for name in names)
    changes = sum(key + _FLOAT_BYTES for key in keys[-MAX_CHANGES:])
    loads = _FLOAT_BYTES * sum(station.cell_count for station in stations)
    return _DECLARATION_BYTES + changes + loads + _INDEX_BYTES * len(stations)


def _lasting_bytes(station: Station) -> int:
    """Return what a declaration says of a station that is kept on, and that is reported down."""
    keys = (json.dumps(json.dumps(f"{kind}.{station.name}")) for kind in ("keep_on", "down"))
    return sum(len(key) - len('""') + _SWITCH_BYTES for key in keys) + _INDEX_BYTES


def _link_count(patches: Patches) -> int:
    return sum(len(patch.stand_ins) for patch in patches)


def _text_bytes(texts: Iterable[str]) -> int:
    return sum(len(json.dumps(text, ensure_ascii=False).encode()) for text in texts)
