"""Follows a cluster from outside. An observer needs only the roster, and trusts only signatures.

It keeps the newest certified entries, and each agent's last heartbeat. Every second it sends a
probe with a random nonce. An agent counts as answering only while its heartbeats repeat a recent
nonce, so a replayed heartbeat cannot make a dead agent look alive. Probes also ask for the entries
and the proofs of lying that the observer lacks.
"""

import asyncio
import secrets
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Literal

from agents.ledger.entries import State, state_after
from agents.ledger.roster import Roster
from agents.ledger.sentences import listed, stations_under, tell
from agents.observing.proposals import Proposed, proposals_in
from agents.rules.messages import (
    CODEC,
    HISTORY_TOPIC,
    PROBE_TOPIC,
    Heartbeat,
    Inquiry,
    Probe,
    heartbeat_topic,
    news_topic,
)
from agents.rules.notices import Notices
from broker.address import Address
from broker.chain import Chain
from broker.envelope import ANONYMOUS, Opener, OtherFormatError, Reason, RefusedError, Sealer
from broker.evidence import EquivocationDetector
from broker.lease_clock import lease_time
from broker.ledger import Certified
from broker.link import Link, UnreachableError
from broker.lock import LEASE_S
from broker.messages import LEDGER_TOPIC, LOCK_TOPIC, Alarm, Commit, Propose, Release
from broker.presence import DEFAULT_HOLD_S, HEARD_S
from shared.game.search import HALTS

ENTRIES_KEPT = 256
_PROBE_S = 1.0
_FETCH_S = 0.15  # the least time between two requests for entries or proofs

Condition = Literal["stable", "settling", "halted", "no-majority", "no-broker"]


@dataclass(frozen=True)
class View:
    """The cluster at one moment. `version` is the ledger's length."""

    version: int
    state: State
    condition: Condition
    reason: str  # the condition, for a person
    answering: tuple[str, ...]
    failing_safe: tuple[str, ...]  # whose stations are all on, whatever the plan says
    warnings: tuple[str, ...] = ()
    hash: str = ""  # of the newest entry
    alarmed: bool = False  # there is proof that a member has lied
    # Whose newest command is a fail-safe. A controller that is silent causes that too.
    commanding_all_on: tuple[str, ...] = ()
    roster_hash: str = ""
    proposals: tuple[Proposed, ...] = ()

    @property
    def settled(self) -> bool:
        return self.condition in ("stable", "halted")

    @property
    def troubles(self) -> list[str]:
        """All that is amiss, for a monitor. It is empty only if all is well."""
        troubles = [] if self.condition == "stable" else [self.reason]
        all_on = dict.fromkeys(self.failing_safe + self.commanding_all_on)
        if unsafe := [name for name in all_on if name not in self.state.suspended]:
            troubles.append(f"failing safe: {listed(unsafe)}")
        for name, declaration in self.state.declarations.items():
            if down := len(stations_under("down", declaration)):
                troubles.append(f"stations of {name} that are down: {down}")
        return [*troubles, *self.warnings]


def _stale(name: str, count: int) -> str:
    return f"the feed of {name} has no fresh load for {count} of its stations, so those stay on"


