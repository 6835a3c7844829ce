"""Writes the text of a successor: the present roster, with some cards put in and members taken out.

The text depends on nothing but its inputs, so members that draft one change get one hash.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from agents.folder.amendments.examining import checked_changes
from agents.folder.amendments.networks import (
    derived,
    network_in,
    refitted,
    restricted,
    sites_in,
)
from agents.folder.cards import agreed_terms, format_of, read_card
from agents.folder.networks import format_for
from agents.folder.packing import pack, unpack
from agents.folder.public import roster_from_text, roster_text
from agents.ledger.roster import Roster, Terms
from scenarios.radio import Site, Track
from shared.errors import InputError
from shared.game.rules import Rules
from shared.network_model.cut import DEFAULT_AREA_SIZE
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network, Station

Cards = Mapping[Path, Terms]

_CARD_NEEDED = (
    "the network has changed since {} left; run `cellpact keygen` for it, and give its card to"
    " `cellpact amend`"
)


def successor_text(
    current: Roster,
    cards: Sequence[Path],
    without: Collection[str] = (),
    not_before: datetime | None = None,
    track: Track | None = None,
    revising: str | None = None,
) -> str:
    """Return the roster in which these cards replace or add members, and `without` have left.

    Members keep their order, and newcomers follow by name. A term changes if a card states another.
    `revising` is a member with new stations, where the roster holds none. If its card is among
    these, its revision rises, so that there is a change of roster at which its agent reads them.
    """
    given = _read_cards(current, cards, without)
    members = {each.name: each for each in current.terms.operators if each.name not in without}
    for card in given.values():
        sites = card.sites if current.terms.has_sites else None
        name = card.operators[0].name
        revision = members[name].revision if name in members else None
        if name == revising:
            revision = (revision or 0) + 1
        members[name] = replace(card.operators[0], sites=sites, revision=revision)
    if not members:
        raise InputError("no member would be left; to end the cluster, stop its agents")
    network = network_in(current)
    terms = replace(
        current.terms,
        operators=tuple(members.values()),
        not_before=not_before and not_before.astimezone(UTC),
    )
    if given:
        first = next(iter(given.values()))
        terms = replace(
            terms, currency=first.currency, rules=_rules(current, given), **agreed_terms(given)
        )
    if len(given) == len(members) and "agreed_price_per_kwh" not in agreed_terms(given):
        terms = replace(terms, agreed_price_per_kwh=None)  # No card can state its absence.
    if not network:
        return _text(current, terms, None)
    if any(card.network for card in given.values()):
        return _text(current, terms, _written_network(current, given, list(members)))
    return _text(current, *_with_sites(current, network, terms, given, track))


def rejoin_text(current: Roster, earlier: Roster, name: str, key: str | None = None) -> str:
    """Return the roster in which a simulation's operator is back, as an earlier roster had it.

    `key` is its public key, if that has changed since.
    """
    earlier.require(name)
    if name in current.names:
        raise InputError(f"{name} is a member already")
    back = earlier.terms.operators[earlier.names.index(name)]
    members = list(current.terms.operators)
    ahead = earlier.names[: earlier.names.index(name)]
    place = max((i + 1 for i, each in enumerate(members) if each.name in ahead), default=0)
    members.insert(place, replace(back, key=key or back.key))
    if current.terms.has_sites and not back.sites:
        raise InputError(_CARD_NEEDED.format(name))
    terms = replace(current.terms, operators=tuple(members), not_before=None)
    names = [member.name for member in members]
    network, original = network_in(current), network_in(earlier)
    if not (network and original):
        return _text(current, terms, None)
    if network.area_size and terms.has_sites:
        sites = {**sites_in(earlier), **sites_in(current)}
        network = derived(earlier, {n: sites[n] for n in names}, network.area_size, terms.rules)
    elif set(names) <= set(earlier.names) and restricted(original, current.names) == network:
        network = restricted(original, names)
    else:
        raise InputError(_CARD_NEEDED.format(name))
    return _text(current, terms, network)


def changes_stations(current: Roster, path: Path) -> bool:
    """Return whether a member's card has other stations than the roster, deriving nothing."""
    card, network = read_card(path), network_in(current)
    if not network:
        return card.model_name != current.model.name
    name = card.operators[0].name
    if card.network:
        written = unpack(Network, card.network, path)
        if not set(current.names) <= set(written.operators):
            return True
        written = restricted(written, current.names)
        return network != (written if network.area_size else written.with_one_cut())
    own = unpack(tuple[Site, ...], card.sites, path) if card.sites else ()
    if current.terms.has_sites:
        return (own, card.area_size) != (sites_in(current)[name], network.area_size)
    return not _is_in_place(network, name, own) or refitted(network, {name: own}) != network


