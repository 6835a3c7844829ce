"""Make before break: wake a station at once, and let it sleep only on its hosts' confirmations.

An operator is a *host* when its stations run in its coalition's plan, and a *guest* of every other
member whose stations do.

As a guest, it relies on one entry, its *basis*: every station that runs in that entry's plan for
its coalition is confirmed awake. With no basis, all its own stations are on, and its *former* basis
carries their users until they are awake. Its heartbeats state the earliest position that it still
`needs`.

As a host, it *confirms* an entry once a command lists that entry's guests and its stations are
awake. It then *holds* them on until each guest says that it needs the entry no more, or has had
time to wake its own stations.

If some of them stop serving, the host confirms the entry no longer, and names the stations that
they carried as *stranded*. Only those wake, for as long as the last confirmation lasts, which is
usually until the next plan. If it cannot name them, or its command or its controller's report has
run out, it *withdraws* the entry, which ends its confirmations at once.

Where stations have cells, all of this holds cell by cell. A plan's stations are awake only when
each cell that it runs is, and a cell sleeps only when no plan that is relied on runs it.

Confirmations outlive their roster. When it ends, an operator relies on no plan and confirms none,
but holds what it has confirmed, also under the successor and for a guest that is no member there.

None of this rests on a quorum, whose statements a lying member could tip.
"""

import math
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agents.rules.identity import Identity
from agents.rules.messages import MAX_WITHDRAWALS, Confirmations
from agents.rules.stations.duties import Duty, commands_for
from agents.rules.stations.wake_tracker import WakeTracker
from broker.presence import DRIFT
from shared.commands import StationCommand

MayConfirm = Callable[[str, str], bool]
"""Says whether a guest may be given a confirmation of an entry, by its hash."""


class Losses(NamedTuple):
    withdraws: tuple[str, ...]  # entries, by hash
    stranded: dict[str, tuple[str, ...]]  # stations, by guest


class KeptPlan(NamedTuple):
    duty: Duty
    guests: tuple[str, ...]  # for whom it is held
    is_own: bool  # it is the basis, or the former one


class KeptPlans(NamedTuple):
    """What a hand-over must still know after a restart."""

    plans: tuple[KeptPlan, ...]
    has_basis: bool
    needs: int

    @property
    def reliances(self) -> set[tuple[Duty, str]]:
        """Each plan with each guest that relies on it, or with "" for the operator itself."""
        own = {(plan.duty, "") for plan in self.plans if plan.is_own}
        return own | {(plan.duty, guest) for plan in self.plans for guest in plan.guests}

    def outlived(self, everything: Sequence[StationCommand], ending: int) -> "KeptPlans":
        """Return what is left of the plans after the roster's ending, at this position."""
        # An ending that was signed offline may come before the entries of these plans.
        last = max(0, ending - 1)
        plans = (plan._replace(duty=plan.duty.outlived(everything, last)) for plan in self.plans)
        return KeptPlans(tuple(plans), False, min(self.needs, last))


@dataclass(eq=False)
class _LivePlan:
    """An entry's plan while it matters: it is the newest, or the operator or a guest needs it."""

    duty: Duty
    confirmed: dict[str, float]  # by host: until when its confirmation counts
    held: dict[str, float] = field(default_factory=dict)  # by guest: until when it is held
    stranded: dict[str, frozenset[str]] = field(default_factory=dict)  # own stations, by host
    listed_in: float = math.inf  # the sequence from which every command lists its guests

    @property
    def confirmed_until(self) -> float:
        return min(self.confirmed.values(), default=math.inf)


