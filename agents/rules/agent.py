"""One operator as a state machine with no I/O.

Messages, answers from the solver and the time go in. After any of them, `step` returns the
effects to perform, `solves` says what the solver should do, and `wake_at` says when to step
again. The same code runs under MQTT and under the simulator.
"""

import random
from collections import Counter, deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from agents.ledger.entries import (
    DEADLINE_CLAIM,
    Declaration,
    Declarations,
    Rates,
    Shift,
    Signed,
    Statements,
    heard_claim,
    lost_claim,
    read_record,
    state_after,
)
from agents.rules.agenda import Agenda
from agents.rules.alarms import Alarms
from agents.rules.author import Author
from agents.rules.clearance import Clearance
from agents.rules.commander import Commander
from agents.rules.declarer import Declarer
from agents.rules.diary import Diary
from agents.rules.effects import Answer, Append, Effect, Price, Refusal, Send, Solve
from agents.rules.exchange import Exchange
from agents.rules.handover import Handover
from agents.rules.identity import Identity, Memory
from agents.rules.inquiry import Witness, progress_of
from agents.rules.messages import (
    CODEC,
    HISTORY_TOPIC,
    Counters,
    Deadline,
    Declare,
    Event,
    Heartbeat,
    Inquiry,
    Message,
    Probe,
    Report,
    WallTime,
    heartbeat_topic,
    news_topic,
)
from agents.rules.notices import Notices
from agents.rules.outbox import Outbox
from agents.rules.pulse import SETTLE_S, Pulse
from agents.rules.stations.duties import Duties
from agents.rules.turns import delay_s
from broker.envelope import (
    ANONYMOUS,
    GUEST,
    NO_LIFE,
    Opener,
    OtherFormatError,
    Reason,
    RefusedError,
    Sealer,
)
from broker.ledger import Certified, Entry
from broker.lock import Lock, Vote
from broker.messages import LEDGER_TOPIC, Alarm, Commit, Fetch, LockMessage, inbox_topic
from broker.presence import HeartbeatId, Presence
from shared.game.algorithm_1 import remember
from shared.game.coalitions import Coalition, coalition_of