class Observer:
    """Follows one cluster's messages. `observe` makes one and runs its connection."""

    def __init__(self, roster: Roster, address: Address, history: int, watch_lock: bool) -> None:
        self.roster = roster
        topics = [LEDGER_TOPIC, HISTORY_TOPIC, *map(heartbeat_topic, roster.names)]
        topics += [LOCK_TOPIC] if watch_lock else []
        topics += map(news_topic, roster.names)
        self.link = Link(address, roster.cluster, topics, self._received, self._changed)
        self.connected = False
        self.trouble: str | None = None
        self.entries: dict[int, Certified] = {}  # the newest ones, by position
        self.beats: dict[str, Heartbeat] = {}
        self.refused: Counter[Reason] = Counter()
        self._history = history
        self.joined_at = 0  # the ledger's length when the first agent was heard
        self._chain = Chain(roster.cluster)
        self._opener = Opener(CODEC, roster.voters)
        self._sealer = Sealer(CODEC, roster.cluster)
        self._nonces: dict[str, float] = {}  # when each was sent
        self._fresh_until: dict[str, float] = {}  # until when each agent counts as answering
        self._holder = ("", 0.0)  # who holds the lock, and when its lease ends
        self._fetch_at = 0.0
        self._detector = EquivocationDetector(roster.voters)
        self._notices = Notices(self._detector)
        self._news = asyncio.Event()

    @property
    def lock_holder(self) -> str | None:
        name, until = self._holder
        return name if lease_time() < until else None

    def view(self) -> View:
        names, now, head = self.roster.names, lease_time(), self._chain.head
        state = state_after(head.entry if head else None, names)
        here = [n for n in names if self.connected and now < self._fresh_until.get(n, 0)]
        safe = [n for n in here if self.beats[n].safe and not state.stands_apart(n)]
        unsafe = tuple(name for name in names if name not in safe)
        warnings = tuple(self._notices.current(state, here, now).values())
        warnings += tuple(_stale(n, count) for n in here if (count := self.beats[n].stale))
        proposals = proposals_in({name: self.beats[name] for name in here}, time.time())
        condition, reason = self._judge(state, here)
        if condition == "stable" and any(each.is_due for each in proposals):
            condition, reason = "settling", "settling: the roster is changing"
        alarmed = bool(self._detector.proofs)
        return View(
            self._chain.length,
            state,
            condition,
            reason,
            tuple(here),
            unsafe,
            warnings,
            self._chain.hash,
            alarmed,
            tuple(name for name in here if self.beats[name].fail_safe),
            self.roster.hash,
            proposals,
        )

    def tell(self, position: int) -> str:
        """Return one of the kept entries as a sentence."""
        before = self.entries.get(position - 1)
        state = state_after(before.entry, self.roster.names) if before else None
        return tell(self.entries[position].entry, state)

    async def news(self) -> None:
        """Wait until anything may have changed, which is at least once a second."""
        await self._news.wait()

    async def until(self, wanted: Callable[[View], object], seconds: float) -> View:
        """Return the first view that is wanted, or the present one when the time is up."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not wanted(self.view()):
                    await self.news()
        return self.view()

    async def keep_probing(self) -> None:
        while True:
            await asyncio.sleep(_PROBE_S)
            self._probe(urgent=False)
            self._announce()

    def _judge(self, state: State, here: list[str]) -> tuple[Condition, str]:
        """Return the cluster's condition and its reason, given the agents that answer."""
        names, majority = self.roster.names, self.roster.voters.quorum
        if not self.connected:
            return "no-broker", f"the broker cannot be reached: {self.trouble or 'connecting'}"
        if self._detector.proofs:
            return "halted", f"not stable: {self._detector.summary}"
        if len(here) < majority:
            silent = listed([name for name in names if name not in here])
            hold = self.roster.hold_seconds
            when = f" within {hold:g} s" if hold > DEFAULT_HOLD_S else ""
            return "no-majority", (
                f"no majority: {len(here)} of {len(names)} operators answer and {majority} are"
                f" needed ({silent} silent), so nothing is committed and every station is on{when}"
            )
        active = [name for name in names if name not in state.suspended]
        if silent_ones := [name for name in active if name not in here]:
            return "settling", f"settling: no answer from {listed(silent_ones)}"
        behind = [n for n in active if self.beats[n].length != self._chain.length]
        if state.halt and not behind and not any(self.beats[n].waiting for n in active):
            return "halted", f"not stable: {HALTS[state.halt]}"
        if busy := [name for name in active if name in behind or not self.beats[name].content]:
            return "settling", f"settling: waiting for {listed(busy)}"
        if not active:
            return "settling", "settling: every operator is suspended"
        return "stable", "stable: no operator gains by moving"

    def _announce(self) -> None:
        """Wake everything that is waiting in `news`."""
        self._news.set()
        self._news = asyncio.Event()

    def _changed(self, trouble: str | None) -> None:
        self.connected, self.trouble = trouble is None, trouble
        self._probe(urgent=True)
        self._announce()

    def _probe(
        self, *, urgent: bool, fetch: tuple[str, int] | None = None, proofs: bool = False
    ) -> None:
        """Send a probe, which may ask one agent for entries, or every agent for proofs."""
        now = lease_time()
        if not fetch and not proofs:
            self._nonces = {n: sent for n, sent in self._nonces.items() if now < sent + HEARD_S}
            self._nonces[secrets.token_hex(8)] = now
        elif not self._nonces:
            # A heartbeat can arrive while the link is still subscribing, before the first probe.
            # Nothing can be sent yet, and a later heartbeat will prompt this request again.
            return
        probe = Probe(next(reversed(self._nonces)), urgent, fetch, proofs)
        self.link.publish(PROBE_TOPIC, self._sealer.seal(probe))

    def _received(self, data: bytes) -> None:
        try:
            envelope = self._opener.open(data)
            sender, body = envelope.sender, envelope.body
            if sender == ANONYMOUS:
                raise RefusedError("bad-signature")
            if isinstance(body, Heartbeat):
                self._on_heartbeat(sender, body)
            elif isinstance(body, Inquiry) and body.recovering:
                self._notices.recovering(sender, lease_time())
            elif isinstance(body, Alarm):
                if not self._detector.add_proof(body.proof):
                    raise RefusedError("bad-certificate")
            elif isinstance(body, Commit):
                for certified in body.entries:
                    self._on_entry(certified)
            elif isinstance(body, Propose) and body.entry.position == self._chain.length:
                self._holder = (sender, lease_time() + LEASE_S)
            elif isinstance(body, Release) and sender == self.lock_holder:
                self._holder = ("", 0.0)
            else:
                return
        except RefusedError as error:
            self.refused[error.reason] += 1
            if isinstance(error, OtherFormatError):
                self._notices.other_release(error.sender, error.found, lease_time())
        else:
            self._announce()

    def _on_heartbeat(self, name: str, beat: Heartbeat) -> None:
        if name in self.beats and beat.stamp < self.beats[name].stamp:
            return
        if not self.beats:
            self.joined_at = beat.length
        self.beats[name] = beat
        # Only a heartbeat that repeats a nonce of ours is known to be younger than that nonce.
        for nonce in self._nonces.keys() & beat.nonces:
            until = self._nonces[nonce] + HEARD_S
            self._fresh_until[name] = max(self._fresh_until.get(name, 0), until)
        if self._nonces.keys() & beat.nonces:
            self._notices.heard(name, beat.wall_time, time.time())
        newest = max(beat.length, self._chain.length)
        wanted = range(max(0, self.joined_at - self._history, newest - ENTRIES_KEPT), beat.length)
        missing = next((position for position in wanted if position not in self.entries), None)
        unproved = not self._detector.proofs.keys() >= set(beat.alarms)
        if (unproved or missing is not None) and lease_time() >= self._fetch_at:
            self._fetch_at = lease_time() + _FETCH_S
            fetch = None if missing is None else (name, missing)
            self._probe(urgent=False, fetch=fetch, proofs=unproved)

    def _on_entry(self, certified: Certified) -> None:
        position = certified.entry.position
        if position in self.entries or position < self._chain.length - ENTRIES_KEPT:
            return
        if not certified.holds(self.roster.voters):
            raise RefusedError("bad-certificate")
        if position >= self._chain.length:
            self._holder = ("", 0.0)
        self._chain.add(certified)
        self.entries[position] = certified
        if len(self.entries) > ENTRIES_KEPT:
            del self.entries[min(self.entries)]


@asynccontextmanager
async def observe(
    roster: Roster,
    address: Address,
    *,
    history: int = 1,
    patient: bool = False,
    watch_lock: bool = False,
) -> AsyncIterator[Observer]:
    """Connect to a cluster, fetch `history` past entries, and yield the observer.

    A broker that cannot be reached at first is an error, unless `patient` is set.
    """
    observer = Observer(roster, address, history, watch_lock)
    tasks = [asyncio.create_task(observer.link.run()), asyncio.create_task(observer.keep_probing())]
    try:
        while not patient and not observer.connected:
            if observer.trouble:
                raise UnreachableError(address, observer.trouble)
            await observer.news()
        yield observer
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=1)
