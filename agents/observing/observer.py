"""Follows a cluster from outside. An observer needs only the roster, and trusts only signatures.

It keeps the newest certified entries, and each agent's last heartbeat. Every second it sends a
probe with a random nonce. An agent counts as answering only while its heartbeats repeat a recent
nonce, so a replayed heartbeat cannot make a dead agent look alive. Probes also ask for the entries
and the proofs of lying that the observer lacks.

When the roster changes, the observer adopts the successor and keeps its entries. Its users need
know only `under_each_roster`, which starts their work again whenever that happens.
"""

import asyncio
import math
import secrets
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from agents.ledger.entries import State, state_after
from agents.ledger.roster import Roster
from agents.ledger.sentences import tell
from agents.ledger.succession import succession_in
from agents.observing.proposals import Proposed, proposals_in
from agents.observing.rosters import rosters_in_force
from agents.observing.view import CHANGING, Condition, judge
from agents.observing.view import View as View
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
from broker.presence import HEARD_S

ENTRIES_KEPT = 256
_PROBE_S = 1.0
_STARTING_S = 2 * HEARD_S  # for a new roster's members to answer, before silence is a trouble
_FETCH_S = 0.15  # the least time between two requests for entries or proofs

T = TypeVar("T")


def _stale(name: str, count: int) -> str:
    return f"the feed of {name} has no fresh load for {count} of its stations, so those stay on"


