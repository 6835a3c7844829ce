"""One operator as a state machine with no I/O.

Messages, answers from the solver and the time go in. After any of them, `step` returns the
effects to perform, `solves` says what the solver should do, and `wake_at` says when to step
again. The same code runs under MQTT and under the simulator.

`Agent` carries messages, the time and results between seven components. Each owns its state and its
fields of the heartbeat, and none imports another.

    component             what it decides
    `Declarer`            which figures this operator declares
    `Consensus`           how to vote, when to propose, and which entries are committed
    `PresenceTracker`     which peers are heard or lost, and when to send a heartbeat
    `CoalitionFormation`  whether this operator shifts to another coalition
    `StationControl`      which stations may sleep
    `BillingLog`          which time this operator attests, signs for as a guest, and charges
    `Amendments`          when to claim that the roster should give way to another

A load event passes through all of them. The declarer turns it into a declaration, and consensus
commits that to the ledger. The game then looks for a shift, which consensus commits too. Station
control follows the new plan while presence holds a quorum's leases, and billing logs for how long.

An agent serves one roster. After that roster's ending it runs every station and votes no more, and
the runtime starts a new agent under the successor.

Besides the roster's *voters*, two kinds of sender reach an agent. An *observer* only asks
questions, and a *driver* sends events. A *claim* is a statement that takes effect once a quorum has
signed it, such as that a peer is lost or that a coalition is too hard to solve. A *position* is
a place in the ledger, and the open one is where the next entry goes. An agent's *life* counts the
starts of its process.
"""

import random
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from agents.ledger.entries import Declaration, Signed, State
from agents.ledger.sentences import stations_under
from agents.ledger.succession import Proposal, is_offline, succession_in
from agents.rules.amendments import Amendments
from agents.rules.billing import BillingLog
from agents.rules.consensus import Announcement, Consensus
from agents.rules.declarer import Declarer
from agents.rules.effects import Effect, StopAsStale
from agents.rules.game import CoalitionFormation
from agents.rules.health import Health
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import (
    CODEC,
    Counters,
    Deadline,
    Event,
    Heartbeat,
    Inquiry,
    Measurements,
    Message,
    Probe,
    RadioReport,
)
from agents.rules.notices import Notices
from agents.rules.outbox import Outbox
from agents.rules.presence import ObserverState, PendingWork, PresenceTracker
from agents.rules.solves import Answer, FindShift, PriceEntry, Solve, SolverRounds
from agents.rules.stations.control import Standing, StationControl
from broker.chain import Chain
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
from broker.evidence import EquivocationDetector
from broker.ledger import Certified, Entry
from broker.messages import Alarm, Commit, Fetch