def _read_cards(current: Roster, paths: Sequence[Path], without: Collection[str]) -> Cards:
    """Return the cards in the order of their operators' names."""
    for name in without:
        current.require(name)
    cards = {path: read_card(path) for path in paths}
    seen: dict[str, Path] = {}
    for path, card in cards.items():
        name = card.operators[0].name
        if len(card.operators) > 1 or card.cluster or card.clock:
            raise InputError(f"{path} is a roster; give the cards that `cellpact keygen` writes")
        if name in without:
            raise InputError(f"{path} is the card of {name}, who is to leave; give only one")
        if cards[seen.setdefault(name, path)] != card:
            raise InputError(f"{seen[name]} and {path} are both cards of {name}; give only one")
        if card.network and current.terms.has_sites:
            raise InputError(f"{path} has written patches, but the roster's members give [sites]")
        if card.model_name != current.model.name:
            raise InputError(
                f"{path} has model {card.model_name!r}, but the roster has {current.model.name!r}"
            )
    return {path: cards[path] for _, path in sorted(seen.items())}


def _rules(current: Roster, cards: Cards) -> Rules:
    """Return the cards' rules. A card names only its own zones, so the others' stay covered."""
    zones = {zone for card in cards.values() for zone in card.rules.keep_covered}
    covered = current.terms.rules.keep_covered if zones else ()
    if not zones <= set(covered):
        covered = tuple(sorted(zones.union(covered)))
    return replace(next(iter(cards.values())).rules, keep_covered=covered)


def _written_network(current: Roster, cards: Cards, names: Sequence[str]) -> Network:
    """Return the members' part of the whole network that each card carries."""
    networks = {}
    for path, card in cards.items():
        if not card.network:
            raise InputError(
                f"{path} cannot be combined with the rest: either all members give [sites], or all"
                " give the same stations and patches"
            )
        network = unpack(Network, card.network, path)
        if missing := [name for name in names if name not in network.operators]:
            raise InputError(
                f"{path} lacks the stations of {', '.join(missing)}; add them to the scenario, and"
                " run `cellpact keygen` again"
            )
        networks[path] = restricted(network, names)
    (first_path, first), *others = networks.items()
    for path, network in others:
        if network != first:
            raise InputError(f"{first_path} and {path} describe different networks")
    present = network_in(current)
    if present and not present.area_size and len(cards) < len(names):
        # Format 2 has one cut for all. Ending that is a new rule, so it waits for every card.
        return first.with_one_cut()
    return first


def _with_sites(
    current: Roster, network: Network, terms: Terms, cards: Cards, track: Track | None
) -> tuple[Terms, Network]:
    """Return the terms with the cards' sites in them, and the network that then follows."""
    names = [member.name for member in terms.operators]
    given = {
        card.operators[0].name: unpack(tuple[Site, ...], card.sites, path)
        for path, card in cards.items()
        if card.sites
    }
    sizes = {card.area_size or DEFAULT_AREA_SIZE for card in cards.values()}
    if len(sizes) > 1:
        raise InputError(f"{', '.join(map(str, cards))} differ in area_size; agree on one")
    size = min(sizes, default=network.area_size or DEFAULT_AREA_SIZE)
    known = {**sites_in(current), **given}
    if lacking := [name for name in names if name not in known]:
        moved = [name for name, own in given.items() if not _is_in_place(network, name, own)]
        kept = network if moved else refitted(restricted(network, names), given)
        is_unchanged = replace(terms, not_before=current.terms.not_before) == current.terms
        if moved or (given and is_unchanged and kept == network):
            cause = (
                f"{moved[0]} has new or moved sites" if moved else "the cards change nothing else"
            )
            raise InputError(
                f"{cause}, and this roster does not hold the sites from which its network came. To"
                " change sites or radios, give a card from every member, this once; none was given"
                f" for {', '.join(lacking)}. Their first cards will do"
            )
        return terms, kept
    sites = {name: known[name] for name in names}
    members = (
        replace(each, sites=each.sites or pack(tuple[Site, ...], sites[each.name]))
        for each in terms.operators
    )
    terms = replace(terms, operators=tuple(members))
    return terms, derived(current, sites, size, terms.rules, track)


def _is_in_place(network: Network, name: str, sites: Sequence[Site]) -> bool:
    """Return whether an operator's sites cover the same ground, as far as its stations tell."""

    def ground(each: Site | Station) -> object:
        return each.position, each.azimuth_deg, [cell.bandwidth_mhz for cell in each.cells]

    stations = network.stations_of(name) if name in network.operators else ()
    return list(map(ground, sites)) == list(map(ground, stations))


def _text(current: Roster, terms: Terms, network: Network | None) -> str:
    """Return the text of a successor with these terms, unless members would refuse it."""
    terms = replace(terms, cluster=current.cluster, predecessor=current.hash)
    model = NetworkModel(network) if network else current.model
    if network and network != network_in(current):
        terms = replace(terms, network=pack(Network, network))
    text = roster_text(terms, format_of(terms, format_for(model)))
    successor = roster_from_text(text, "the amendment")
    try:
        checked_changes(current, successor)
    except InputError as error:
        raise InputError(f"the amendment is refused: {error}") from None
    return text
