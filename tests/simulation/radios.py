"""Radios that wake slowly and fail, and the real controller's rules, which switch them."""

import math

from agents.control.effects import Call, CancelCall, LastCommand
from agents.control.names import radio_names
from agents.control.rules import Controller
from agents.rules.effects import Send
from tests.simulation.controller import station_of


class Radios:
    """One operator's radios as they really are. A station fails with all its cells."""

    def __init__(self, node):
        self._node, self._world = node, node.world
        self.slowness = (0.5, 1, 1, 2)  # a waking takes one of these times `wake_seconds`
        self.failure_chance = 0  # of each waking of a station
        self._radios, self._coverage = {}, {}
        self._serving_at = {}  # infinity if asleep
        self._broken = {}  # by station: what it shows, "down" or "waking" without end
        self._excused = set()
        self.build()

    def build(self):
        """Add the radios that the operator has now and did not have before. They are serving."""
        node = self._node
        everything = node.roster.model.all_on_commands(node.traffic.schedule)
        radios = {n: r if r[1:] else r[0] for r, n in radio_names(everything).items()}
        self._radios |= radios
        # A station does what its coverage cell does.
        self._coverage |= {station_of(radio): radio for radio in reversed(radios.values())}
        self._serving_at = dict.fromkeys(radios.values(), -math.inf) | self._serving_at

    def state(self, radio):
        if shown := self._broken.get(station_of(radio)):
            return shown
        serving_at = self._serving_at[self._coverage.get(radio, radio)]
        if serving_at == math.inf:
            return "asleep"
        return "serving" if serving_at <= self._world.now else "waking"

    def is_excused(self, station):
        """Whether the station has failed and not served since. No plan can help that."""
        return station in self._excused

    def apply(self, wake, sleep):
        """Take an order as a management system does, and return each radio's state."""
        for name in wake:
            self._wake(self._radios[name])
        for name in sleep:
            self._serving_at[self._radios[name]] = math.inf
        if sleep:
            self._world.promises.carriage.check(self._world.now)
        self._excused = {each for each in self._excused if self.state(each) != "serving"}
        return {name: self.state(radio) for name, radio in self._radios.items()}

    def _wake(self, radio):
        world, rng, station = self._world, self._world.rng, station_of(radio)
        if self._serving_at[radio] < math.inf:
            return
        declared = self._node.wake_seconds / self._node.rate
        seconds = (declared or 0.2) * rng.choice(self.slowness)
        world.seen["slow waking"] += seconds > declared
        self._serving_at[radio] = world.now + seconds
        if radio == self._coverage[station] and rng.random() < self.failure_chance:
            world.seen["failure to wake"] += 1
            self.fail(station, rng.choice((2, 10)), rng.choice(("down", "waking")))

    def fail(self, station, seconds, shown="down"):
        world, name = self._world, self._node.name
        if station not in self._broken:
            world.note("station fails", f"{name} {station} shows {shown} for {seconds} s")
            world.promises.carriage.host_fails(name, station, world)
            self._broken[station] = shown
            self._excused.add(station)
            world.after(seconds, self._broken.pop, station)


class ControllerProcess:
    """Runs the controller's rules. Calls to the radios take time, and the process can die."""

    def __init__(self, node, lag_s=0.0):
        self._node, self._world = node, node.world
        self.radios = Radios(node)
        self.lag_s = lag_s  # the most that a call takes each way
        self.rules = None
        self._stored = self._call = self._wake_at = None
        self._world.after(0, self._start)

    def _start(self):
        now = self._world.now
        self.rules = Controller(self._node.identity(), self._stored, now, now)
        self._step()

    def follow_roster(self):
        """The controller finds the new roster in the operator's folder, after a moment."""
        self.radios.build()
        self._world.after(self._world.rng.uniform(0, 1), self._adopt)

    def _adopt(self):
        self._world.promises.unwatched_at = self._world.now
        if self.rules:
            self.rules.adopt(self._node.identity())
            self._step()

    def die(self, seconds):
        if self.rules:
            self._world.note("controller dies", self._node.name)
            self.rules = self._call = self._wake_at = None
            self._world.look_for_trouble()
            self._world.after(seconds, self._start)

    def receive(self, data):
        if self.rules:
            self.rules.receive(data, self._world.now, self._world.now)
            self._step()

    def _step(self):
        world = self._world
        for effect in self.rules.step(world.now):
            match effect:
                case Send(topic, data):
                    world.broker.publish(self._node.name, topic, data)
                case Call():
                    self._call = effect
                    self._lag(self._reach_radios, effect)
                case CancelCall():
                    self._call = None
                case LastCommand():
                    self._stored = effect
        if self.rules.wake_at != self._wake_at:
            self._wake_at = self.rules.wake_at
            world.after(max(0.0, self._wake_at - world.now) + 1e-6, self._wake, self._wake_at)

    def _wake(self, wake_at):
        if wake_at == self._wake_at:
            self._wake_at = None
            self._step()

    def _lag(self, act, *args):
        self._world.after(self._world.rng.uniform(0, self.lag_s), act, *args)

    def _reach_radios(self, call):
        if call is self._call:
            if call.wake or call.sleep:
                self._world.note("order to radios", f"{self._node.name} {call}")
            self._lag(self._answer, call, self.radios.apply(call.wake, call.sleep))

    def _answer(self, call, states):
        if call is self._call:
            self._call = None
            self.rules.answered(states, self._world.now)
            self._step()
