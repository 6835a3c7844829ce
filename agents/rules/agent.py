"""One operator as a state machine with no I/O.

Messages, answers from the solver and the time go in. After any of them, `step` returns the
effects to perform, `solves` says what the solver should do, and `wake_at` says when to step
again. The same code runs under MQTT and under the simulator.

`Agent` carries messages, the time and results between seven components. Each owns its state and its
fields of the heartbeat, and none imports another. `Components` wires them together, `Inbox` routes
messages to them, and `Agenda` brings their claims and proposals to consensus.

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
from collections.abc import Collection, Iterable
from contextlib import suppress

from agents.ledger.entries import Declaration, State
from agents.ledger.sentences import stations_under
from agents.ledger.succession import Proposal
from agents.rules.agenda import Agenda
from agents.rules.components import Components
from agents.rules.effects import Effect, StopAsStale
from agents.rules.health import Health
from agents.rules.identity import Identity, StoredState
from agents.rules.inbox import Inbox
from agents.rules.messages import CODEC, Counters, Heartbeat
from agents.rules.presence import ObserverState, PendingWork
from agents.rules.solves import Answer, FindShift, PriceEntry, Solve
from agents.rules.stations.control import Standing
from broker.chain import Chain
from broker.envelope import Opener, RefusedError
from broker.ledger import Certified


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
        self.solved = 0  # Whoever runs the solver counts its solves here, for the heartbeat.
        self._unix_offset = 0.0  # Unix time minus the monotonic time, at the last step

        self._parts = parts = Components(identity, stored, first_slot, rng, now, unix_time)
        guests = (*identity.obeys, identity.voters.keys[self.name])
        opener = Opener(CODEC, identity.voters, guests)
        self._inbox, self._agenda = Inbox(identity, opener, parts), Agenda(parts)
        self._declarer, self._consensus = parts.declarer, parts.consensus
        self._presence, self._game = parts.presence, parts.game
        self._stations, self._billing = parts.stations, parts.billing
        self._amendments, self._outbox = parts.amendments, parts.outbox
        self._notices, self.refused = parts.notices, parts.refused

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
    def proposed(self) -> Collection[str]:
        """The hashes of the rosters that this operator or a peer approves."""
        return self._amendments.approvals().keys()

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
        return self._agenda.rounds.number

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
        self._inbox.receive(data, now, now + self._unix_offset)

    def answer(self, solve: Solve, answer: Answer) -> None:
        """Take in the solver's answer to one of `solves`."""
        solve.is_late = False
        if isinstance(solve, FindShift):
            self._game.answer(solve, answer)
        elif not isinstance(solve, PriceEntry):
            self._consensus.answer(solve, answer)
        elif held_event := self._billing.answer(solve, answer):
            with suppress(RefusedError):
                self._inbox.on_event(held_event)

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
        """Take in an ending that came by the exchange. An offline one is the runtime's to adopt."""
        self._parts.adopt([ending])

    # Time.

    def step(self, now: float, unix_time: float) -> list[Effect]:
        """Do what has become due, and return the effects since the last step, in order.

        `now` is on the agent's monotonic clock, as are `wake_at` and every lease.
        """
        consensus, presence, stations = self._consensus, self._presence, self._stations
        self._unix_offset = unix_time - now
        self._billing.advance(unix_time, hears_quorum=presence.hears_quorum)
        self._declarer.advance(unix_time)
        self._agenda.advance(now, unix_time)

        presence.check_leases(now, may_vote=consensus.may_vote)
        stations.advance(now, unix_time, self._standing())
        self._billing.prepare(stations.wanted, now)
        self._agenda.announce(now)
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