class Agent:
    """Routes one operator's messages and time between its components."""

    def __init__(
        self,
        identity: Identity,
        stored: StoredState,
        *,
        first_slot: int,
        rng: random.Random,
        now: float,
        unix_time: float,
    ) -> None:
        self.name = identity.name
        self.wake_at = now
        self.refused: Counter[Reason] = Counter()
        self.solved = 0  # Whoever runs the solver counts its solves here, for the heartbeat.
        self._unix_offset = 0.0  # Unix time minus the monotonic time, at the last step

        voters, life = identity.voters, stored.next_life
        self._names = tuple(voters.keys)
        detector = EquivocationDetector(voters, stored.proofs)
        self._own_key, self._obeys = voters.keys[self.name], identity.obeys
        self._opener = Opener(CODEC, voters, (*identity.obeys, self._own_key))
        self._outbox = Outbox(Sealer(CODEC, voters.roster, self.name, identity.key, life))
        self._notices = Notices(detector)
        self._rounds = SolverRounds()

        self._consensus = Consensus(identity, stored, detector, self._outbox, self.refused, rng)
        self._presence = PresenceTracker(self.name, voters, life, now, identity.hold_seconds)
        self._game = CoalitionFormation(identity, self._consensus.newest)
        self._amendments = Amendments(identity)
        self._billing = BillingLog(identity, stored, self._outbox, unix_time)
        self._stations = StationControl(
            identity, stored, self._outbox, now, unix_time, self._billing.may_confirm
        )
        self._declarer = Declarer(
            identity, stored, first_slot, self._submit, self._outbox, unix_time
        )
        self._open_position()

    # What the runtime may read.

    @property
    def chain(self) -> Chain:
        return self._consensus.chain

    @property
    def state(self) -> State:
        """The state that the newest committed entry holds."""
        return self._consensus.state

    @property
    def declaration(self) -> Declaration:
        """This operator's latest declaration, whether or not the ledger has it."""
        return self._declarer.declaration

    @property
    def safe(self) -> bool:
        """Whether this agent holds a quorum's leases, without which every station is on."""
        return self._presence.safe

    @property
    def content(self) -> bool:
        """Whether this operator has no shift, and no pending declaration could give it one."""
        return self._game.has_no_shift and self.safe and not self._consensus.game_will_change

    @property
    def holds_proof(self) -> bool:
        """Whether this agent has stopped for good, on proof that a member lied."""
        return self._consensus.holds_proof

    @property
    def hears_quorum(self) -> bool:
        return self._presence.hears_quorum

    @property
    def ending(self) -> Certified | None:
        """The entry that has ended this agent's roster, if any."""
        return self._consensus.ending

    @property
    def unexamined(self) -> list[str]:
        """The hashes of the proposed rosters for which `examined` is awaited."""
        return self._amendments.unexamined

    @property
    def solves(self) -> list[Solve]:
        """What the solver should do, most urgent first."""
        consensus = self._consensus
        solves: list[Solve] = [*consensus.checks, *consensus.drafts, *self._game.solves]
        solves += [*consensus.trials, *self._billing.solves]
        return sorted(solves, key=lambda solve: solve.is_late) if len(solves) > 1 else solves

    @property
    def round(self) -> int:
        """A number that grows whenever the solver's time budget should be renewed."""
        return self._rounds.number

    def notices(self, now: float) -> dict[str, str]:
        """Return the warnings that need a person, by keys that last as long as they do."""
        present = (self.name, *self._presence.heard)
        own = self._billing.notices | self._amendments.notices
        return self._notices.current(self.state, present, now) | own

    def health(self, now: float) -> Health:
        return Health(
            ledger_entries=self.chain.length,
            has_quorum=self.safe,
            suspended=self.name in self.state.suspended,
            fail_safe=self._stations.fail_safe,
            switches=self._stations.switches,
            stations_down=len(stations_under("down", self.declaration)),
            stations_stale=self._declarer.stale_count,
            feed_age_s=self._declarer.feed_age(now + self._unix_offset),
            unbilled_s=self._billing.unbilled_seconds,
            notices=tuple(self.notices(now).values()),
        )

    # Inputs. Call `step` after each.

    def connected(self, now: float) -> None:
        """Speak up on a new connection, since the broker may have lost what it retained."""
        self._presence.connected(now)
        self._consensus.connected()

    def receive(self, data: bytes, now: float) -> None:
        """Take in a message. One that is refused is counted, and raises nothing."""
        if self._stations.take_echo(data, now):
            return
        try:
            envelope = self._opener.open(data, own=self._outbox.was_sent(data))
            sender, body = envelope.sender, envelope.body
            if sender == ANONYMOUS:
                self._from_observer(body, now)
            elif sender.startswith(GUEST):  # a key that does not speak as a voter
                self._from_guest(sender.removeprefix(GUEST), body)
            elif envelope.life == NO_LIFE and not isinstance(body, Inquiry | Fetch | Alarm):
                raise RefusedError("not-allowed")  # Anything else could do harm if replayed.
            else:
                self._from_voter(sender, body, data, now)
        except RefusedError as error:
            if isinstance(error, OtherFormatError):
                self._notices.other_release(error.sender, error.found, now)
            self.refused[error.reason] += 1

    def answer(self, solve: Solve, answer: Answer) -> None:
        """Take in the solver's answer to one of `solves`."""
        solve.is_late = False
        if isinstance(solve, FindShift):
            self._game.answer(solve, answer)
        elif not isinstance(solve, PriceEntry):
            self._consensus.answer(solve, answer)
        elif held_event := self._billing.answer(solve, answer):
            with suppress(RefusedError):
                self._on_event(held_event)

    def overran(self, solve: Solve, claim: str, *, again: bool) -> None:
        """Take in that the solver failed or ran out of time on the problem that `claim` names.

        With `again`, the solve stays in `solves` as a late one, since a quorum may be faster.
        """
        if isinstance(solve, PriceEntry):
            if again and self._billing.is_needed(solve):
                solve.is_late = True
            else:
                self.answer(solve, None)
        elif solve in self.solves:
            self._consensus.claim_too_hard(claim)
            if isinstance(solve, FindShift):
                self._game.overran(solve, again=again)
            else:
                self._consensus.overran(solve, again=again)

    def serve(self, topic: str, entries: Iterable[Certified]) -> None:
        """Take in the entries that a `ReadEntries` effect asked for."""
        self._consensus.serve(topic, entries)

    def approve(self, rosters: Iterable[str]) -> None:
        """Take in the hashes of all the rosters that the operator approves, oldest first."""
        self._amendments.approve(rosters)

    def examined(self, proposal: Proposal) -> None:
        self._amendments.examined(proposal)

    def take_ending(self, ending: Certified, now: float) -> None:
        """Take in the roster's ending. The caller has decided that an offline one binds it."""
        if not is_offline(ending):
            self._adopt([ending])
        elif self._consensus.take_offline_ending(ending):
            self._open_position()

    # Messages.

    def _from_observer(self, body: Message, now: float) -> None:
        if not isinstance(body, Probe):
            raise RefusedError("bad-signature")
        self._presence.on_probe(body)
        self._consensus.on_probe(body, now)

    def _from_guest(self, key: str, body: Message) -> None:
        """Take loads and reports from the operator's own key, and events from keys it obeys."""
        if key == self._own_key and isinstance(body, Measurements):
            self._declarer.on_measurements(body)
        elif key == self._own_key and isinstance(body, RadioReport):
            if self._stations.on_report(body):
                self._declarer.report_down(self._stations.down)
        elif key in self._obeys:
            self._from_driver(body)
        else:
            raise RefusedError("unlisted-key")

    def _from_driver(self, body: Message) -> None:
        if isinstance(body, Deadline):
            self._game.on_deadline(body)
        elif not isinstance(body, Event):
            raise RefusedError("not-allowed")
        elif self.name in body.orders:
            self._on_event(body)

    def _on_event(self, event: Event) -> None:
        if self._billing.admit(event, self.declaration):
            self._declarer.obey(event, event.orders[self.name])

    def _from_voter(self, sender: str, body: Message, data: bytes, now: float) -> None:
        if isinstance(body, Heartbeat):
            if sender != self.name:
                self._on_heartbeat(sender, body, data, now)
        elif isinstance(body, Commit):
            self._adopt(body.entries)
        elif isinstance(body, Inquiry):
            self._consensus.on_inquiry(sender, body, self._opener.life_of(sender), now)
            if body.recovering:
                self._notices.recovering(sender, now)
        else:
            self._consensus.receive(sender, body, now)

    def _on_heartbeat(self, peer: str, beat: Heartbeat, data: bytes, now: float) -> None:
        valid_until, is_newest = self._presence.on_heartbeat(peer, beat, self.chain.length)
        self._stations.on_heartbeat(peer, beat, valid_until, now, is_newest=is_newest)
        if is_newest:
            self._billing.on_heartbeat(peer, beat, now + self._unix_offset)
        if now < valid_until:
            self._notices.heard(peer, beat.wall_time, now + self._unix_offset)
        self._consensus.on_heartbeat(peer, beat, data, self._presence.heard, now)
        if is_newest:
            self._amendments.on_heartbeat(peer, beat.proposals, is_fresh=now < valid_until)

    # The ledger.

    def _submit(self, declaration: Declaration) -> Signed:
        return self._consensus.submit(self._billing.attest(declaration))

    def _adopt(self, entries: Iterable[Certified]) -> None:
        if newest := self._consensus.adopt(entries):
            self._presence.ledger_moved()
            self._game.follow(newest)
            self._open_position()

    def _open_position(self) -> None:
        self._consensus.open_position(self.declaration)
        self._undeclared = self.state.undeclared(self._names)
        if self.ending:
            self._end(self.ending.entry)
        elif newest := self._consensus.newest:
            self._stations.follow(newest, self.state)
            self._billing.follow(newest, self.state)
        self._declarer.answer_suspension(self.state)

    def _end(self, ending: Entry) -> None:
        self._game.wait()
        self._stations.end(ending)
        if succession := succession_in(ending):
            self._amendments.end(succession.roster)
        if self._consensus.has_sound_disk:
            self._declarer.redeclare()  # This stores the billed time, for the successor's ledger.

    # Time.

    def step(self, now: float, unix_time: float) -> list[Effect]:
        """Do what has become due, and return the effects since the last step, in order.

        `now` is on the agent's monotonic clock, as are `wake_at` and every lease.
        """
        consensus, presence, stations = self._consensus, self._presence, self._stations
        self._unix_offset = unix_time - now
        self._billing.advance(unix_time, hears_quorum=presence.hears_quorum)
        self._declarer.advance(unix_time)
        consensus.check_disk(self.declaration)
        if consensus.may_vote and self._billing.needs_declaration:
            self._force_declaration()
        consensus.raise_alarms()
        self._vote_and_propose(now)

        presence.check_leases(now, may_vote=consensus.may_vote)
        stations.advance(now, unix_time, self._standing())
        self._billing.prepare(stations.wanted, now)
        self._announce(now)
        self._send_heartbeat(now)
        stations.command(now, unix_time, renew=presence.heartbeat_was_due)
        self._billing.record(stations.basis_hash, stations.followed_until)
        self._billing.commanded(stations.last_command, is_echoed=stations.is_echoed)

        timers = (*consensus.timers, *presence.timers, *stations.timers, *self._billing.timers)
        timers += tuple(self._declarer.timers(self._unix_offset))
        self.wake_at = min([timer for timer in timers if timer > now])
        effects = self._outbox.take()
        return [StopAsStale(consensus.stale_cause)] if consensus.stale_cause else effects

    def _standing(self) -> Standing:
        consensus, presence = self._consensus, self._presence
        return Standing(
            self.declaration,
            presence.safe_until,
            presence.heard,
            presence.hears_quorum,
            consensus.may_vote,
            consensus.holds_proof,
            self._amendments.is_leaving,
        )

    def _force_declaration(self) -> None:
        """Declare the same figures again, unless a declaration is on its way already."""
        if not self._consensus.own_pending:
            self._declarer.redeclare()

    def _vote_and_propose(self, now: float) -> None:
        """Run consensus until this agent has nothing more to commit at this moment."""
        consensus, presence, amendments = self._consensus, self._presence, self._amendments
        while True:
            presence.advance(now, self.state.suspended, self._undeclared)
            amendments.advance(
                now,
                now + self._unix_offset,
                self.state,
                presence.heard,
                may_vote=consensus.may_vote,
            )
            if self.ending:
                return
            if amendments.needs_declaration:
                self._declarer.redeclare()
                amendments.declared(self.declaration.version)
            claims = presence.claims(consensus.rejoining)
            consensus.sign_claims([*claims, *self._game.claims, *amendments.endings])
            if presence.hears_lost_peer or consensus.regrets_ending(amendments.endings):
                # A signed claim cannot be taken back, but any new entry voids it.
                self._force_declaration()
            self._choose_proposal(now)
            certified = consensus.advance(now, hears_quorum=presence.hears_quorum)
            if certified is None:
                return
            self._adopt([certified])
            consensus.publish(certified)

    def _choose_proposal(self, now: float) -> None:
        """Put what anyone may propose, such as a declaration, before this operator's own shift."""
        consensus, presence, game = self._consensus, self._presence, self._game
        endings = self._amendments.endings
        if endings and consensus.propose_ending(endings, presence.heard, now):
            game.wait()
            return
        common = consensus.next_common_proposal()
        if common is None:
            self._rounds.note_lull(is_solving=consensus.is_solving or bool(game.solves))
            consensus.propose(game.play())
        else:
            self._rounds.note_work()
            game.wait()
            consensus.propose_in_turn(
                common, presence.heard, presence.lost, self._declarer.together, now
            )

    def _announce(self, now: float) -> None:
        announcement = self._consensus.announce(self._presence.heard, self._declarer.together)
        if announcement is not None:
            self._presence.ledger_stirred(now, urgent=announcement is Announcement.BY_HEARTBEAT)

    def _send_heartbeat(self, now: float) -> None:
        """Gather each component's part of the heartbeat, if presence says that one is needed."""
        consensus, declarer, stations = self._consensus, self._declarer, self._stations
        content, rejected = self.content, declarer.rejected_events
        for_observers = None
        if content:
            for_observers = ObserverState(rejected, (self.chain.hash, self.declaration.version))
        elif rejected or consensus.proposes_first:
            # One agent is enough to tell observers that the cluster is no longer stable.
            for_observers = ObserverState(rejected, None)
        pending = PendingWork(
            consensus.declaration_to_send,
            *stations.handover_state(now),
            self._billing.signs_for,
            self._amendments.stances,
        )
        topic = self._presence.heartbeat_topic(now, consensus.signatures, pending, for_observers)
        if topic is None:
            return
        unix_time = now + self._unix_offset
        handover = stations.heartbeat_part(now)
        beat = Heartbeat(
            **consensus.heartbeat_part(self.declaration),
            **self._presence.heartbeat_part(now),
            **declarer.heartbeat_part(unix_time),
            **handover,
            **self._billing.heartbeat_part(handover["confirms"]),
            proposals=self._amendments.stances,
            content=content,
            fail_safe=stations.fail_safe,
            stale=declarer.stale_count,
            counters=Counters(self.solved, self._outbox.count, *consensus.lock_waits, self.refused),
        )
        self._notices.heard(self.name, beat.wall_time, unix_time)
        self._outbox.send(topic, beat)
