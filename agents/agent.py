"""One operator as a state machine with no I/O.

Messages, answers from the solver and the time go in. After any of them, `step` returns the
effects to perform, `solves` says what the solver should do, and `wake_at` says when to step
again. The same code runs under MQTT and under the simulator.
"""

import random
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

from agents.agenda import Agenda
from agents.author import Author
from agents.declarer import Declarer, Traffic
from agents.effects import Append, Effect, Recall, Send
from agents.messages import (
    CODEC,
    HISTORY_TOPIC,
    Command,
    Counters,
    Deadline,
    Event,
    Heartbeat,
    Message,
    Probe,
    heartbeat_topic,
    stations_topic,
)
from agents.state import (
    DEADLINE_CLAIM,
    Declaration,
    Declarations,
    Evidence,
    Shift,
    Signed,
    Statements,
    heard_claim,
    lost_claim,
    read_record,
    state_after,
)
from agents.stations import planned_stations
from broker.envelope import ANONYMOUS, GUEST, Opener, Reason, RefusedError, Sealer
from broker.ledger import Certified, Chain, Entry
from broker.lock import Lock, Vote
from broker.messages import LEDGER_TOPIC, Commit, Fetch, LockMessage, batch, inbox_topic
from broker.presence import HEARTBEAT_S, Presence, Stamp
from broker.signing import Signer, Voters
from shared.coalitions import Coalition, coalition_of
from shared.errors import CellpactError
from shared.shifts import remember

GATHER_S = 0.3  # how long to wait for the others' declarations of the same hour
STAGGER_S = 0.1  # between agents that would write the same thing
GAP_S = 0.1  # the least time between answers to greetings, probes or fetches


@dataclass(frozen=True)
class Identity:
    name: str
    key: Signer
    voters: Voters
    obeys: tuple[str, ...]
    traffic: Traffic


