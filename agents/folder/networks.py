"""Finds the one network that the operators' cards describe between them, and its format."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from agents.folder.packing import unpack
from agents.folder.versioned import CELLS_FORMAT, FOLDER_FORMAT, NETWORK_FORMAT
from agents.ledger.roster import Terms
from scenarios.radio import Site, Track, derive_network, largest_coalition
from shared.errors import InputError
from shared.model import Model
from shared.network_model.cut import DEFAULT_AREA_SIZE
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network, Station


def format_for(model: Model, sites: Sequence[Site] = ()) -> int:
    """Return the earliest format that can hold a model, so that most releases read it.

    A card that carries an operator's `sites` holds only those.
    """
    if not isinstance(model, NetworkModel):
        return FOLDER_FORMAT
    stations: Sequence[Site | Station] = sites or model.network.stations
    has_sectors = any(each.cells or each.azimuth_deg is not None for each in stations)
    has_new_keys = any(site.keep_coverage_on or site.unmodelled for site in sites)
    return CELLS_FORMAT if has_sectors or has_new_keys else NETWORK_FORMAT


def network_of(cards: Mapping[Path, Terms], track: Track, version: int) -> Network | None:
    """Return the network of these cards, or None if they are of the paper's model.

    Either each card carries its operator's own sites, from which the network is derived here, or
    all carry the same whole network. Cards of an earlier format, `version`, give the network that
    their release derived, so that members on different releases still get the same roster.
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
    NetworkModel(network).require_room()
    return network
