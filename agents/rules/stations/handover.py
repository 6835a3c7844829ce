"""Make before break: wake a station at once, and let it sleep only on its hosts' confirmations.

An operator is a *host* when its stations run in its coalition's plan, and a *guest* of every other
member whose stations do.

As a guest, it relies on one entry, its *basis*: every station that runs in that entry's plan for
its coalition is confirmed awake. With no basis, all its own stations are on. Its heartbeats state
the earliest position that it still `needs`.

As a host, it *confirms* an entry once its stations for that entry are awake. It then *holds* them
on until each guest says that it needs the entry no more, or has had time to wake its own stations.

Where stations have cells, all of this holds cell by cell. A plan's stations are awake only when
each cell that it runs is, and a cell sleeps only when no plan that is relied on runs it.

None of this rests on a quorum, whose statements a lying member could tip.
"""

import math
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from agents.rules.messages import Confirmations
from agents.rules.stations.duties import Duty, commands_for, running_radios
from agents.rules.stations.wake_tracker import WakeTracker
from broker.presence import LOST_S
from shared.commands import StationCommand

MayConfirm = Callable[[str, str], bool]


@dataclass(eq=False)
class _LivePlan:
    """An entry's plan while it matters: it is the newest, the basis, or held for a guest."""

    duty: Duty
    confirmed: dict[str, float]  # by host: until when its confirmation counts
    held: dict[str, float] = field(default_factory=dict)  # by guest: until when it is held

    @property
    def confirmed_until(self) -> float:
        return min(self.confirmed.values(), default=math.inf)


