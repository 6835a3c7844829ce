"""The one network that the operators' cards come to, and whether messages can carry it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from agents.folder.packing import unpack
from agents.folder.versioned import NETWORK_FORMAT, as_data
from agents.ledger.roster import Terms
from scenarios.radio import Site, Track, derive_network, largest_coalition
from shared.errors import InputError
from shared.network_model.cut import DEFAULT_AREA_SIZE
from shared.network_model.network import Network

MAX_DECLARED_BYTES = 150_000  # all operators together, so that any entry fits in a message
MAX_NETWORK_BYTES = 900_000


def network_of(cards: Mapping[Path, Terms], track: Track, version: int) -> Network | None:
    """Cards carry either their own sites, or each the same whole network with its patches.

    Cards of an earlier `version` give the network that their release made of them.
    """
    (first_path, first), *others = cards.items()
    for path, card in others:
        if card.area_size != first.area_size and card.sites and first.sites:
            raise InputError(
                f"{first_path} has area_size {first.area_size}, but {path} has {card.area_size}"
            )
        if card.network != first.network:
            raise InputError(
                f"{first_path} and {path} describe different networks; either all give [sites], or"
                " all give the same stations and patches, to the same release of Cellpact"
            )
    names = [card.operators[0].name for card in cards.values()]
    if first.network:
        network = unpack(Network, first.network, first_path)
        if set(names) != set(network.operators):
            raise InputError(
                f"the network needs one card from each of {', '.join(network.operators)}"
            )
    elif first.sites:
        sites = {
            name: unpack(tuple[Site, ...], card.sites, path)
            for name, (path, card) in zip(names, cards.items(), strict=True)
            if card.sites
        }
        size = first.area_size or DEFAULT_AREA_SIZE
        if version < NETWORK_FORMAT:
            network = derive_network(sites, size, 0, track, least_height_m=0).with_one_cut()
        else:
            network = derive_network(sites, size, largest_coalition(len(names), first.rules), track)
    else:
        return None
    require_room(network)
    return network


def require_room(market: Network | Sequence[object]) -> None:
    if isinstance(market, Network):
        # A command is the largest message: at worst, one operator carries every patch.
        labels = (json.dumps(market.label(i)) for i in range(len(market.stations)))
        size = sum(
            (60 + len(label)) * max(1, *map(len, station.patch_lists))
            for label, station in zip(labels, market.stations, strict=True)
        )
        most, remedy = MAX_NETWORK_BYTES, "take a part of the map with `within`"
    else:
        size = sum(len(json.dumps(as_data(operator))) for operator in market)
        most, remedy = MAX_DECLARED_BYTES, "split the area"
    if size > most:
        raise InputError(
            f"the operators' stations and demand take {size:,} bytes to declare, and live agents"
            f" can carry {most:,}; {remedy}, or use `cellpact study`"
        )
