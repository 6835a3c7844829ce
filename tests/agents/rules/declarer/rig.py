"""A declarer with a disk and a clock, and small operators for it to speak for."""

from dataclasses import replace
from itertools import count

from agents.ledger.entries import Signed
from agents.rules.declarer import Declarer
from agents.rules.identity import Identity, StoredState, Traffic
from agents.rules.messages import Event, Measured, Measurements, Order
from agents.rules.outbox import Outbox
from broker.signing import Voters
from shared.clock import Clock
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network
from shared.network_model.schedule import CellSchedule, NetworkSchedule, StationSchedule


def identity_of(traffic, **settings):
    return Identity("a", None, Voters("cluster", {"a": ""}), (), traffic, **settings)


def first_of(timeline):
    return identity_of(Traffic(timeline.clock, timeline.schedules[0]), model=timeline.model)


def sectors(size=3, **settings):
    """Sectors s0, s1... have a low and a high cell. The first two share the site "mast"."""
    stations = tuple(
        StationSchedule(
            f"s{s}", 0, 0, (CellSchedule(f"low{s}", 0), CellSchedule(f"high{s}", 0)), site
        )
        for s, site in enumerate(["mast"] * 2 + [""] * (size - 2))
    )
    schedule = NetworkSchedule("a", stations, ((0.1, 0.2),), ((True,),), 0.01, (0.2,))
    model = NetworkModel(Network(("a",), ()))
    return identity_of(Traffic(Clock(1, 2), schedule), model=model, **settings)


class Rig:
    def __init__(self, identity, now=1000.0, slot=0):
        self.identity, self.now, self._slot = identity, now, slot
        self.declared, self.notes, self.writes = None, {}, 0
        self._outbox, self._ids = Outbox(None), count()
        self.restart()

    @property
    def operator(self):
        return self.declared.operator

    def restart(self, **settings):
        self.identity = replace(self.identity, **settings)
        stored = StoredState(None, None, self.declared, notes=self.notes)
        parts = self._slot, self._submit, self._outbox, self.now
        self.declarer = Declarer(self.identity, stored, *parts)

    def inject(self, changes, slot=None):
        """Return why the event is rejected, or nothing."""
        event = Event(str(next(self._ids)), {})
        self.declarer.obey(event, Order(self.declared.events, slot, changes))
        return self.declarer.heartbeat_part(self.now)["answers"][event.id]

    def feed(self, loads, stale_at=2000.0, sent_at=None, stop=False):
        self.wait_until(self.now + 1)
        measured = {key: Measured(load, stale_at) for key, load in loads.items()}
        self.declarer.on_measurements(Measurements(sent_at or self.now, 900.0, measured, stop))
        for note in self._outbox.take():
            self.notes[note.name] = note.text
            self.writes += 1

    def wait_until(self, unix_time):
        self.now = unix_time
        self.declarer.advance(unix_time)

    def _submit(self, declaration):
        self.declared = declaration
        return Signed(declaration, "")