class Handover:
    """Moves one operator's stations from plan to plan without leaving any user uncovered."""

    def __init__(
        self,
        name: str,
        everything: Sequence[StationCommand],
        wake_seconds: float,
        wake_tracker: WakeTracker,
        may_confirm: MayConfirm,
    ) -> None:
        """`everything` holds the commands that run all the operator's stations and cells."""
        self._name = name
        self._may_confirm = may_confirm
        self._everything = everything
        self._all_radios = running_radios(everything)
        self._wake_seconds = wake_seconds
        self._wake_tracker = wake_tracker
        self._plans: list[_LivePlan] = []  # the newest entry's first
        self._basis: _LivePlan | None = None
        self._guests: dict[str, tuple[int, float]] = {}  # what each needs, and when it said so
        self._awake_at = math.inf  # of the stations that the newest plan is waiting for
        self._commands: tuple[StationCommand, ...] = ()
        self._commands_key: tuple[bool, list[_LivePlan]] | None = None  # what they were made from
        self.needs = 0

    def add(self, duty: Duty) -> None:
        """Take in this operator's duty under a newly committed entry."""
        self._plans.insert(0, _LivePlan(duty, dict.fromkeys(duty.hosts, -math.inf)))

    def advance(self, now: float) -> None:
        """Choose the basis, and drop the older plans that nobody relies on."""
        if not self._plans:
            return
        newest = self._plans[0]
        if self._basis and now >= self._basis.confirmed_until:
            self._basis = None
        if self._basis is not newest:
            self._awake_at = self._wake_tracker.awake_at(newest.duty.radios)
            if now >= self._awake_at and self._may_rely_on(newest, now):
                self._basis = newest
        if self._basis:
            self.needs = self._basis.duty.position
        elif now >= self._wake_tracker.awake_at(self._all_radios):
            self.needs = newest.duty.position
        if len(self._plans) > 1:
            self._plans[1:] = [plan for plan in self._plans[1:] if self._is_relied_on(plan, now)]

    def _is_relied_on(self, plan: _LivePlan, now: float) -> bool:
        return plan is self._basis or any(now < until for until in plan.held.values())

    @property
    def timers(self) -> list[float]:
        timers = [self._awake_at, self.covered_until]
        for plan in self._plans[1:]:
            timers += plan.held.values()
        return timers

    def commands(self, *, fail_safe: bool) -> tuple[StationCommand, ...]:
        """Return each station's command: on if any live plan needs it, or if there is no basis."""
        all_on = fail_safe or not self._basis
        if self._commands_key != (all_on, self._plans):
            self._commands_key = all_on, list(self._plans)
            duties = [plan.duty for plan in self._plans]
            self._commands = commands_for(self._everything, duties, all_on=all_on)
        return self._commands

    # As a guest.

    def on_confirmations(self, host: str, entry_hashes: Collection[str], until: float) -> None:
        for plan in self._plans:
            if host in plan.confirmed and plan.duty.hash in entry_hashes:
                plan.confirmed[host] = max(plan.confirmed[host], until)

    def _may_rely_on(self, plan: _LivePlan, now: float) -> bool:
        # Hosts allow for the time to wake that the entry declares, so that must be long enough.
        declares_enough = plan.duty.wake_seconds.get(self._name, 0) >= self._wake_seconds
        return declares_enough and now < plan.confirmed_until

    @property
    def wanted(self) -> dict[str, tuple[str, ...]]:
        duties = [plan.duty for plan in (*self._plans[:1], self._basis) if plan]
        return {duty.hash: duty.hosts for duty in duties if duty.hosts}

    @property
    def basis_hash(self) -> str:
        return self._basis.duty.hash if self._basis else ""

    @property
    def covered_until(self) -> float:
        """When the basis's confirmations run out, and so a command to sleep must expire."""
        return self._basis.confirmed_until if self._basis else math.inf

    # As a host.

    def on_needs(self, guest: str, needs: int, now: float) -> None:
        """Release the plans before the position that a guest's newest heartbeat needs."""
        self._guests[guest] = needs, now
        for plan in self._plans:
            if needs > plan.duty.position:
                plan.held.pop(guest, None)

    def confirmable(self, now: float) -> Confirmations:
        """Return what `confirm` would confirm, but hold nothing."""
        confirms: Confirmations = {}
        for plan, guest in self._promises(now):
            confirms[guest] = (*confirms.get(guest, ()), plan.duty.hash)
        return confirms

    def confirm(self, now: float) -> Confirmations:
        """Return the confirmations for a heartbeat.

        Their stations then stay on until each guest releases them or times out. The time runs from
        the guest's newest heartbeat, since that is the one which the confirmation echoes.
        """
        for plan, guest in self._promises(now):
            plan.held[guest] = self._guests[guest][1] + LOST_S + plan.duty.wake_seconds[guest]
        return self.confirmable(now)

    def _promises(self, now: float) -> list[tuple[_LivePlan, str]]:
        return [
            (plan, guest)
            for plan in self._confirmable(now)
            for guest, (needs, _) in self._guests.items()
            if guest in plan.duty.wake_seconds
            and needs <= plan.duty.position
            and self._may_confirm(guest, plan.duty.hash)
        ]

    def _confirmable(self, now: float) -> list[_LivePlan]:
        """Return the newest plan and those that guests need, if their stations are awake."""
        ready = []
        for plan in self._plans:
            duty = plan.duty
            is_host = duty.hash and duty.stations and len(duty.wake_seconds) > 1
            if not is_host or not (plan is self._plans[0] or self._is_needed(duty.position)):
                continue
            if now >= self._wake_tracker.awake_at(duty.radios):
                ready.append(plan)
        return ready

    def _is_needed(self, position: int) -> bool:
        return any(needs == position for needs, _ in self._guests.values())

    def hold_everything(self, wake_seconds: Mapping[str, float], now: float) -> None:
        """Hold every cell for every member, for as long as a forgotten confirmation can last."""
        if not self._plans:
            return
        everything = {each.name: each for each in self._everything}
        # With no hash it is never confirmed, and no guest can move past this position.
        duty = replace(self._plans[0].duty, position=sys.maxsize, hash="", stations=everything)
        held = {guest: now + LOST_S + wake for guest, wake in wake_seconds.items()}
        held.pop(self._name, None)
        self._plans.append(_LivePlan(duty, {}, held))