class Handover:
    """Moves one operator's stations from plan to plan without leaving any user uncovered."""

    def __init__(
        self,
        identity: Identity,
        everything: Sequence[StationCommand],
        wake_tracker: WakeTracker,
        may_confirm: MayConfirm,
    ) -> None:
        """`everything` holds the commands that run all the operator's stations and cells."""
        self._name = identity.name
        self._wake_seconds = identity.wake_seconds
        self._hold_s = identity.hold_seconds
        self._everything = everything
        self._wake_tracker = wake_tracker
        self._may_confirm = may_confirm
        self._plans: list[_LivePlan] = []  # the newest entry's first
        self._basis: _LivePlan | None = None
        self._former: _LivePlan | None = None
        self._guests: dict[str, tuple[int, float]] = {}  # what each needs, and when it said so
        self._awake_at = math.inf  # of the stations that the newest plan is waiting for
        self._commands: tuple[StationCommand, ...] = ()
        self._commands_key: tuple[bool, list[_LivePlan]] | None = None  # what they were made from
        self.needs = 0
        self.is_retiring = False  # from hosting: it confirms nothing, and withdraws what it has

    def add(self, duty: Duty) -> None:
        """Take in this operator's duty under a newly committed entry."""
        plan = next((each for each in self._plans if each.duty.hash == duty.hash), None)
        plan = plan or _LivePlan(duty, dict.fromkeys(duty.hosts, -math.inf))
        self._plans = [plan, *(each for each in self._plans if each is not plan)]

    def end(self, position: int) -> None:
        """Take in that the entry at this position has ended the roster, and with it every plan."""
        self._basis, self._former = None, self._basis or self._former
        self._plans.insert(0, _LivePlan(Duty(position, "", {}, (), {}), {}))

    def advance(self, now: float, *, is_current: bool) -> list[str]:
        """Choose the basis, drop the plans that nobody relies on, and return who has just failed.

        The newest entry is relied on only if it `is_current`, and not a leftover of a power cut.
        """
        if not self._plans:
            return []
        newest, failed = self._plans[0], self._failed_members(now)
        if failed:
            self._basis, self._former = None, self._basis
        if self._basis is not newest and is_current:
            self._awake_at = self._wake_tracker.awake_at(newest.duty.radios)
            if self._is_ready(newest, now) and self._may_rely_on(newest, now):
                self._basis, self._former = newest, None
        if self._basis:
            self.needs = self._basis.duty.position
        elif self._wake_tracker.all_are_serving(now):
            self._former, self.needs = None, newest.duty.position
        if len(self._plans) > 1:
            self._plans[1:] = [plan for plan in self._plans[1:] if self._is_relied_on(plan, now)]
        return failed

    def _is_relied_on(self, plan: _LivePlan, now: float) -> bool:
        is_own = plan is self._basis or plan is self._former
        return is_own or any(now < until for until in plan.held.values())

    def _is_ready(self, plan: _LivePlan, now: float) -> bool:
        """Return whether a command in force lists the plan's guests, on radios that are serving."""
        tracker = self._wake_tracker
        is_listed = tracker.echoed >= plan.listed_in and now < tracker.expires
        return is_listed and tracker.are_serving(plan.duty.radios, now)

    @property
    def newest(self) -> Duty | None:
        return self._plans[0].duty if self._plans else None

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

    def note_listed(self, sequence: int) -> None:
        """Take in that the published commands have met every live plan since this sequence."""
        for plan in self._plans:
            plan.listed_in = min(plan.listed_in, sequence)

    # As a guest.

    def on_confirmations(self, host: str, entry_hashes: Collection[str], until: float) -> None:
        for plan in self._plans:
            if host in plan.confirmed and plan.duty.hash in entry_hashes:
                plan.confirmed[host] = max(plan.confirmed[host], until)
                plan.stranded.pop(host, None)

    def on_stranded(self, host: str, stations: Collection[str]) -> None:
        """Wake these stations under each plan, until the host confirms that plan again."""
        own = frozenset(each.name for each in self._everything if each.name in stations)
        for plan in self._plans:
            if host in plan.confirmed:
                plan.stranded[host] = own.union(plan.stranded.get(host, ()))

    def own_stranded(self, now: float) -> frozenset[str]:
        """Return this operator's stations that the basis puts on a station which has failed."""
        if not self._basis:
            return frozenset()
        carried = self._stranded_under(self._basis, now) or ()
        own = frozenset(station for owner, station in carried if owner == self._name)
        return own.union(*self._basis.stranded.values())

    def on_withdrawals(self, host: str, entry_hashes: Collection[str]) -> None:
        for plan in self._plans:
            if host in plan.confirmed and plan.duty.hash in entry_hashes:
                plan.confirmed[host] = -math.inf

    def _may_rely_on(self, plan: _LivePlan, now: float) -> bool:
        # Hosts allow for the time to wake that the entry declares, so that must be long enough.
        declares_enough = plan.duty.wake_seconds.get(self._name, 0) >= self._wake_seconds
        return declares_enough and now < plan.confirmed_until

    def _failed_members(self, now: float) -> list[str]:
        """Return the members whose stations in the basis can no longer be counted on."""
        if not self._basis:
            return []
        if self._stranded_under(self._basis, now) is None:
            return [self._name]
        return [host for host, until in self._basis.confirmed.items() if now >= until]

    @property
    def wanted(self) -> dict[str, tuple[str, ...]]:
        duties = [plan.duty for plan in (*self._plans[:1], self._basis, self._former) if plan]
        return {duty.hash: duty.hosts for duty in duties if duty.hosts}

    @property
    def basis(self) -> Duty | None:
        return self._basis.duty if self._basis else None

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
            elif needs == plan.duty.position and now < plan.held.get(guest, now):
                self._hold(plan, guest, now)  # It may be slow to wake, and no longer confirmed.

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
            self._hold(plan, guest, self._guests[guest][1])
        return self.confirmable(now)

    def losses(self, now: float) -> Losses:
        """Return what to tell guests of the entries that were confirmed, and no longer serve."""
        withdrawn: list[Duty] = []
        stranded: dict[str, set[str]] = {}
        for plan in self._plans:
            if plan.held and plan.duty.hash:
                carried = self._stranded_under(plan, now)
                if carried is None or self.is_retiring or now >= self._wake_tracker.expires:
                    withdrawn.append(plan.duty)
                for guest, station in carried or ():
                    if guest in plan.held:
                        stranded.setdefault(guest, set()).add(station)
        withdrawn.sort(key=lambda duty: not self._is_needed(duty.position))
        return Losses(
            tuple(duty.hash for duty in withdrawn[:MAX_WITHDRAWALS]),
            {guest: tuple(sorted(stations)) for guest, stations in stranded.items()},
        )

    def _stranded_under(self, plan: _LivePlan, now: float) -> list[tuple[str, str]] | None:
        """Return each station, after its owner, that a plan puts on an own station that has failed.

        Return None if the whole plan must be given up.
        """
        failed = self._wake_tracker.failed_stations(plan.duty.radios, now)
        if failed and self._wake_tracker.lacks_report(now):
            return None
        return plan.duty.carried_by(failed) if failed else []

    def _hold(self, plan: _LivePlan, guest: str, since: float) -> None:
        until = since + DRIFT * plan.duty.hold_s + plan.duty.wake_seconds[guest]
        plan.held[guest] = max(until, plan.held.get(guest, until))

    def _promises(self, now: float) -> list[tuple[_LivePlan, str]]:
        return [
            (plan, guest)
            for plan in self._offered()
            if self._is_ready(plan, now)
            for guest, (needs, _) in self._guests.items()
            if guest in plan.duty.wake_seconds
            and needs <= plan.duty.position
            and self._may_confirm(guest, plan.duty.hash)
        ]

    def _offered(self) -> list[_LivePlan]:
        """Return the newest plan and those that guests need, where this operator is a host."""
        if self.is_retiring or (self._plans and not self._plans[0].duty.hash):
            return []
        return [
            plan
            for plan in self._plans
            if plan.duty.hash and plan.duty.stations and len(plan.duty.wake_seconds) > 1
            if plan is self._plans[0] or self._is_needed(plan.duty.position)
        ]

    def _is_needed(self, position: int) -> bool:
        return any(needs == position for needs, _ in self._guests.values())

    # Across a restart.

    def kept(self, now: float) -> KeptPlans:
        """Return the plans that this operator or a guest relies on."""
        plans = []
        for plan in self._plans:
            guests = tuple(guest for guest, until in plan.held.items() if now < until)
            is_own = plan is self._basis or plan is self._former
            if guests or is_own:
                plans.append(KeptPlan(plan.duty, guests, is_own))
        return KeptPlans(tuple(plans), self._basis is not None, self.needs)

    def restore(self, kept: KeptPlans, covered_until: float, now: float) -> None:
        """Hold each plan as if it had just been confirmed, and rely on the basis as before."""
        self.needs = kept.needs
        for duty, guests, is_own in kept.plans:
            is_basis = is_own and kept.has_basis
            until = covered_until if is_basis else -math.inf
            plan = _LivePlan(duty, dict.fromkeys(duty.hosts, until))
            self._plans.append(plan)
            for guest in guests:
                self._hold(plan, guest, now)
            if is_basis:
                self._basis = plan
            elif is_own:
                self._former = plan

    def hold_everything(self, wake_seconds: Mapping[str, float], since: float) -> None:
        """Hold every cell for every member, for as long as a forgotten confirmation can last."""
        everything = {each.name: each for each in self._everything}
        # With no hash it is never confirmed, and no guest can move past this position.
        duty = Duty(sys.maxsize, "", everything, (), dict(wake_seconds), hold_s=self._hold_s)
        plan = _LivePlan(duty, {})
        self._plans.append(plan)
        for guest in (name for name in wake_seconds if name != self._name):
            self._hold(plan, guest, since)