class Agent:
    def __init__(
        self,
        identity: Identity,
        memory: Memory,
        *,
        first_slot: int,
        rng: random.Random,
        now: float,
        unix_time: float,
    ) -> None:
        self.name, self._key, self._voters = identity.name, identity.key, identity.voters
        self._names = tuple(self._voters.keys)
        self.refused: Counter[Reason] = Counter()
        self.solved = 0
        self.safe = False
        self.wake_at = now

        self.chain = chain = memory.chain
        self.state = state_after(self._newest, self._names)
        self._agenda = Agenda(self._voters, identity.model, self.state, chain.hash)
        self._diary = Diary(self.name, memory.declared, memory.jotted, unix_time)
        self._simulated_clock = identity.traffic.clock if identity.simulated else None
        self._held_event: Event | None = None  # until the slot that it ends is priced
        self._life = (memory.declared.version if memory.declared else 0) + 1  # its next version
        self._sealer = Sealer(CODEC, self._voters.cluster, self.name, self._key, self._life)
        self._outbox = Outbox(self._sealer)
        self.own = Declarer(
            identity.traffic, memory.declared, first_slot, self._declare, identity.wake_seconds
        )
        self._opener = Opener(CODEC, self._voters, identity.obeys)
        self._presence = Presence(self.name, self._voters, self._life, now)
        incarnation = self.own.declaration.incarnation
        self._lock = Lock(self.name, self._key, self._voters, self, memory.vote, rng, incarnation)
        self.alarms = Alarms(self._voters, memory.proofs, self._sealer)
        self.exchange = Exchange(chain, self.alarms, self._outbox, rng)
        self._clearance = Clearance(
            self.name, self._voters, memory.vote, f"{rng.getrandbits(64):x}"
        )
        self._witness = Witness()
        stations = [station.name for station in identity.traffic.schedule.stations]
        self._duties = Duties(self.name, self._names, stations, identity.model)
        self._handover = Handover(self.name, stations, identity.wake_seconds)
        self._wall_clock = identity.wall_clock
        self._unix_offset = 0.0  # of the wall clock from the monotonic one
        self._notices = Notices(self.alarms.detector)
        self.round = 0  # grows when work comes after a rest, which renews the solver's budget
        self._resting = True
        self._history: frozenset[Coalition] = frozenset()
        self._deadline_for: int | None = None
        self._nonces: deque[str] = deque(maxlen=16)
        self._pulse = Pulse(len(self._names), now)
        self._announced: object = None
        self._commander = Commander(self.name, self._sealer, self._handover)
        self._open_position()

    # What goes in.

    def receive(self, data: bytes, now: float) -> None:
        if self._handover.switchboard.echoed(data, now):
            return
        try:
            envelope = self._opener.open(data, own=data in self._outbox.sent)
            sender, body = envelope.sender, envelope.body
            if sender == ANONYMOUS:
                self._from_observer(body, now)
            elif sender.startswith(GUEST):
                self._from_driver(body)
            elif envelope.life == NO_LIFE and not isinstance(body, Inquiry | Fetch | Alarm):
                raise RefusedError("not-allowed")
            else:
                self._from_voter(sender, body, data, now)
        except RefusedError as error:
            if isinstance(error, OtherFormatError):
                self._notices.other_release(error.sender, error.found, now)
            self.refuse(error.reason)

    def answer(self, solve: Solve, answer: Answer) -> None:
        if not isinstance(solve, Price):
            self.author.answer(solve, answer)
            return
        solve.is_done, solve.rates = True, answer if isinstance(answer, Rates) else None
        if event := self._held_event:
            with suppress(RefusedError):
                self._on_event(event)

    def overran(self, solve: Solve, claim: str, *, again: bool) -> None:
        if isinstance(solve, Price):
            self.answer(solve, None)
        else:
            self.author.overran(solve, claim, again=again)

    def connected(self, now: float) -> None:
        """The broker may have restarted and forgotten what it retained."""
        self._pulse.due_at = now
        self._inquire()
        if self.chain.head:
            self.send(LEDGER_TOPIC, Commit((self.chain.head,)))

    # What comes out.

    def step(self, now: float, unix_time: float) -> list[Effect]:
        self._unix_offset = unix_time - now
        self._keep_time(unix_time)
        if self._clearance.update(self.own.declaration, self.chain.length):
            wake_seconds = {name: d.wake_seconds for name, d in self.state.declarations.items()}
            self._handover.honour_earlier_life(wake_seconds, now)
        self._outbox.add(*self.alarms.update())
        due = self._vote_and_write(now)
        safe_until = self._presence.safe_until(now) if self._may_vote else now
        self.safe = now < safe_until
        self._handover.update(now)
        self._announce(now)
        self._beat(now)
        expires_at = unix_time + max(0.0, min(safe_until, self._handover.covered_until) - now)
        commands = self._commander.command(
            self.chain.length,
            expires_at,
            fail_safe=not self.safe or not self._is_current or self.state.stands_apart(self.name),
            renewing=self._pulse.was_due,
        )
        commanded_until = self._handover.switchboard.commanded_until
        self._diary.follow(self._handover.stands_on, min(expires_at, commanded_until))
        timers = (due, safe_until, *self._pulse.timers, *self._lock.timers, *self._handover.timers)
        self.wake_at = min(timer for timer in timers if timer > now)
        effects = self._outbox.take() + commands
        return [Refusal(self._clearance.refusal)] if self._clearance.refusal else effects

    @property
    def solves(self) -> list[Solve]:
        """Most pressing first."""
        return sorted([*self.author.solves, *self._diary.solves], key=self.author.late.__contains__)

    def notices(self, now: float) -> dict[str, str]:
        return self._notices.current(self.state, (self.name, *self._presence.heard), now)

    @property
    def content(self) -> bool:
        return self.author.has_no_shift and self.safe and not self._agenda.holds_news_of(self.name)

    @property
    def _is_current(self) -> bool:
        """A power cut can take the newest entry from every disk, until it is committed again.

        An entry with a declaration made since the start comes after any that was followed before.
        """
        return self.state.version_of(self.name) >= self._life

    @property
    def _may_vote(self) -> bool:
        return self._clearance.may_vote and not self.alarms.raised

    # The lock's host.

    def save(self, vote: Vote) -> None:
        self._clearance.stored = vote
        self._outbox.add(vote)

    def send(self, topic: str, body: Message) -> None:
        self._outbox.send(topic, body)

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
            self._pulse.hasten()
        if body.fetch and body.fetch[0] == self.name:
            self.exchange.recall(HISTORY_TOPIC, body.fetch[1], now)
        if body.proofs:
            self.exchange.show_proofs(HISTORY_TOPIC, (), now)

    def _from_driver(self, body: Message) -> None:
        if isinstance(body, Deadline):
            if body.game_position == self.state.game_position:
                self._deadline_for = body.game_position
        elif not isinstance(body, Event):
            raise RefusedError("not-allowed")
        elif self.name in body.orders:
            self._on_event(body)

    def _on_event(self, event: Event) -> None:
        order, clock, self._held_event = event.orders[self.name], self._simulated_clock, None
        if clock and order.closes and order.events == self.own.declaration.events:
            slot, hashed = order.closes
            if slot == self.own.declaration.slot and (price := self._diary.price_of(hashed)):
                start = clock.start(slot)
                self._diary.note(start, round(start + clock.length(slot), 9), price)
                if not price.is_done:
                    self._held_event = event
                    return
        self.own.obey(event, order)

    def _from_voter(self, sender: str, body: Message, data: bytes, now: float) -> None:
        self.alarms.hear(body)
        if isinstance(body, LockMessage):
            self._lock.receive(sender, body)
        elif isinstance(body, Commit):
            self._adopt(body.entries)
        elif isinstance(body, Fetch):
            self.exchange.recall(inbox_topic(sender), body.first, now)
        elif isinstance(body, Declare):
            self._agenda.hear(sender, body.signed)
            self._agenda.awaited = body.together, body.signed.declaration.cause
        elif isinstance(body, Inquiry):
            self._on_inquiry(sender, body, now)
        elif isinstance(body, Report):
            self._clearance.inquirer.hear(sender, body)
        elif not isinstance(body, Heartbeat | Alarm):
            raise RefusedError("not-allowed")
        elif isinstance(body, Heartbeat) and sender != self.name:
            self._witness.note(sender, body.progress, data)
            self._on_heartbeat(sender, body, now)

    def _on_inquiry(self, peer: str, inquiry: Inquiry, now: float) -> None:
        length = self.chain.length
        if self.name in inquiry.asked and self._outbox.may(f"report/{peer}", now):
            vote, life = None, self._opener.life_of(peer)
            if inquiry.recovering and len(self._names) == 2:
                self._lock.fence()
                vote = self._lock.vote
            self.send(inbox_topic(peer), self._witness.report(peer, inquiry, length, vote, life))
        if inquiry.recovering:
            self._notices.recovering(peer, now)
            self.exchange.show_proofs(inbox_topic(peer), (), now)
        if length < inquiry.until <= length + 2:
            self._agenda.recovering = peer, inquiry.until

    def _on_heartbeat(self, peer: str, beat: Heartbeat, now: float) -> None:
        # A peer that is ahead may know of a plan that needs this operator's stations.
        vouched = self.name in beat.vouches and beat.length <= self.chain.length
        echo = beat.echoes.get(self.name)
        lease = self._presence.lease(echo)
        self._handover.hear_host(peer, beat.confirms, lease)
        if self._presence.is_newest(peer, beat.stamp):
            self._handover.hear_guest(peer, beat.needs, now)
        if now < lease:
            self._notices.heard(peer, beat.wall_time, now + self._unix_offset)
        self._clearance.inquirer.hear_length(peer, beat.length)
        if peer not in self._clearance.inquirer.reports and self._outbox.may("inquire", now):
            self._inquire()
        if self._presence.note(peer, beat.stamp, echo, vouched=vouched, safe=beat.safe):
            self._pulse.hasten()
        self._lock.outbid(beat.length, beat.granted)
        self.exchange.compare(peer, beat, self._presence.heard, now)
        if beat.waiting:
            self._agenda.hear(peer, beat.waiting)
        if beat.hash == self.chain.hash:
            self._agenda.witness(peer, beat.statements)

    def _inquire(self) -> None:
        if (inquiry := self._clearance.inquirer.inquiry()).asked:
            # With no life, so that peers answer even if they have heard a later one.
            sealer = Sealer(CODEC, self._voters.cluster, self.name, self._key)
            self._outbox.add(Send(heartbeat_topic(self.name), sealer.seal(inquiry)))

    # The ledger.

    @property
    def _newest(self) -> Entry | None:
        return self.chain.head.entry if self.chain.head else None

    def _adopt(self, entries: Iterable[Certified]) -> None:
        length, before = self.chain.length, self.state
        added, sound = self.chain.extend(entries, self._voters, self.alarms.detector)
        if not sound:
            self.refuse("bad-certificate")
        self._clearance.compare_entries(added)
        if added:
            self._outbox.add(Append(tuple(added)))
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
        own = self.own.declaration
        if self._newest:
            self._handover.turn_to(self._duties.under(self._newest))
            self._diary.turn_to(self._newest, self.state.version_of(self.name))
        self._clearance.compare_state(self.state, own)
        suspension = self.state.suspended.get(self.name)
        if suspension is not None and suspension != self.own.declaration.rejoins:
            self.own.redeclare(suspension)

    def _sign(self, statement: str) -> str:
        return self._voters.sign(self._key, statement)

    def _declare(self, declaration: Declaration) -> Signed:
        spans, closed = self._diary.close(declaration.version)
        declaration = replace(declaration, spans=spans, closed=closed)
        self._outbox.add(declaration)
        signed = Signed(declaration, self._sign(declaration.statement))
        self._agenda.waiting[self.name] = signed
        return signed

    # Deciding.

    def _keep_time(self, unix_time: float) -> None:
        if self._simulated_clock is None:
            self._outbox.add(*self._diary.pass_time(unix_time))
        if self._wall_clock:
            self.own.follow_clock(*self._wall_clock.slot_at(unix_time), self._names)
        if self._diary.is_overdue and self.name not in self._agenda.waiting:
            self.own.redeclare(self.own.declaration.rejoins)

    def _vote_and_write(self, now: float) -> float:
        """Work the lock until it has nothing more to commit. Returns when to decide again."""
        while True:
            self._presence.update(now, self.state.suspended)
            self._state_claims()
            due = self._decide(now)
            draft = self.author.draft if self._presence.hears_quorum else None
            if not self._may_vote or not (certified := self._lock.advance(draft, now)):
                return due
            self._adopt([certified])
            self.send(LEDGER_TOPIC, Commit((certified,)))

    @property
    def _past_deadline(self) -> bool:
        return self._deadline_for == self.state.game_position and not self.state.halt

    def _state_claims(self) -> None:
        presence = self._presence
        claims = [lost_claim(peer) for peer in presence.lost]
        if presence.hears_quorum:
            here = (self.name, *presence.heard)
            claims += [heard_claim(name) for name in self._agenda.rejoining() if name in here]
        if self._past_deadline:
            claims.append(DEADLINE_CLAIM)
        for claim in claims + self.author.too_hard:
            if claim not in self._statements:
                self._statements[claim] = self._sign(f"{claim}/{self.chain.hash}")
        self._agenda.witness(self.name, self._statements)
        # A statement cannot be taken back, but any new entry voids it.
        mistaken = any(peer in presence.heard for peer in presence.lost)
        if mistaken and self.name not in self._agenda.waiting:
            self.own.redeclare(self.own.declaration.rejoins)

    def _decide(self, now: float) -> float:
        """Tell the author what to work on. Returns when that may change with time alone."""
        state, business = self.state, self._agenda.next_item(self.chain.length)
        self.author.doubt(self._agenda.doubted(self.name))
        if self._resting and business:
            self.round += 1
        self._resting = not business and (self._resting or not self.author.solves)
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
        here = [name for name in self._names if name == self.name or name in self._presence.heard]
        together, cause = self._agenda.awaited
        if self.name in self._agenda.waiting:
            together, cause = self.own.together, self.own.declaration.cause
        gathered = self._agenda.have_declared([name for name in together if name in here], cause)
        first = self._lock.first_holder
        due = self._business_since + delay_s(business, self.name, here, first, gathered=gathered)
        self.author.want(business if now >= due else None)
        return due

    # Speaking.

    def _announce(self, now: float) -> None:
        """Hand a waiting declaration to whoever holds the lock first, at each position."""
        signed, first = self._agenda.waiting.get(self.name), self._lock.first_holder
        moment = self.chain.length, self._clearance.may_vote and signed
        if moment == self._announced:
            return
        self._announced = moment
        if signed and first != self.name and first not in self._presence.heard:
            self._pulse.stirred(now - SETTLE_S)  # so a heartbeat takes it to everyone now
            return
        self._pulse.stirred(now)
        if signed and first and first != self.name and self._clearance.may_vote:
            self.send(inbox_topic(first), Declare(signed, self.own.together))

    def _beat(self, now: float) -> None:
        """Send a heartbeat if one is due or there is news."""
        presence, own, lock, may_vote = (
            self._presence,
            self.own,
            self._lock,
            self._clearance.may_vote,
        )
        vouches, content = presence.vouches(self.state.suspended), self.content
        waiting = self._agenda.waiting.get(self.name) if may_vote else None  # not an old copy's
        refused = tuple(event for event, why in own.answers.items() if why)
        # Whoever is first to write tells observers that the cluster is stirring.
        tells = content or refused or lock.first_holder in (self.name, None)
        audience = self._pulse.audience(
            now,
            company=(tuple(self._statements.values()), presence.heard, vouches, self.safe),
            business=(waiting, self._handover.confirmable(now), self._handover.needs),
            news=tells
            and (content and self.chain.hash, refused, content and own.declaration.version),
        )
        if not audience:
            return
        unix_time, wall_time = now + self._unix_offset, None
        if self._wall_clock:
            wall_time = WallTime(unix_time, own.declaration.starts, self._wall_clock.step_hours)
        self._notices.heard(self.name, wall_time, unix_time)
        counts = self.solved, self._sealer.sequence, lock.waits, lock.waited_s, self.refused
        beat = Heartbeat(
            stamp=HeartbeatId(self._life, now),
            length=self.chain.length,
            hash=self.chain.hash,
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
            counters=Counters(*counts),
            confirms=self._handover.confirm(now),
            needs=self._handover.needs,
            progress=progress_of(self._clearance.stored, own.declaration),
            wall_time=wall_time,
            alarms=self.alarms.raised,
        )
        self.send((heartbeat_topic if audience == "everyone" else news_topic)(self.name), beat)
