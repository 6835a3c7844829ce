"""A cluster in memory: cheap keys, small operators, and a disk."""

import hashlib
import random
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import count

from agents.ledger.referee import Referee
from agents.ledger.roster import Member, Roster, Terms
from agents.rules.agent import Agent
from agents.rules.identity import Identity, StoredState, Traffic
from agents.rules.recovery import Recovery
from broker.chain import Chain
from broker.lock import Vote
from broker.signing import Voters
from shared.clock import Clock
from shared.errors import OutOfTimeError
from shared.game.coalitions import members
from shared.game.game import Game
from shared.game.rules import Rules
from shared.models import DEFAULT_MODEL
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network
from shared.network_model.schedule import CellSchedule, NetworkSchedule, StationSchedule
from shared.paper_model.operators import ANYWHERE, PaperStation
from shared.paper_model.schedule import Schedule, UserClass
from tests.shared.network_model.plain import random_market
from tests.shared.network_model.plain_cells import random_cells

LOADS = (0.0, 0.2, 0.4, 0.7, 1.1)
CELL_LOADS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.7)  # mostly light, so that plans differ in their cells
SLOTS = 4
CELL_LAYOUTS = range(4, 10)  # the networks before these have no cells
# Two prices stand for problems that a slow solver cannot finish in time.
HARD_ALONE, HARD_TOGETHER = 0.31, 0.32
FORGED_LOAD = 0.987


@dataclass(frozen=True)
class CheapKey:
    """Stands in for Ed25519, which would take nine tenths of a simulation's time."""

    public: str

    def sign(self, data):
        return hashlib.blake2b(data, digest_size=8, key=self.public.encode()).hexdigest()


def cheap_verify(public, data, signature):
    return CheapKey(public).sign(data) == signature


def public_key(word):
    """Return a cheap key that is written as a real one is."""
    return f"{word}/".ljust(43, "0") + "="


DRIVER = CheapKey("driver")


@cache
def network_of(size, layout):
    """Three stations for each operator, with random patches. A script may give its own network."""
    if isinstance(layout, Network):
        return layout
    if layout not in CELL_LAYOUTS:
        return random_market(layout, 3 * size, size)[0]
    network = random_cells(layout, 3 * size, size)[0]
    return replace(network, stations=tuple(map(_with_two_carriers, network.stations)))


def _with_two_carriers(station):
    *others, last = station.cells
    last = replace(last, carriers=(f"{last.name}-lte", f"{last.name}-nr"))
    return replace(station, cells=(*others, last))


def network_traffic_of(network, name, rng):
    owned = network.owned[network.operators.index(name)]
    stations = tuple(StationSchedule(network.stations[i].name, s, 0) for s, i in enumerate(owned))
    loads = tuple(tuple(rng.choice(LOADS[:-1]) for _ in range(SLOTS)) for _ in owned)
    if network.has_cells:
        stations, loads = _cell_traffic(network.stations_of(name), rng)
    schedule = NetworkSchedule(
        name, stations, loads, ((True,),), 0.001, (rng.choice((0.12, 0.24)),)
    )
    return Traffic(Clock(1.0, float(SLOTS)), schedule)


def _cell_traffic(own, rng):
    """A station's cells are busy at the same times. The first two stations are one site."""
    stations, loads, places = [], [], count()
    for s, station in enumerate(own):
        cells = tuple(CellSchedule(c.name, next(places), c.carriers) for c in station.cells)
        stations.append(StationSchedule(station.name, cells[0].load, 0, cells, f"site{s // 2}"))
        busy = [rng.choice(CELL_LOADS) for _ in range(SLOTS)]
        loads += [tuple(load * rng.choice((0.5, 1)) for load in busy) for _ in cells]
    return tuple(stations), tuple(loads)


@cache
def roster_of(size, payoff="shapley", layout=None):
    names = [f"no{i + 1}" for i in range(size)]
    members = tuple(Member(name, public_key(name)) for name in names)
    terms = Terms(name="simulated", currency="USD", rules=Rules(payoff), operators=members)
    model = DEFAULT_MODEL if layout is None else NetworkModel(network_of(size, layout))
    return Roster(terms, Voters("cluster", {m.name: m.key for m in members}, cheap_verify), model)


@cache
def referee_of(size, payoff="shapley", layout=None):
    """Answers depend on the question alone, so one memo can serve every agent and seed."""
    return Referee(roster_of(size, payoff, layout))


def referees_for(roster, solver=None):
    """Return a referee and a slow one. They share a solver, which may know the model already."""
    referee, slow = Referee(roster), SlowReferee(roster)
    referee.solver = slow.solver = solver or referee.solver
    return referee, slow


def is_hard(operators):
    prices = [operator.price_per_kwh for operator in operators]
    return HARD_ALONE in prices or (HARD_TOGETHER in prices and len(prices) > 1)


class SlowGame(Game):
    def turn_to(self, coalition):
        super().turn_to(coalition)
        if is_hard(self.operators[i] for i in members(coalition)):
            raise OutOfTimeError


class SlowReferee(Referee):
    def game(self, state):
        game = super().game(state)
        game.__class__ = SlowGame
        return game


@cache
def slow_referee_of(size, layout=None):
    referee = SlowReferee(roster_of(size, layout=layout))
    referee.solver = referee_of(size, layout=layout).solver
    return referee


def traffic_of(name, loads, price=0.12):
    schedule = Schedule(
        name,
        (PaperStation(name, 100.0, 0.551, 0.00146),),
        (UserClass("premium", 10.0, 0.07),),
        0.01,
        (price,),
        {ANYWHERE: tuple(loads)},
    )
    return Traffic(Clock(1.0, float(SLOTS)), schedule)


@dataclass
class Disk:
    entries: dict = field(default_factory=dict)
    vote: Vote = field(default_factory=Vote)
    declared: object = None
    unsynced: list = field(default_factory=list)  # positions that a power cut may take
    recovering: bool = False
    is_a_copy: bool = False
    refusal: str = ""
    proofs: tuple = ()
    spans: tuple = ()
    notes: dict = field(default_factory=dict)
    endings: list = field(default_factory=list)  # the lineage, which is beside the store

    def save(self, vote):
        self.vote = vote


def identity_of(roster, traffic, **settings):
    name = traffic.schedule.name
    key = CheapKey(roster.voters.keys[name])
    settings |= {"model": roster.model, "hold_seconds": roster.hold_seconds}
    settings |= {"pricing": roster.pricing}
    return Identity(name, key, roster.voters, (DRIVER.public,), traffic, **settings)


def boot(identity, disk, now, unix_time, seed=0):
    chain = Chain(identity.voters.cluster)
    for position in sorted(disk.entries):
        chain.add(disk.entries[position])
    stored = StoredState(chain, disk.vote, disk.declared, disk.proofs, disk.spans, dict(disk.notes))
    if disk.recovering:
        return Recovery(identity, stored, random.Random(seed), now)
    return Agent(
        identity, stored, first_slot=0, rng=random.Random(seed), now=now, unix_time=unix_time
    )