class Observer:
    """Follows one cluster's messages. `observe` makes one and runs its connection."""

    def __init__(self, roster: Roster, address: Address, history: int, watch_lock: bool) -> None:
        self.connected = False
        self.trouble: str | None = None
        self.entries: dict[int, Certified] = {}  # the newest ones, by position
        self.refused: Counter[Reason] = Counter()
        self.joined_at = 0  # the ledger's length when the first agent was heard
        self.saw_change = False  # whether the present roster took over while this was watching
        self._address, self._history, self._watch_lock = address, history, watch_lock
        self._has_joined = False
        self._changes: dict[int, list[str]] = {}  # what each ending changed, by its position
        self._sealer = Sealer(CODEC, roster.cluster)
        self._nonces: dict[str, float] = {}  # when each was sent
        self._holder = ("", 0.0)  # who holds the lock, and when its lease ends
        self._fetch_at = self._starting_until = 0.0
        self.ending: Certified | None = None  # kept aside until its successor has been fetched
        self._under_roster: set[asyncio.Task[Any]] = set()
        self._news = asyncio.Event()
        self._adopt(roster)

    @property
    def may_be_outdated(self) -> bool:
        """Whether there are signs that the cluster runs under another roster."""
        now = lease_time()
        is_cut_off = len(self._here(now)) < self.roster.voters.quorum
        return self.ending is not None or (is_cut_off and now < self._stranger_at + HEARD_S)

    @property
    def lock_holder(self) -> str | None:
        name, until = self._holder
        return name if lease_time() < until else None

    def view(self) -> View:
        names, now, head = self.roster.names, lease_time(), self._chain.head
        voters, here = self.roster.voters, self._here(now)
        state = state_after(
            head.entry if head and self._chain.length > voters.first else None, names
        )
        safe = [n for n in here if self.beats[n].safe and not state.stands_apart(n)]
        unsafe = tuple(name for name in names if name not in safe)
        warnings = tuple(self._notices.current(state, here, now).values())
        warnings += tuple(_stale(n, count) for n in here if (count := self.beats[n].stale))
        proposals = proposals_in(here, time.time())
        condition, reason = self._judge(state, here, proposals)
        alarmed = bool(self._detector.proofs)
        return View(
            self.roster,
            self._length,
            state,
            condition,
            reason,
            tuple(here),
            unsafe,
            warnings,
            self._chain.hash,
            alarmed,
            tuple(name for name in here if self.beats[name].fail_safe),
            proposals,
        )

    def tell(self, position: int) -> str:
        """Return one of the kept entries as a sentence."""
        if changes := self._changes.get(position):
            return f"the roster changed: {'; '.join(changes)}"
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

    async def under_each_roster(self, work: Callable[[], Coroutine[Any, Any, T]]) -> T:
        """Return the work's result. If the roster changes first, cancel it and start it again."""
        while True:
            task = asyncio.create_task(work())
            self._under_roster.add(task)
            try:
                return await task
            except asyncio.CancelledError:
                if (caller := asyncio.current_task()) and caller.cancelling():
                    raise
            finally:
                self._under_roster.remove(task)

    async def keep_up(self, directory: Path | None) -> None:
        """Adopt each roster that takes over."""
        async for roster, changes in rosters_in_force(self.roster, self._address, directory, self):
            self._changes[roster.voters.first - 1] = changes
            self.saw_change = bool(self.beats) and roster.hash != self.roster.hash
            self._starting_until = lease_time() + _STARTING_S if self.beats else 0.0
            self._adopt(roster)

    async def keep_probing(self) -> None:
        while True:
            await asyncio.sleep(_PROBE_S)
            self._probe(urgent=False)
            self._announce()

    @property
    def _length(self) -> int:
        return max(self._chain.length, self.roster.voters.first)

    def _here(self, now: float) -> dict[str, Heartbeat]:
        """Return the last heartbeat of each agent that answers."""
        fresh = [name for name in self.roster.names if now < self._fresh_until.get(name, 0)]
        return {name: self.beats[name] for name in fresh if self.connected}

    def _judge(
        self, state: State, here: Mapping[str, Heartbeat], proposals: Sequence[Proposed]
    ) -> tuple[Condition, str]:
        if not self.connected:
            return "no-broker", f"the broker cannot be reached: {self.trouble or 'connecting'}"
        if self._detector.proofs:
            return "halted", f"not stable: {self._detector.summary}"
        condition, reason = judge(self.roster, state, self._length, here)
        is_over = self.ending is not None or any(each.is_due for each in proposals)
        is_starting = len(here) < len(self.roster.names) and lease_time() < self._starting_until
        if is_starting or (is_over and condition != "no-majority"):
            return "settling", CHANGING
        return condition, reason

    def _adopt(self, roster: Roster) -> None:
        """Start afresh under a roster, keeping only the entries that its voters vouch for."""
        self.roster = roster
        topics = [LEDGER_TOPIC, HISTORY_TOPIC, *map(heartbeat_topic, roster.names)]
        topics += [LOCK_TOPIC] if self._watch_lock else []
        topics += map(news_topic, roster.names)
        self.link = Link(self._address, roster.cluster, topics, self._received, self._changed)
        self.beats: dict[str, Heartbeat] = {}
        self._fresh_until: dict[str, float] = {}  # until when each agent counts as answering
        self._opener = Opener(CODEC, roster.voters)
        self._detector = EquivocationDetector(roster.voters)
        self._notices = Notices(self._detector)
        self._chain = Chain(roster.cluster)
        self._stranger_at = -math.inf
        held, self.entries = [*self.entries.values(), *filter(None, [self.ending])], {}
        self.ending = None
        for certified in held:
            with suppress(RefusedError):
                self._on_entry(certified)
        for task in self._under_roster:
            task.cancel()
        self._announce()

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
            elif error.reason == "other-cluster":
                self._stranger_at = lease_time()
                self._announce()
        else:
            self._announce()

    def _on_heartbeat(self, name: str, beat: Heartbeat) -> None:
        if name in self.beats and beat.stamp < self.beats[name].stamp:
            return
        if not self._has_joined:
            self._has_joined, self.joined_at = True, beat.length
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
        if position >= self.roster.voters.first and succession_in(certified.entry):
            self.ending = certified
            return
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
    directory: Path | None = None,
) -> AsyncIterator[Observer]:
    """Connect to a cluster, fetch `history` past entries, and yield the observer.

    A broker that cannot be reached at first is an error, unless `patient` is set. A roster that
    was signed offline is adopted only once it stands in the cluster's `directory`.
    """
    observer = Observer(roster, address, history, watch_lock)
    listening = observer.under_each_roster(lambda: observer.link.run())
    loops = (listening, observer.keep_probing(), observer.keep_up(directory))
    tasks = [asyncio.create_task(loop) for loop in loops]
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
