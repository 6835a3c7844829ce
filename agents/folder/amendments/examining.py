"""Judges a proposed roster: whether it can follow the present one, and who must approve it.

    the change                                  who approves
    a member's own stations, key or departure   that member, with its present key
    a new member, or a new rule                 every member that stays
    a departure or a key, without that member   all the others, who must be a majority

A proposal with several changes needs the approvals of each. Without the majority in the last row,
one member could drop all the others, or take over its only partner's name. Where no majority is
left, those who stay sign a successor offline instead.

The proposer is not trusted. Every field is compared, and a network that comes from sites is derived
here again, so no change can ride along with a member's own.
"""

import math
from itertools import combinations, islice

from agents.folder.amendments.changes import Changes, compare
from agents.folder.amendments.networks import Sites, derived, network_in, sites_in
from agents.folder.amendments.wording import lines_for, printable, summary
from agents.folder.packing import pack
from agents.ledger.roster import Roster
from agents.ledger.succession import Proposal
from scenarios.radio import Site
from shared.errors import InputError
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network

_MOST_GROUPS = 16  # of members that can pass one proposal without those whom it concerns


def examine(current: Roster, successor: Roster) -> Proposal:
    """Return who must approve the successor, or why it is refused. This can take long."""
    try:
        changes = checked_changes(current, successor)
        _require_derived_network(current, successor)
    except InputError as error:
        return Proposal(successor.hash, refusal=summary([str(error)]))
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        # The radio model takes its figures on trust, since a scenario's are checked when read.
        return Proposal(successor.hash, refusal=summary([f"its sites give no network: {error}"]))
    not_before = successor.terms.not_before
    return Proposal(
        successor.hash,
        tuple(successor.voters.keys.items()),
        _approvers(current, changes),
        not_before.timestamp() if not_before else None,
        summary(lines_for(changes, successor)),
    )


def checked_changes(current: Roster, successor: Roster) -> Changes:
    """Return what the successor changes, after every check that is quick."""
    _require_descent(current, successor)
    _require_members(current, successor)
    if successor.model.name != current.model.name:
        raise InputError(f"the cluster's model is {current.model.name!r}, and cannot change")
    if current.terms.has_sites and not successor.terms.has_sites:
        raise InputError("it leaves out the sites from which the network is derived")
    if network := network_in(successor):
        _require_sound(network)
    if not (changes := compare(current, successor)):
        raise InputError(
            "it changes nothing; edit the scenario, run `cellpact keygen`, and give the new card to"
            " `cellpact amend`. Traffic and own prices are not in the roster: for those, restart"
            " the agent after keygen"
        )
    return changes


def _approvers(current: Roster, changes: Changes) -> tuple[tuple[str, ...], ...]:
    """Return the groups that can each pass the changes. That of those concerned comes first."""
    everyone = current.names
    overruled = [name for name in everyone if name in (*changes.leaving, *changes.rekeyed)]
    concerned = {*overruled, *changes.stations, *changes.revised}
    if changes.joining or changes.rules or changes.gains_sites:
        concerned = set(everyone)
    groups = [concerned]
    if absent := min(len(overruled), len(everyone) - current.voters.quorum):
        choices = islice(combinations(overruled, absent), _MOST_GROUPS)
        groups += (set(everyone).difference(each) for each in choices)
    return tuple(
        tuple(name for name in everyone if name in group)
        for i, group in enumerate(groups)
        if not any(other < group for other in groups) and group not in groups[:i]
    )


def _require_descent(current: Roster, successor: Roster) -> None:
    old, new = current.terms, successor.terms
    if new.cluster != current.cluster:
        raise InputError(f"it is not an amendment of cluster {current.cluster}")
    if new.predecessor != current.hash:
        raise InputError(
            f"it amends roster {new.predecessor}, but the present roster is {current.hash};"
            " propose the change again"
        )
    if (new.clock, new.scenario_hash) != (old.clock, old.scenario_hash):
        raise InputError("it changes whether, or from which scenario, the cluster is simulated")
    if new.sites or new.area_size:
        raise InputError("it has keys that only a card can have")


def _require_members(current: Roster, successor: Roster) -> None:
    staying = [name for name in current.names if name in successor.names]
    if not staying:
        raise InputError("it keeps none of the present members")
    if staying != [name for name in successor.names if name in staying]:
        raise InputError("it lists the members in another order")
    owners = {key: name for name, key in current.voters.keys.items()}
    for name, key in successor.voters.keys.items():
        if owners.get(key, name) != name:
            raise InputError(f"it gives {name} the key of {owners[key]}")


def _require_sound(network: Network) -> None:
    """Refuse a network that no scenario could give, or that is too large for live agents."""
    for name in network.operators:
        own = network.stations_of(name)
        if not own or len({station.name for station in own}) < len(own):
            raise InputError(f"{name} has no stations, or two of one name")
    for i, station in enumerate(network.stations):
        for patches in filter(None, station.patch_lists):
            is_whole = math.isclose(sum(patch.share for patch in patches), 1, abs_tol=1e-4)
            if not (is_whole and all(patch.stand_ins for patch in patches)):
                raise InputError(f"the patches of {printable(network.label(i))} do not cover it")
        if not all(0 < each <= network.everyone for each in station.coalition_patches):
            raise InputError(f"{printable(network.label(i))} has patches for unknown members")
    NetworkModel(network).require_room()


def _require_derived_network(current: Roster, successor: Roster) -> None:
    """Refuse a network unless it follows from the sites, and holds nothing that is not read."""
    network, packed = network_in(successor), successor.terms.network
    if not network:
        return
    if sites := sites_in(successor):
        # The sizes come first, since only the stated network is known to be within the limits.
        if list(map(len, sites.values())) != list(map(len, network.owned)) or not network.area_size:
            raise InputError("its network does not have the stations of its sites")
        _require_sound_sites(current, successor, sites)
        network = derived(current, sites, network.area_size, successor.terms.rules)
    elif packed == current.terms.network:
        return
    if pack(Network, network) != packed:
        raise InputError(
            "its network is not the one that this release makes from its sites or patches; if the"
            " proposer runs another release, upgrade and propose it again"
        )


def _require_sound_sites(current: Roster, successor: Roster, sites: Sites) -> None:
    """Refuse new sites that no scenario could give. Comparing them would miss what is wrong."""
    known = {member.name: member.sites for member in current.terms.operators}
    for member in successor.terms.operators:
        own = sites[member.name]
        figures = (each for site in own for each in site.radio if isinstance(each, float))
        if member.sites != known.get(member.name) and not (
            all(map(math.isfinite, figures)) and pack(tuple[Site, ...], own) == member.sites
        ):
            raise InputError(f"the sites of {member.name} are not as `cellpact keygen` writes them")
