"""What a component needs around it when it is tested alone."""

from dataclasses import replace

from agents.ledger.entries import Declaration, Declarations, Signed, read_record
from agents.rules.effects import Send
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import CODEC, Counters, Heartbeat, Progress
from agents.rules.outbox import Outbox
from broker.chain import Chain
from broker.envelope import Sealer
from broker.lock import Vote
from broker.presence import HeartbeatId
from tests.simulation.cast import SLOTS, CheapKey, referee_of, roster_of, traffic_of
from tests.simulation.world import opened

NAMES = ("no1", "no2", "no3")
VOTERS, REFEREE = roster_of(3).voters, referee_of(3)


def identity_of(name, **settings):
    """Loads are light and prices rise with the name, so no1 hosts whoever joins it."""
    traffic = traffic_of(name, [0.2] * SLOTS, 0.1 + 0.05 * NAMES.index(name))
    return Identity(name, CheapKey(VOTERS.keys[name]), VOTERS, (), traffic, **settings)


def empty_disk(**contents):
    return replace(StoredState(Chain(VOTERS.cluster), Vote(), None), **contents)


def outbox_of(name):
    return Outbox(Sealer(CODEC, VOTERS.cluster, name, identity_of(name).key, 1))


def sent(outbox):
    return [opened(each.data).body for each in outbox.take() if isinstance(each, Send)]


def declaration_of(name, version=1, **fields):
    return Declaration(identity_of(name).traffic.schedule.at(0), version, 0, 0.0, 0, **fields)


def signed_by(name, version=1, **fields):
    declaration = declaration_of(name, version, **fields)
    return Signed(declaration, identity_of(name).sign(declaration.statement))


def first_entry(**fields):
    """Everyone has declared, and stands alone."""
    return REFEREE.write(None, Declarations(tuple(signed_by(name, **fields) for name in NAMES)))


def after_shift(entry, name):
    """Return the entry in which the operator has made its best shift."""
    shift = REFEREE.look(state_of(entry), name, ())
    signature = identity_of(name).sign(shift.statement(entry.hash))
    return REFEREE.write(entry, replace(shift, signature=signature))


def state_of(entry):
    return read_record(entry).state


def heartbeat(sent_at=0.0, **fields):
    quiet = Heartbeat(
        stamp=HeartbeatId(1, sent_at),
        length=0,
        hash=VOTERS.cluster,
        complete=0,
        granted=0,
        content=False,
        safe=False,
        echoes={},
        vouches=(),
        statements={},
        waiting=None,
        events=0,
        answers={},
        nonces=(),
        counters=Counters(),
        confirms={},
        needs=0,
        progress=Progress(0, 0, 0, 0, 0, 0),
        wall_time=None,
        alarms=(),
    )
    return replace(quiet, **fields)
