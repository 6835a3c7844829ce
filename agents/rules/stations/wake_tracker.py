"""Which of an operator's commands are in force, and which of its radios are awake.

A *radio* is a station, or one of the carriers that a station's command lists under `cells`. Each is
tracked on its own, since a station that has run for hours may have a cell that is still waking.

A command is in force only when the broker has sent it back, which is the command's *echo*. One that
was merely handed to the connection may still be lost, or wait in a frozen process. A radio counts
as asleep from the moment that a command to sleep is sent. It counts as awake again:

    with no controller   `wake_seconds` after the echo of a command that runs it
    with a controller    while a live report says that it is serving

A report names the command that the controller had acted on, and is live for one hold from when
that command was sent. So a report that is late or replayed counts for no longer than a true one.
"""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from agents.rules.messages import RadioReport
from broker.presence import HEARTBEAT_S
from shared.commands import RadioId, StationState

_CHANGES_KEPT = 256


class Sent(NamedTuple):
    """A command that has been published. Its first two times are on the agent's monotonic clock."""

    sequence: int  # of its message
    digest: int  # of its bytes, as a city's commands are too large to keep
    sent_at: float
    expires: float
    expires_at: float  # the same in Unix time
    fail_safe: bool

    @property
    def followed_until(self) -> float:
        """The Unix time until which it runs a plan."""
        return -math.inf if self.fail_safe else self.expires_at


class WakeTracker:
    """Follows each radio from the commands sent, their echoes and the controller's reports."""

    def __init__(
        self, radios: frozenset[RadioId], wake_seconds: float, hold_s: float, *, controlled: bool
    ) -> None:
        self._radios = radios
        self._wake_seconds, self._hold_s = wake_seconds, hold_s
        self._sent: dict[int, Sent] = {}  # by digest
        self._most_kept = _CHANGES_KEPT + hold_s / HEARTBEAT_S  # with the renewals of one hold
        self._last_sent = 0
        self._last_off = dict.fromkeys(radios, 0)  # the sequence of the last command to sleep
        self._awake_at: dict[RadioId, float] = {}
        self._answers: dict[frozenset[RadioId], float] = {}  # of `awake_at`, which each step asks
        self._reported = 0  # the sequence of the command that the newest report names
        self._working = radios  # all but those of the stations that are down
        self._controlled = controlled
        self.reported_until = -math.inf  # when the newest report lapses
        self.down: frozenset[str] = frozenset()  # by the newest report, even if that has lapsed
        self.echoed = 0  # the sequence of the newest command that has come back
        self.expires = math.inf  # of that command
        self._expires_at = math.inf
        self.commanded_until = -math.inf  # the Unix time until which an echoed plan is in force

    @property
    def is_echoed(self) -> bool:
        """Whether the newest command has come back."""
        return self.echoed == self._last_sent > 0

    def restore(self, awake: Collection[RadioId]) -> None:
        """Take in which radios were awake when the agent stopped. Nothing has put them to sleep."""
        self._awake_at = dict.fromkeys(awake, -math.inf)

    def advance(self, now: float, unix_time: float) -> None:
        """Notice an expiry by the wall clock, which controllers go by and which may run ahead."""
        if unix_time >= self._expires_at:
            self.expires = min(self.expires, now)

    def note_asleep(self, radios: Iterable[RadioId], sequence: int) -> None:
        """Take in the radios that the command with this sequence tells to sleep."""
        self._answers.clear()
        for radio in radios:
            self._last_off[radio] = sequence
            self._awake_at.pop(radio, None)

    def note_sent(self, command: Sent) -> None:
        self._sent[command.digest] = command
        if len(self._sent) > self._most_kept:
            del self._sent[next(iter(self._sent))]
        self._last_sent = command.sequence
        self._may_be_in_force(command)
        self.commanded_until = min(self.commanded_until, command.followed_until)

    def take_echo(self, data: bytes, now: float) -> bool:
        """Return whether a message is a command's echo. If so, its radios start to wake."""
        command = self._sent.get(hash(data))
        if command is None or command.sequence <= self.echoed:
            return command is not None
        self.echoed = command.sequence
        self.expires, self._expires_at = command.expires, command.expires_at
        if command.sequence == self._last_sent:
            self.commanded_until = command.followed_until
        else:
            for later in self._sent.values():
                if later.sequence > command.sequence:
                    self._may_be_in_force(later)
        if not self._controlled:
            self._answers.clear()
            for radio in self._running_since(command):
                self._awake_at.setdefault(radio, now + self._wake_seconds)
        return True

    def _may_be_in_force(self, command: Sent) -> None:
        """Allow for a command with no echo yet, which may have arrived and may expire sooner."""
        self.expires = min(self.expires, command.expires)
        self._expires_at = min(self._expires_at, command.expires_at)

    def take_report(self, sequence: int, report: RadioReport) -> bool:
        """Take in a report on the command with this sequence. Return False if it is out of date."""
        newest_first = reversed(self._sent.values())
        command = next((each for each in newest_first if each.sequence == sequence), None)
        if command is None or sequence < self._reported:
            return False
        self._controlled, self._reported = True, sequence
        self.reported_until = command.sent_at + self._hold_s
        states = {each.name: each for each in report.stations}
        running = [radio for radio in self._running_since(command) if radio[0] in states]
        self._awake_at = {r: -math.inf for r in running if _is_serving(states[r[0]], r)}
        down = {
            name for name, each in states.items() if "down" in (each.state, *each.cells.values())
        }
        self.down = frozenset(name for name in down if (name,) in self._radios)
        self._working = frozenset(radio for radio in self._radios if radio[0] not in down)
        self._answers.clear()
        return True

    def _running_since(self, command: Sent) -> list[RadioId]:
        """Return the radios that this command runs, and every later one too."""
        return [radio for radio, last_off in self._last_off.items() if last_off < command.sequence]

    def awake_at(self, radios: frozenset[RadioId]) -> float:
        """Return when all these radios are awake, or infinity if that is not known yet."""
        if radios not in self._answers:
            times = [self._awake_at.get(radio, math.inf) for radio in radios]
            self._answers[radios] = max(times, default=-math.inf)
        return self._answers[radios]

    def are_serving(self, radios: frozenset[RadioId], now: float) -> bool:
        return now >= self.awake_at(radios) and not self.lacks_report(now)

    def all_are_serving(self, now: float) -> bool:
        """Return whether every radio is serving that can."""
        return self.are_serving(self._working, now)

    def failed_stations(self, radios: frozenset[RadioId], now: float) -> set[str]:
        """Return the stations at which one of these radios has no live report that it serves.

        Before the first report since the agent started, they are neither serving nor failed.
        """
        if not self._reported or self.are_serving(radios, now):
            return set()
        return {
            radio[0] for radio in radios if self.lacks_report(now) or radio not in self._awake_at
        }

    def lacks_report(self, now: float) -> bool:
        return self._controlled and now >= self.reported_until

    def awake(self, now: float) -> frozenset[RadioId]:
        return frozenset(radio for radio, awake_at in self._awake_at.items() if now >= awake_at)


def _is_serving(station: StationState, radio: RadioId) -> bool:
    """A station serves if any of its cells does. A cell with no state has its station's."""
    if len(radio) > 1:
        return station.cells.get(radio[1], station.state) == "serving"
    return "serving" in (station.state, *station.cells.values())
