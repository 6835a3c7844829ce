"""Compares a roster with its successor, and sorts each difference by whose concern it is.

Both the words that members read and the rule of who must approve come from this one comparison, so
nothing can change unsaid. A field of `Terms` that is not treated by name here counts as a rule.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any

from agents.folder.amendments.networks import network_in, sites_in
from agents.ledger.roster import Roster, Terms
from shared.game.coalitions import members
from shared.network_model.network import Network, Patches, Station

Figures = Mapping[str, Any]
"""What is known of a station, or the rules of a roster, by the name of each key."""
Stations = Mapping[str, Figures]
"""One member's stations, by name and in their order."""

_NOT_RULES = ("operators", "network", "cluster", "predecessor", "not_before")


@dataclass(frozen=True)
class Changes:
    """All that differs between a roster and its successor. Members go by name."""

    joining: tuple[str, ...]
    leaving: tuple[str, ...]
    rekeyed: tuple[str, ...]
    revised: tuple[str, ...]  # those with new stations that the roster does not hold
    stations: Mapping[str, tuple[Stations, Stations]]  # before and after, where they differ
    rules: Mapping[str, tuple[Any, Any]]  # likewise
    gains_sites: bool  # the network is derived anew, from sites that the roster did not hold

    def __bool__(self) -> bool:
        return any(getattr(self, field.name) for field in fields(self))


def compare(current: Roster, successor: Roster) -> Changes:
    """Return what the successor changes. A derived network is taken to follow from its sites."""
    old, new = current.voters.keys, successor.voters.keys
    staying = [name for name in old if name in new]
    before, after = _stations(current, successor)
    was, now = ({m.name: m.revision for m in r.terms.operators} for r in (current, successor))
    return Changes(
        joining=tuple(name for name in new if name not in old),
        leaving=tuple(name for name in old if name not in new),
        rekeyed=tuple(name for name in staying if old[name] != new[name]),
        revised=tuple(name for name in staying if was[name] != now[name]),
        stations={
            name: (before[name], after[name])
            for name in staying
            if before and list(before[name].items()) != list(after[name].items())
        },
        rules=differences(_rules(current), _rules(successor)),
        gains_sites=successor.terms.has_sites and not current.terms.has_sites,
    )


def differences(before: Figures, after: Figures) -> dict[str, tuple[Any, Any]]:
    """Return both values of each key whose values differ."""
    pairs = {key: (before.get(key), after.get(key)) for key in {**before, **after}}
    return {key: (old, new) for key, (old, new) in pairs.items() if old != new}


def _rules(roster: Roster) -> Figures:
    terms, network = roster.terms, network_in(roster)
    rules = {f.name: getattr(terms, f.name) for f in fields(Terms) if f.name not in _NOT_RULES}
    return _fields(rules.pop("rules")) | rules | {"area_size": network and network.area_size}


def _stations(current: Roster, successor: Roster) -> tuple[dict[str, Stations], ...]:
    """Return each member's stations before and after, as fully as both rosters tell them."""
    old, new = network_in(current), network_in(successor)
    if not (old and new):
        return {}, {}
    if current.terms.has_sites and successor.terms.has_sites:
        return tuple(
            {name: {site.name: _figures(site) for site in own} for name, own in sites.items()}
            for sites in (sites_in(current), sites_in(successor))
        )
    if successor.terms.has_sites:
        return tuple(
            {name: {s.name: _figures(s) for s in each.stations_of(name)} for name in each.operators}
            for each in (old, new)
        )
    lasting = set(map(old.label, range(len(old.stations))))
    lasting &= set(map(new.label, range(len(new.stations))))
    return (
        _written(old, lasting, new.operators, is_earlier=True),
        _written(new, lasting, old.operators, is_earlier=False),
    )


def _written(
    network: Network, lasting: Collection[str], others: Collection[str], *, is_earlier: bool
) -> dict[str, Stations]:
    """Return the stations with their patches, less the links to stations that come or go.

    Such a link is the concern of the stand-in's owner. A station loses its patches if one of them
    loses its last stand-in, but only its own owner can give it new ones.
    """

    def links(patches: Patches) -> list[tuple[float, list[tuple[str, float]]]]:
        kept = [
            (share, sorted((network.label(j), f) for j, f in hosts if network.label(j) in lasting))
            for share, hosts in patches
        ]
        return [] if is_earlier and not all(hosts for _, hosts in kept) else kept

    def patches_of(station: Station) -> dict[frozenset[str], Any]:
        named = {
            frozenset(network.operators[k] for k in members(coalition)): patches
            for coalition, patches in [(0, station.patches), *station.coalition_patches.items()]
        }
        return {names: links(patches) for names, patches in named.items() if names <= set(others)}

    return {
        name: {s.name: _figures(s) | {"patches": patches_of(s)} for s in network.stations_of(name)}
        for name in network.operators
    }


def _figures(station: Any) -> dict[str, Any]:
    """Return the keys of a site or a station, with those of its radio, and without its patches."""
    figures = _fields(station)
    if radio := figures.pop("radio", None):
        figures |= radio._asdict()
    apart = ("name", "operator", "patches", "coalition_patches")
    return {key: value for key, value in figures.items() if key not in apart}


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}
