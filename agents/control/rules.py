"""A station controller's rules, as a state machine with no I/O.

Commands, answers from the radios and the time go in. After each input, and at `wake_at`, the
runtime calls `step` and performs the effects in order. The controller is in one of three states:

    starting    No command has arrived yet. Radios that the last command before the restart had
                off are left alone, but none is put to sleep. This lasts while that command is
                valid, and for `START_S` at least unless the broker fails.
    following   The newest command is valid. The radios that it wants on are woken first, and the
                others sleep once each of those is serving or down.
    all on      That command has expired or is a fail-safe, or the controller is stopping.

One call to the radios is under way at a time. A call that holds up a radio which has to wake is
cancelled after `URGENT_S`, so a hung management system delays the wake-up by no more than that.

A report carries the number of the command that was in force when its call began. While calls fail,
that number stands still, so the agent soon stops trusting the states that come with it.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from agents.control.commands import open_command
from agents.control.effects import Call, CancelCall, Effect, LastCommand, LogLine
from agents.control.names import radio_names, station_states, told_to_sleep
from agents.control.supervision import SupervisedRadio, wake_limit
from agents.rules.effects import Send
from agents.rules.identity import Identity
from agents.rules.messages import CODEC, RadioReport, radios_topic
from broker.envelope import GUEST, RefusedError, Sealer
from shared.commands import RadioState, StationCommand

DEFAULT_CALL_S = 10.0  # the time limit of a call; one that wakes has `wake_seconds` more
START_S = 2.0
URGENT_S = 1.0
REPORT_S = 0.75  # the longest time between two reports
_POLL_S = 1.0  # between calls, or a sixth of the hold if that is less
_WAKING_POLL_S = 0.25
_LAST_POLL_S = 4.0  # while calls fail
_REPEAT_S = 60.0  # until the same trouble is logged again
_CLOCK_SLACK_S = 2.0
_DOWN_TEXTS = {None: "down: left out of the answer", "down": "down: the answer says so"}
_RECOVERED = "serving again"


@dataclass
class _OpenCall:
    call: Call
    command: tuple[int, int]
    began_at: float
    limit_s: float
    urgent_at: float = math.inf  # when it must make way for a wake-up


class Controller:
    """Brings one operator's radios to the state that its agent commands, and reports on them."""

    def __init__(
        self,
        identity: Identity,
        last: LastCommand | None,
        now: float,
        unix_time: float,
        call_seconds: float = DEFAULT_CALL_S,
    ) -> None:
        self._call_seconds = call_seconds
        self._effects: list[Effect] = []
        self._logged_at: dict[str, float] = {}
        self._radios: dict[str, SupervisedRadio] = {}
        self._asleep: frozenset[str] = frozenset()
        self._mode: Literal["starting", "following", "all on"] = "starting"
        self._number = (0, 0)  # of the newest command
        self._answered_number = (0, 0)  # of the command behind the newest full answer
        self._valid_until = now
        self._open: _OpenCall | None = None
        self._call_at, self._failures, self._has_called = now, 0, False
        self._report: RadioReport | None = None
        self._report_at = math.inf
        self._stop_by = math.inf
        self.has_stopped = False
        if last and last.cluster == identity.voters.cluster:
            self._number = last.number
            self._valid_until += min(last.expires_at - unix_time, identity.hold_seconds)
            for name in sorted(last.asleep):
                self._radios[name] = SupervisedRadio(may_be_falling_asleep=True)
        else:
            last = None
        self._start_by = now + START_S
        self._identity = identity
        self.adopt(identity)
        self._want_asleep(last.asleep if last else frozenset(self._radios), now)

    def adopt(self, identity: Identity) -> None:
        """Work from now on with this key, hold, time to wake and list of stations.

        The command in force stands, so nothing is switched until the next one arrives.
        """
        key = identity.key
        if key.public != self._identity.key.public:
            # An agent that replaces a lost key has lost its count too. No old command fits the key.
            self._number = (0, 0)
        self._identity = identity
        self._sealer = Sealer(CODEC, identity.voters.cluster, GUEST + key.public, key)
        self._list(identity.model.all_on_commands(identity.traffic.schedule))

    @property
    def wake_at(self) -> float:
        """The time by which `step` must be called again."""
        call_at = self._call_at
        if self._open:
            call_at = min(self._open.began_at + self._open.limit_s, self._open.urgent_at)
        return min(call_at, self._report_at, self._expires_at, self._stop_by)

    @property
    def not_woken(self) -> list[str]:
        """The radios that may be asleep, and have taken no order to wake."""
        return [name for name, radio in self._radios.items() if radio.may_be_asleep]

    def receive(self, data: bytes, now: float, unix_time: float) -> None:
        """Take a message from the operator's stations topic."""
        if self._is_stopping:
            return
        try:
            envelope = open_command(data, self._identity.voters, self._identity.name, self._number)
        except RefusedError as error:
            self._log_trouble(f"refused a command: {error.reason}", now)
            return
        command, hold_s = envelope.body, self._identity.hold_seconds
        life_s = command.expires_at - unix_time
        if not -_CLOCK_SLACK_S < life_s < hold_s + _CLOCK_SLACK_S:
            self._log_trouble("a command came late, or the agent's clock differs from this", now)
        life_s = min(life_s, hold_s)
        self._number, self._valid_until = (envelope.life, envelope.sequence), now + life_s
        self._list(command.stations)
        if command.fail_safe or life_s <= 0:
            self._switch_all_on("the agent fails safe", now)
        else:
            if self._mode != "following":
                self._mode, self._call_at = "following", now
                self._effects.append(LogLine("info", "following the agent's commands"))
            self._want_asleep(told_to_sleep(command.stations), now)
        self._store(unix_time + life_s)

    def broker_failed(self) -> None:
        """Stop waiting for a first command. One that is still valid stays in force."""
        self._start_by = -math.inf

    def stop(self, now: float) -> None:
        """Wake everything. `has_stopped` is set once that is under way, or has taken too long."""
        self._stop_by = now + URGENT_S + self._call_seconds + self._identity.wake_seconds
        self._switch_all_on("stopping", now)
        if self._open:
            self._open.urgent_at = min(self._open.urgent_at, now + URGENT_S)
        self._store(0.0)

    def answered(self, states: Mapping[str, RadioState], now: float) -> None:
        """Take the answer to the call that is under way."""
        ended = self._end_call(now)
        if self._failures:
            self._effects.append(LogLine("info", "the radios answer again"))
        self._failures = 0
        for name in ended.call.wake:
            self._radios[name].wake_was_taken()
        # The answer to an order may be about the radios in that order alone, and a program may
        # learn of a radio only from its first order.
        owed = {*ended.call.wake, *ended.call.sleep}
        owed = owed or {name for name, radio in self._radios.items() if radio.seen}
        covered = [name for name in self._radios if name in states or name in owed]
        self._observe(covered, states, ended.began_at)
        if len(covered) == len(self._radios):
            self._answered_number = ended.command
        self._update_report(now)
        self._forget_unlisted()
        self._call_at = ended.began_at + self._poll_s(now)

    def failed(self, cause: str, now: float) -> None:
        """Note that the call under way brought no answer. It may still have switched radios."""
        ended = self._end_call(now)
        self._log_trouble(f"no answer from the radios: {cause}", now, "error")
        self._failures += 1
        self._observe(self._radios, None, ended.began_at)
        self._update_report(now)
        pause_s = min(_WAKING_POLL_S * 2 ** min(self._failures, 8), _LAST_POLL_S)
        self._call_at = now if ended.urgent_at < math.inf else now + pause_s

    def step(self, now: float) -> list[Effect]:
        """Do what is due, and return every effect since the last step."""
        if now >= self._expires_at:
            self._switch_all_on("no valid command", now)
        if self._open and now >= self._open.began_at + self._open.limit_s:
            self._effects.append(CancelCall())
            self.failed(f"the time limit of {self._open.limit_s:g} s has passed", now)
        elif self._open and now >= self._open.urgent_at:
            text = "cancelled a slow call, since radios have to wake"
            self._effects += [CancelCall(), LogLine("warning", text)]
            self._open, self._call_at = None, now
        if self._is_stopping and (now >= self._stop_by or not self.not_woken):
            self.has_stopped = True
        elif not self._open and now >= self._call_at:
            self._begin_call(now)
        if self._report and now >= self._report_at:
            self._report_at = now + REPORT_S
            topic = radios_topic(self._identity.name)
            self._effects.append(Send(topic, self._sealer.seal(self._report)))
        effects, self._effects = self._effects, []
        return effects

    @property
    def _is_stopping(self) -> bool:
        return self._stop_by < math.inf

    @property
    def _expires_at(self) -> float:
        if self._mode == "starting":
            return max(self._valid_until, self._start_by)
        return self._valid_until if self._mode == "following" else math.inf

    def _list(self, stations: Iterable[StationCommand]) -> None:
        self._names = radio_names(stations)
        for name in self._names.values():
            if name not in self._radios:
                self._radios[name] = SupervisedRadio()

    def _forget_unlisted(self) -> None:
        """Drop the radios that commands no longer list, but leave none of them asleep."""
        for name in self._radios.keys() - self._names.values():
            if self._radios[name].down or not self._radios[name].may_be_asleep:
                del self._radios[name]

    def _switch_all_on(self, why: str, now: float) -> None:
        if self._mode != "all on" or self._is_stopping:
            self._mode, self._call_at = "all on", now
            self._effects.append(LogLine("warning", f"{why}; every radio is to be on"))
            for radio in self._radios.values():
                radio.end_back_off()
        self._want_asleep(frozenset(), now)

    def _want_asleep(self, asleep: frozenset[str], now: float) -> None:
        if asleep != self._asleep:
            self._call_at = now
        if self._open and self._asleep - asleep:
            self._open.urgent_at = min(self._open.urgent_at, now + URGENT_S)
        self._asleep = asleep
        for name, radio in self._radios.items():
            radio.command(on=name not in asleep)

    def _store(self, expires_at: float) -> None:
        cluster = self._identity.voters.cluster
        self._effects.append(LastCommand(cluster, self._number, expires_at, self._asleep))

    def _next_call(self, now: float) -> Call:
        radios = self._radios
        wake = [name for name, radio in radios.items() if radio.is_due_to_wake(now)]
        if not self._has_called and self._mode != "all on":
            return Call()  # Most radios will be as they should be already.
        if working := tuple(name for name in wake if not radios[name].down):
            return Call(wake=working)
        is_ready = not self._failures and not any(each.is_awaited for each in radios.values())
        if self._mode == "following" and is_ready:
            sleep = tuple(name for name, radio in radios.items() if radio.is_due_to_sleep(now))
            if sleep:
                return Call(sleep=sleep)
        # Radios that are down get a call of their own, so that they cannot fail the others' orders.
        return Call(wake=tuple(wake))

    def _begin_call(self, now: float) -> None:
        call, wake_s = self._next_call(now), self._identity.wake_seconds
        for name in call.wake:
            self._radios[name].begin_wake(now + wake_limit(wake_s))
        for name in call.sleep:
            self._radios[name].begin_sleep()
        limit_s = self._call_seconds + (wake_s if call.wake else 0)
        self._open, self._has_called = _OpenCall(call, self._number, now, limit_s), True
        self._effects.append(call)

    def _end_call(self, now: float) -> _OpenCall:
        """Close the call. Its orders are repeated after a wait, unless they no longer stand."""
        assert self._open, "no call is under way"
        ended, self._open = self._open, None
        for name in (*ended.call.wake, *self._asleep.intersection(ended.call.sleep)):
            self._radios[name].back_off(now)
        return ended

    def _observe(
        self, names: Iterable[str], states: Mapping[str, RadioState] | None, asked_at: float
    ) -> None:
        """Tell these radios of an answer, or the lack of one, and log which failed or recovered."""
        limit_s = wake_limit(self._identity.wake_seconds)
        changes: dict[str, list[str]] = {}
        for name in names:
            radio = self._radios[name]
            was_down, text = radio.down, f"down: not serving {limit_s:g} s after the order to wake"
            if states is None:
                radio.observe_nothing(asked_at)
            else:
                radio.observe(states.get(name, "down"), asked_at, limit_s)
                text = _DOWN_TEXTS.get(states.get(name), text)
            if radio.down != was_down:
                changes.setdefault(text if radio.down else _RECOVERED, []).append(name)
        for text, radios in changes.items():
            self._effects.append(
                LogLine("info" if text == _RECOVERED else "warning", text, tuple(radios))
            )

    def _update_report(self, now: float) -> None:
        states = {name: radio.state for name, radio in self._radios.items()}
        report = RadioReport(self._answered_number, station_states(self._names, states))
        if report != self._report:
            self._report, self._report_at = report, now

    def _poll_s(self, now: float) -> float:
        """Return the time from the start of an answered call to that of the next."""
        if self._next_call(now) != Call():
            return 0.0
        if any(radio.is_awaited for radio in self._radios.values()):
            return _WAKING_POLL_S
        return min(_POLL_S, self._identity.hold_seconds / 6)

    def _log_trouble(
        self, text: str, now: float, level: Literal["warning", "error"] = "warning"
    ) -> None:
        self._logged_at = {t: at for t, at in self._logged_at.items() if now < at + _REPEAT_S}
        if text not in self._logged_at:
            self._logged_at[text] = now
            self._effects.append(LogLine(level, text))
