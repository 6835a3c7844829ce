"""Carries a network over to the next roster, deriving patches again only where they can differ.

A coalition's patches depend on its own members' radios alone. So when a member leaves, or only
names and power figures change, the patches that remain are exactly those of a new derivation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from agents.folder.packing import unpack
from agents.ledger.roster import Roster
from scenarios.lazy_network import patch_inputs, with_hardware
from scenarios.radio import Site, Track, derive_network, largest_coalition
from shared.game.coalitions import coalition_of, members
from shared.game.rules import Rules
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network, Patch, Patches, StandIn, served_by

Sites = Mapping[str, tuple[Site, ...]]
"""Each member's sites, in the roster's order."""


def network_in(roster: Roster) -> Network | None:
    """Return the roster's network. The paper's model has none."""
    return roster.model.network if isinstance(roster.model, NetworkModel) else None


def sites_in(roster: Roster) -> Sites:
    """Return the sites from which the roster's network was derived, if it holds them."""
    return {
        member.name: unpack(tuple[Site, ...], member.sites, f"roster {roster.hash}")
        for member in roster.terms.operators
        if member.sites
    }


def derived(
    earlier: Roster, sites: Sites, area_size: int, rules: Rules, track: Track | None = None
) -> Network:
    """Return the network of these sites, with the earlier roster's patches if they still hold."""
    network, before = network_in(earlier), sites_in(earlier)
    largest = largest_coalition(len(sites), rules)
    had = largest_coalition(len(earlier.names), earlier.terms.rules)
    has_every_coalition = had == len(before) and largest == len(sites)
    has_same_coalitions = (had, len(before)) == (largest, len(sites))
    has_same_radios = list(sites) == [name for name in before if name in sites] and all(
        list(map(patch_inputs, own)) == list(map(patch_inputs, before[name]))
        for name, own in sites.items()
    )
    if not (network and has_same_radios and (has_every_coalition or has_same_coalitions)):
        return derive_network(sites, area_size, largest, track)
    return replace(refitted(restricted(network, list(sites)), sites), area_size=area_size)


def refitted(network: Network, sites: Sites) -> Network:
    """Give these members' stations the names and power figures of their sites, one for one."""
    stations = list(network.stations)
    for name, own in sites.items():
        for i, site in zip(network.owned[network.operators.index(name)], own, strict=True):
            stations[i] = with_hardware(stations[i], site)
    return replace(network, stations=tuple(stations))


def restricted(network: Network, names: Sequence[str]) -> Network:
    """Return the network of these operators alone, in this order."""
    if tuple(names) == network.operators:
        return network
    owners = [network.operators.index(name) for name in names]
    order = [i for owner in owners for i in network.owned[owner]]
    place = {station: i for i, station in enumerate(order)}
    coalitions = {
        coalition: coalition_of((network.operators[k] for k in members(coalition)), names)
        for coalition in {c for station in network.stations for c in station.coalition_patches}
        if set(members(coalition)) <= set(owners)
    }

    def renumbered(patches: Patches) -> Patches:
        return tuple(
            Patch(share, tuple(sorted(StandIn(place[j], factor) for j, factor in stand_ins)))
            for share, stand_ins in served_by(patches, place)
        )

    stations = (
        replace(
            station,
            operator=owners.index(station.operator),
            patches=renumbered(station.patches),
            coalition_patches={
                coalitions[coalition]: renumbered(patches)
                for coalition, patches in station.coalition_patches.items()
                if coalition in coalitions
            },
        )
        for station in (network.stations[i] for i in order)
    )
    return Network(tuple(names), tuple(stations), network.area_size)
