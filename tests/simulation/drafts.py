"""Proposed rosters, as `amend` would write them and an agent's runtime would judge them."""

import hashlib
from dataclasses import dataclass, replace

from agents.ledger.roster import Member, Roster
from agents.ledger.succession import Proposal
from broker.signing import Voters
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network, Patch, StandIn
from tests.simulation.cast import cheap_verify, network_traffic_of, public_key


@dataclass(frozen=True)
class Draft:
    roster: Roster
    proposal: Proposal
    traffic: dict  # of the operators whose stations change

    def examined_under(self, roster):
        if self.roster.terms.predecessor == roster.hash:
            return self.proposal
        return Proposal(self.roster.hash, refusal="it does not follow the present roster")

    def passes_with(self, names):
        """Whether it may take over, once its time has come, if these operators approve."""
        enough = any(set(group) <= set(names) for group in self.proposal.approvers)
        return enough and not self.proposal.refusal


class Drafter:
    """Writes successors of one roster, each for one kind of change."""

    def __init__(self, roster, rng):
        self._roster, self._rng = roster, rng
        self._keys = dict(roster.voters.keys)
        self._network = getattr(roster.model, "network", None)

    def new_station(self, name):
        return self._draft(f"a new station of {name}", [[name]], stations={name: 1})

    def fewer_stations(self, name, station):
        return self._draft(f"{name} closes {station}", [[name]], stations={name: 0}, closed=station)

    def new_key(self, name):
        key = public_key(f"{name}x{self._rng.getrandbits(32)}")
        return self._draft(f"a new key of {name}", [[name]], self._keys | {name: key})

    def new_member(self, name):
        keys = dict(sorted((self._keys | {name: public_key(name)}).items()))
        return self._draft(f"{name} joins", [self._keys], keys, stations={name: 3})

    def without(self, *names):
        keys = {name: key for name, key in self._keys.items() if name not in names}
        return self._draft(f"{' and '.join(names)} will leave", [names, keys], keys)

    def new_hold(self, seconds):
        return self._draft(f"a hold of {seconds} s", [self._keys], hold_seconds=seconds)

    def _draft(self, summary, approvers, keys=None, stations=None, closed=None, **terms):
        old, rng, keys = self._roster, self._rng, keys or self._keys
        members = tuple(Member(*each) for each in keys.items())
        terms = replace(
            old.terms, operators=members, cluster=old.cluster, predecessor=old.hash, **terms
        )
        name = hashlib.md5(f"{old.hash} {summary} {rng.random()}".encode()).hexdigest()
        model, traffic = old.model, {}
        if self._network and (stations or keys.keys() != self._keys.keys()):
            network = _rebuilt(self._network, tuple(keys), stations or {}, closed, rng)
            model = NetworkModel(network)
            traffic = {each: network_traffic_of(network, each, rng) for each in stations or ()}
        groups = tuple(map(tuple, approvers))
        return Draft(
            Roster(terms, Voters(old.cluster, keys, cheap_verify, name), model),
            Proposal(name, tuple(keys.items()), groups, summary=summary),
            traffic,
        )


def amended(draft, **changes):
    """Return the draft with a `not_before` or a `refusal`."""
    return replace(draft, proposal=replace(draft.proposal, **changes))


def _rebuilt(network, operators, more, closed, rng):
    """Return the network of these operators, with `more` stations and without a `closed` one."""
    listed = []  # each station with its index in the old network, or with None
    for owner, name in enumerate(operators):
        own = network.owned[network.operators.index(name)] if name in network.operators else ()
        kept = (i for i in own if network.stations[i].name != closed)
        listed += [(i, replace(network.stations[i], operator=owner)) for i in kept]
        listed += [(None, _new_station(network, owner, rng)) for _ in range(more.get(name, 0))]
    places = {old: new for new, (old, _) in enumerate(listed)}
    added = [new for new, (old, _) in enumerate(listed) if old is None]

    def patches(place, old, station):
        if old is None:
            others = [j for j in range(len(listed)) if j != place]
            hosts = rng.sample(others, min(3, len(others)))
            return (Patch(1.0, tuple(StandIn(j, 1.5) for j in hosts)),)
        kept = tuple(
            Patch(
                share,
                tuple(StandIn(places[j], factor) for j, factor in stand_ins if j in places)
                + tuple(StandIn(j, 1.2) for j in added if rng.random() < 0.3),
            )
            for share, stand_ins in station.patches
        )
        return kept if all(patch.stand_ins for patch in kept) else ()

    stations = (replace(each[1], patches=patches(j, *each)) for j, each in enumerate(listed))
    return Network(operators, tuple(stations), network.area_size)


def _new_station(network, owner, rng):
    like, name = rng.choice(network.stations), f"t{rng.getrandbits(24):x}"
    cells = tuple(replace(c, name=f"{name}-{n}", carriers=()) for n, c in enumerate(like.cells))
    return replace(like, operator=owner, name=name, cells=cells)