class Agent:
    def __init__(
        self,
        identity: Identity,
        chain: Chain,
        vote: Vote,
        declared: Declaration | None,
        *,
        first_slot: int,
        rng: random.Random,
        now: float,
    ) -> None:
        self.name, self._key, self._voters = identity.name, identity.key, identity.voters
        self._names = tuple(self._voters.keys)
        self._effects: list[Effect] = []
        self.refused: Counter[Reason] = Counter()
        self.solved = 0
        self.safe = False
        self.wake_at = now

        self.chain = chain
        self.state = state_after(self._newest, self._names)
        self._agenda = Agenda(self._voters, self.state, chain.hash)
        self.own = Declarer(identity.traffic, declared, first_slot, self._declare)
        self._life = self.own.declaration.version
        self._sealer = Sealer(CODEC, self._voters.cluster, self.name, self._key, self._life)
        self._opener = Opener(CODEC, self._voters, identity.obeys)
        self._presence = Presence(self.name, self._voters, self._life, now)
        self._lock = Lock(self.name, self._key, self._voters, self, vote, rng)
        self._history: frozenset[Coalition] = frozenset()
        self._deadline_for: int | None = None
        self._sent: deque[bytes] = deque(maxlen=6)  # the broker brings most of these back
        self._nonces: deque[str] = deque(maxlen=16)
        self._ready_at: dict[str, float] = {}  # for each rate-limited act
        self._beat_at = self._last_beat = now
        self._said: object = None
        self._company: object = None
        self._said_content_at: int | None = None
        self._commanded: object = None
        self._open_position()

    # What goes in.

    def receive(self, data: bytes, now: float) -> None:
        try:
            envelope = self._opener.open(data, own=data in self._sent)
            sender, body = envelope.sender, envelope.body
            if sender == ANONYMOUS:
                self._from_observer(body, now)
            elif sender.startswith(GUEST):
                self._from_driver(body)
            else:
                self._from_voter(sender, body, now)
        except RefusedError as error:
            self.refuse(error.reason)

    def connected(self, now: float) -> None:
        """The broker may have restarted and forgotten what it retained."""
        self._beat_at = now
        if self.chain.head:
            self.send(LEDGER_TOPIC, Commit((self.chain.head,)))

    def follow_clock(self, slot: int) -> None:
        if slot != self.own.declaration.slot:
            self.own.follow_clock(slot, self._names)

    def serve(self, topic: str, entries: Iterable[Certified]) -> None:
        """Answer a fetch: the newest entry to act on at once, then a run of older ones."""
        if self.chain.head:
            self.send(topic, Commit((self.chain.head,)))
            self.send(topic, batch(entries))

    # What comes out.

    def step(self, now: float, unix_time: float) -> list[Effect]:
        while True:
            self._presence.update(now, self.state.suspended)
            self._state_claims()
            due = self._decide(now)
            draft = self.author.draft if self._presence.hears_majority else None
            if not (certified := self._lock.advance(draft, now)):
                break
            self._adopt([certified])
            self.send(LEDGER_TOPIC, Commit((certified,)))
        safe_until = self._presence.safe_until(now)
        self.safe = now < safe_until
        renewing = self._beat(now)
        self._command(unix_time + max(0.0, safe_until - now), renewing=renewing)
        timers = (self._beat_at, due, safe_until, *self._lock.timers)
        self.wake_at = min(timer for timer in timers if timer > now)
        effects, self._effects = self._effects, []
        return effects

    @property
    def content(self) -> bool:
        return self.author.has_no_shift and self.safe and self.name not in self._agenda.waiting

    # The lock's host.

    def save(self, vote: Vote) -> None:
        self._effects.append(vote)

    def send(self, topic: str, body: Message) -> None:
        self._sent.append(self._sealer.seal(body))
        self._effects.append(Send(topic, self._sent[-1], topic == LEDGER_TOPIC))

    def refuse(self, reason: Reason) -> None:
        self.refused[reason] += 1

    def is_valid(self, entry: Entry) -> bool | None:
        return self.author.is_valid(entry)

    # Messages.

    def _from_observer(self, body: Message, now: float) -> None:
        if not isinstance(body, Probe):
            raise RefusedError("bad-signature")
        if body.nonce not in self._nonces:
            self._nonces.append(body.nonce)
        if body.urgent:
            self._beat_soon()
        if body.fetch and body.fetch[0] == self.name and self._may(HISTORY_TOPIC, now):
            self._effects.append(Recall(HISTORY_TOPIC, body.fetch[1]))

    def _from_driver(self, body: Message) -> None:
        if isinstance(body, Deadline):
            if body.game_position == self.state.game_position:
                self._deadline_for = body.game_position
        elif not isinstance(body, Event):
            raise RefusedError("not-allowed")
        elif self.name in body.orders:
            self.own.obey(body, body.orders[self.name])

    def _from_voter(self, sender: str, body: Message, now: float) -> None:
        if isinstance(body, LockMessage):
            self._lock.receive(sender, body)
        elif isinstance(body, Commit):
            self._adopt(body.entries)
        elif isinstance(body, Fetch):
            if self._may(inbox_topic(sender), now):
                self._effects.append(Recall(inbox_topic(sender), body.first))
        elif not isinstance(body, Heartbeat):
            raise RefusedError("not-allowed")
        elif sender != self.name:
            self._on_heartbeat(sender, body, now)

    def _on_heartbeat(self, peer: str, beat: Heartbeat, now: float) -> None:
        # A peer that is ahead may know of a plan that needs this operator's stations.
        vouched = self.name in beat.vouches and beat.length <= self.chain.length
        echo = beat.echoes.get(self.name)
        if self._presence.note(peer, beat.stamp, echo, vouched=vouched, safe=beat.safe):
            self._beat_soon()
        self._lock.outbid(beat.length, beat.granted)
        behind = beat.length > self.chain.length or beat.complete > self.chain.complete
        if behind and self._may("fetch", now):
            self.send(inbox_topic(peer), Fetch(self.chain.complete))
        if beat.waiting:
            self._agenda.hear(peer, beat.waiting)
        if beat.length == self.chain.length:
            self._agenda.witness(peer, beat.statements)

    def _may(self, act: str, now: float) -> bool:
        if allowed := now >= self._ready_at.get(act, now):
            self._ready_at[act] = now + GAP_S
        return allowed

    # The ledger.

    @property
    def _newest(self) -> Entry | None:
        return self.chain.head.entry if self.chain.head else None

    def _adopt(self, entries: Iterable[Certified]) -> None:
        length, before, added = self.chain.length, self.state, []
        for certified in entries:
            if not self.chain.lacks(certified.entry.position):
                continue
            if not certified.holds(self._voters):
                self.refuse("bad-certificate")
                break
            self.chain.add(certified)
            added.append(certified)
        if added:
            self._effects.append(Append(tuple(added)))
        if not (newest := self._newest) or self.chain.length == length:
            return
        record = read_record(newest)
        self.state, shift = record.state, record.evidence
        if newest.position > length or not isinstance(shift, Shift):
            self._history = frozenset()  # a new game is a new instance of the algorithm
        elif shift.mover == self.name:
            partition, mover = before.coalitions(self._names), self._names.index(self.name)
            target = coalition_of(shift.target, self._names)
            self._history = remember(self._history, partition, mover, target)
        self._presence.ledger_moved()
        self._open_position()

    def _open_position(self) -> None:
        hashed = self.chain.hash
        self._lock.open(self.chain.length)
        self._agenda.turn_to(self.state, hashed)
        self.author = Author(self._newest, lambda shift: self._sign(shift.statement(hashed)))
        self._statements: Statements = {}
        self._business_since: float | None = None
        self._planned = planned_stations(self.state, self._names, self.own.declaration.operator)
        if self.state.version_of(self.name) > self.own.declaration.version:
            raise CellpactError(
                f"the ledger holds a newer declaration by {self.name} than its folder does: the"
                " folder is an old copy and has forgotten votes, so it must not vote again"
            )
        suspension = self.state.suspended.get(self.name)
        if suspension is not None and suspension != self.own.declaration.rejoins:
            self.own.redeclare(suspension)

    def _sign(self, statement: str) -> str:
        return self._voters.sign(self._key, statement)

    def _declare(self, declaration: Declaration) -> Signed:
        self._effects.append(declaration)
        signed = Signed(declaration, self._sign(declaration.statement))
        self._agenda.waiting[self.name] = signed
        return signed

    # Deciding.

    @property
    def _past_deadline(self) -> bool:
        return self._deadline_for == self.state.game_position and not self.state.halt

    def _state_claims(self) -> None:
        presence = self._presence
        claims = [lost_claim(peer) for peer in presence.lost]
        if presence.hears_majority:
            here = (self.name, *presence.heard)
            claims += [heard_claim(name) for name in self._agenda.rejoining() if name in here]
        if self._past_deadline:
            claims.append(DEADLINE_CLAIM)
        for claim in claims:
            if claim not in self._statements:
                self._statements[claim] = self._sign(f"{claim}/{self.chain.hash}")
        self._agenda.witness(self.name, self._statements)
        # A statement cannot be taken back, but any new entry voids it.
        mistaken = any(peer in presence.heard for peer in presence.lost)
        if mistaken and self.name not in self._agenda.waiting:
            self.own.redeclare(self.own.declaration.rejoins)

    def _decide(self, now: float) -> float:
        """Tell the author what to work on. Returns when that may change with time alone."""
        state, business = self.state, self._agenda.next_item()
        if business is None:
            halted = state.halt or self._past_deadline or self.name in state.suspended
            if halted or state.undeclared(self._names):
                self.author.want(None)
            else:
                self.author.play(state, self.name, self._history)
            return now
        if isinstance(business, Declarations) and any(
            name not in self._agenda.waiting and name not in self._presence.lost
            for name in state.undeclared(self._names)
        ):
            self.author.want(None)  # the first game waits for everyone who may still come
            return now
        if self._business_since is None:
            self._business_since = now
        due = self._business_since + self._delay(business)
        self.author.want(business if now >= due else None)
        return due

    def _delay(self, business: Evidence) -> float:
        """Anyone may write this. Taking turns only saves work; nothing depends on it."""
        here = [name for name in self._names if name == self.name or name in self._presence.heard]
        if not isinstance(business, Declarations):
            return STAGGER_S * here.index(self.name)
        declarers = [signed.name for signed in business.signed if signed.name in here]
        if self.name not in declarers:
            return GATHER_S + STAGGER_S * (len(declarers) + here.index(self.name))
        awaited = [name for name in self.own.together if name in here]
        gathered = self._agenda.have_declared(awaited, self.own.declaration.cause)
        return STAGGER_S * declarers.index(self.name) + (0 if gathered else GATHER_S)

    # Speaking.

    def _beat_soon(self) -> None:
        # Everyone reads each heartbeat. Unless the gap grows with the roster, a cluster that
        # falls behind keeps losing and finding its members, and falls further behind saying so.
        gap_s = GAP_S * max(1, len(self._names) / 5) ** 2
        self._beat_at = min(self._beat_at, self._last_beat + gap_s)

    def _beat(self, now: float) -> bool:
        """Send a heartbeat if one is due or there is news. Returns whether one was due."""
        length, presence, own = self.chain.length, self._presence, self.own
        waiting = self._agenda.waiting.get(self.name)
        content = self.content
        vouches = presence.vouches(self.state.suspended)
        company = (tuple(self._statements.values()), presence.heard, vouches, self.safe)
        if company != self._company:
            self._company = company
            self._beat_soon()
        said = (own.declaration.version, tuple(own.answers))
        due = now >= self._beat_at
        if not due and said == self._said and content == (self._said_content_at == length):
            return False
        self._said, self._said_content_at = said, length if content else None
        self._last_beat = now
        if due:
            self._beat_at = now + HEARTBEAT_S
        lock = self._lock
        self.send(
            heartbeat_topic(self.name),
            Heartbeat(
                stamp=Stamp(self._life, now),
                length=length,
                complete=self.chain.complete,
                granted=lock.vote.granted.counter,
                content=content,
                safe=self.safe,
                echoes=presence.echoes,
                vouches=vouches,
                statements=self._statements,
                waiting=waiting,
                events=own.declaration.events,
                answers=own.answers,
                nonces=tuple(self._nonces),
                counters=Counters(
                    self.solved, self._sealer.sequence, lock.waits, lock.waited_s, self.refused
                ),
            ),
        )
        return due

    def _command(self, expires_at: float, *, renewing: bool) -> None:
        fail_safe = not self.safe or self.name in self.state.suspended
        if renewing or self._commanded != (fail_safe, self._planned):
            self._commanded = (fail_safe, self._planned)
            stations = tuple(replace(each, on=each.on or fail_safe) for each in self._planned)
            command = Command(self.chain.length, fail_safe, expires_at, stations)
            self.send(stations_topic(self.name), command)
