"""A controller's rules on a bench: a clock, an agent's key and radios that the test moves."""

from dataclasses import replace

from agents.control.effects import Call, CancelCall, LastCommand, LogLine
from agents.control.rules import Controller
from agents.rules.effects import Send
from agents.rules.messages import CODEC, COMMAND_FORMAT, Command
from broker.envelope import GUEST, Opener, Sealer
from shared.commands import StationCommand

EPOCH = 1_800_000_000.0
TICK_S = 1 / 16
STATIONS = ("s1", "s2", "s3")


class ThreeStations:
    """As much of a model as a controller reads."""

    def all_on_commands(self, schedule):
        return tuple(StationCommand(name, True) for name in STATIONS)


class Bench:
    """Radios take 2 s to wake. `stuck` overrides a state, and `trouble` is "hang" or "fail"."""

    def __init__(self, identity):
        self.use(replace(identity, model=ThreeStations(), wake_seconds=2.0, hold_seconds=30.0))
        self.now, self.last, self.trouble = 0.0, None, None
        self.serves_at = dict.fromkeys(STATIONS, 0.0)  # None while asleep
        self.stuck, self.orders, self.reports, self.log = {}, [], [], []
        self.restart()

    def use(self, identity, life=1):
        """Play the agent with this identity."""
        self.identity = identity
        self.sealer = Sealer(CODEC, identity.voters.cluster, identity.name, identity.key, life)
        self._opener = Opener(CODEC, identity.voters, [identity.key.public])

    def restart(self):
        self.rules = Controller(self.identity, self.last, self.now, EPOCH + self.now)
        self._pending = None

    def sealed(self, *asleep, life_s=None, fail_safe=False, stations=None):
        stations = stations or tuple(StationCommand(n, n not in asleep) for n in STATIONS)
        expires_at = EPOCH + self.now + (self.identity.hold_seconds if life_s is None else life_s)
        return self.sealer.seal(Command(1, fail_safe, expires_at, stations), COMMAND_FORMAT)

    def deliver(self, data):
        self.rules.receive(data, self.now, EPOCH + self.now)
        self._step()

    def command(self, *asleep, **options):
        self.deliver(self.sealed(*asleep, **options))

    def run(self, seconds):
        """Pass the time. The rules are stepped only after an input, or when they asked for it."""
        for _ in range(round(seconds / TICK_S)):
            self.now += TICK_S
            if self._pending and self.trouble != "hang":
                self._answer()
                self._step()
            elif self.now >= self.rules.wake_at:
                self._step()

    def state(self, name):
        if name in self.stuck:
            return self.stuck[name]
        if self.serves_at[name] is None:
            return "asleep"
        return "serving" if self.now >= self.serves_at[name] else "waking"

    @property
    def asleep(self):
        return {name for name in self.serves_at if self.state(name) == "asleep"}

    @property
    def reported(self):
        return {each.name: each.state for each in self.reports[-1][1].stations}

    def times_of(self, call):
        return [at for at, each in self.orders if each == call]

    def _answer(self):
        call, self._pending = self._pending, None
        if self.trouble == "fail":
            self.rules.failed("it broke", self.now)
            return
        for name in call.wake:
            if self.serves_at[name] is None:
                self.serves_at[name] = self.now + 2
        self.serves_at |= dict.fromkeys(call.sleep)
        states = {name: self.state(name) for name in self.serves_at}
        self.rules.answered({name: state for name, state in states.items() if state}, self.now)

    def _step(self):
        for effect in self.rules.step(self.now):
            match effect:
                case Call():
                    assert not self._pending, "two calls at once"
                    self._pending = effect
                    self.orders += [(self.now, effect)] if effect != Call() else []
                case CancelCall():
                    self._pending = None
                case LastCommand():
                    self.last = effect
                case LogLine(_, text, radios):
                    self.log.append(" ".join([text, *radios]))
                case Send(topic, data):
                    envelope = self._opener.open(data)
                    assert topic == f"radios/{self.identity.name}"
                    assert envelope.sender == GUEST + self.identity.key.public
                    self.reports.append((self.now, envelope.body))
