"""One replica of the ledger, which is both a proposer and an acceptor.

The ledger grows one position at a time, and each position is one round of Paxos, which
`broker/lock.py` runs. This module gives that lock a draft to propose and verdicts on the others'
proposals, and stores what is committed.

There are two sources of proposals. A *common* proposal is one that any agent may make, from what
it has gathered in its `ProposalPool`: declarations, or a claim that a quorum has signed. Agents
take turns at those. An operator's own shift comes from outside, through `propose`.

The replica votes only while three things hold. A quorum has had the chance to show that its disk is
an old copy (`StaleDiskCheck`), it holds no proof that a member has lied (`Alarms`), and its roster
has not ended.
"""

import math
import random
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import TypedDict

from agents.ledger.entries import (
    Declaration,
    Declarations,
    Evidence,
    Signed,
    Statements,
    Succession,
    state_after,
)
from agents.ledger.succession import ending_in, up_to_ending
from agents.rules.consensus.alarms import Alarms
from agents.rules.consensus.catch_up import CatchUp
from agents.rules.consensus.inquiry import FurthestHeartbeats, Inquirer
from agents.rules.consensus.pool import ProposalPool
from agents.rules.consensus.position import OpenPosition
from agents.rules.consensus.stale_disk import StaleDiskCheck
from agents.rules.consensus.turns import ENDING_WAIT_S, delay_s
from agents.rules.effects import Send, StoreEntries
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import (
    CODEC,
    HISTORY_TOPIC,
    Declare,
    Heartbeat,
    Inquiry,
    Message,
    Probe,
    Progress,
    Report,
    heartbeat_topic,
)
from agents.rules.outbox import Outbox
from agents.rules.solves import Answer, CheckEntry, ConsensusSolve, DraftEntry, TryCoalition
from broker.envelope import Reason, RefusedError, Sealer
from broker.evidence import EquivocationDetector
from broker.ledger import Certified, Entry
from broker.lock import Lock, Vote
from broker.messages import LEDGER_TOPIC, Alarm, Commit, Fetch, LockMessage, inbox_topic


class Announcement(Enum):
    """How peers learn of this agent's pending declaration, if any, after a change."""

    BY_NEXT_ENTRY = auto()  # The next entry should carry it, so a heartbeat can wait.
    BY_HEARTBEAT = auto()  # No first holder is there to take it, so everyone needs it now.


class ConsensusFields(TypedDict):
    length: int
    hash: str
    complete: int
    granted: int
    statements: Statements
    waiting: Signed | None
    progress: Progress
    alarms: tuple[str, ...]


class Consensus:
    """Keeps one agent's copy of the ledger. Call `open_position` first, and after each entry."""

    def __init__(
        self,
        identity: Identity,
        stored: StoredState,
        detector: EquivocationDetector,
        outbox: Outbox,
        refused: Counter[Reason],
        rng: random.Random,
    ) -> None:
        self._identity = identity
        self._name = name = identity.name
        self._voters = voters = identity.voters
        self._detector = detector
        self._outbox = outbox
        self._refused = refused
        self.chain = stored.chain
        self.state = state_after(self.newest, tuple(voters.keys))
        self.ending = ending_in(self.chain, voters)

        incarnation = stored.declared.incarnation if stored.declared else ""
        self._lock = Lock(name, identity.key, voters, self, stored.vote, rng, incarnation)
        self._pool = ProposalPool(identity, self.state, self.chain.hash)
        self._position = OpenPosition(self.newest)
        self._alarms = Alarms(detector, outbox)
        self._catch_up = CatchUp(self.chain, self._alarms, outbox, rng)
        self._inquirer = Inquirer(name, voters, rng)
        self._disk_check = StaleDiskCheck(name, voters, stored.vote, self._inquirer)
        self._disk_check.compare_entries([self.chain.head] if self.chain.head else [])
        self._furthest = FurthestHeartbeats()
        self._turn_at = -math.inf  # when this agent's turn at a common proposal comes
        self._announced: tuple[int, bool, Signed | None] | None = None

    @property
    def newest(self) -> Entry | None:
        return self.chain.head.entry if self.chain.head else None

    @property
    def may_vote(self) -> bool:
        return self._disk_check.has_passed and not self._alarms.accused and not self.ending

    @property
    def has_sound_disk(self) -> bool:
        """Whether a quorum has had the chance to show that the disk is an old copy."""
        return self._disk_check.has_passed

    @property
    def holds_proof(self) -> bool:
        return bool(self._alarms.accused)

    @property
    def stale_cause(self) -> str:
        """Why the disk is known to be an old copy, or "" if it is not."""
        return self._disk_check.stale_cause

    @property
    def own_pending(self) -> Signed | None:
        """This operator's newest declaration, while the ledger lacks it."""
        return self._pool.pending.get(self._name)

    @property
    def game_will_change(self) -> bool:
        """Whether a declaration is pending, of this operator or of one that is not suspended."""
        suspended = self.state.suspended
        return any(name == self._name or name not in suspended for name in self._pool.pending)

    @property
    def rejoining(self) -> list[str]:
        """The suspended operators that ask to be reinstated."""
        return self._pool.rejoining()

    @property
    def proposes_first(self) -> bool:
        """Whether no other agent has the first turn at the open position."""
        return self._lock.first_holder in (self._name, None)

    @property
    def timers(self) -> tuple[float, ...]:
        return self._turn_at, *self._lock.timers

    # Messages.

    def connected(self) -> None:
        """Ask for the reports that are missing, and give the broker the newest entry to retain."""
        self._inquire()
        if self.chain.head and not self.ending:  # It may retain a successor's entry by now.
            self.publish(self.chain.head)

    def receive(self, sender: str, body: Message, now: float) -> None:
        """Take in a voter's message that concerns no other component, or raise `RefusedError`."""
        self._alarms.inspect(body)
        if isinstance(body, LockMessage):
            self._lock.receive(sender, body)
        elif isinstance(body, Fetch):
            self._catch_up.on_fetch(inbox_topic(sender), body.first, now)
        elif isinstance(body, Declare):
            self._pool.on_declare(sender, body)
        elif isinstance(body, Report):
            self._inquirer.on_report(sender, body)
        elif not isinstance(body, Alarm):
            raise RefusedError("not-allowed")

    def on_heartbeat(
        self, peer: str, beat: Heartbeat, data: bytes, heard: Sequence[str], now: float
    ) -> None:
        """Take in a peer's heartbeat. `data` is the signed message, which is kept as evidence."""
        self._furthest.note(peer, beat.progress, data)
        self._inquirer.on_length(peer, beat.length)
        if not self._inquirer.has_report_of(peer) and self._outbox.allows("inquire", now):
            self._inquire()
        self._lock.outbid(beat.length, beat.granted)
        self._catch_up.on_heartbeat(peer, beat, heard, now)
        if beat.waiting:
            self._pool.add_declaration(peer, beat.waiting)
        if beat.statements and beat.hash == self.chain.hash:
            self._pool.add_statements(peer, beat.statements)

    def on_inquiry(self, peer: str, inquiry: Inquiry, peer_life: int, now: float) -> None:
        """Report to a peer that is starting, and help one that is recovering (`recovery.py`)."""
        length = self.chain.length
        if self._name in inquiry.asked and self._outbox.allows(f"report/{peer}", now):
            vote, accept = None, ""
            if inquiry.recovering and len(self._voters.keys) == 2 and not self.ending:
                self._lock.fence()
                vote, accept = self._lock.vote, self._lock.repeat_accept()
            report = Report(inquiry.nonce, length, vote, peer_life, self._furthest.of(peer), accept)
            self.send(inbox_topic(peer), report)
        if inquiry.recovering:
            self._alarms.send_proofs(inbox_topic(peer), (), now)
        if length < inquiry.until <= length + 2:  # An honest recovery needs two fillers at most.
            self._pool.request_fillers(peer, inquiry.until)

    def on_probe(self, probe: Probe, now: float) -> None:
        """Send an observer the entries or proofs that it asks for."""
        if probe.fetch and probe.fetch[0] == self._name:
            self._catch_up.on_fetch(HISTORY_TOPIC, probe.fetch[1], now)
        if probe.proofs:
            self._alarms.send_proofs(HISTORY_TOPIC, (), now)

    def serve(self, topic: str, entries: Iterable[Certified]) -> None:
        self._catch_up.serve(topic, entries)

    def _inquire(self) -> None:
        inquiry = self._inquirer.inquiry()
        if inquiry.asked:
            # It is sealed with no life, so that peers answer even if they have heard a later one.
            sealer = Sealer(CODEC, self._voters.roster, self._name, self._identity.key)
            self._outbox.add(Send(heartbeat_topic(self._name), sealer.seal(inquiry)))

    # Committed entries.

    def adopt(self, entries: Iterable[Certified]) -> Entry | None:
        """Store the certified entries that are missing. Return the newest, if the ledger grew."""
        length, entries = self.chain.length, up_to_ending(entries, self.chain, self._voters)
        added, all_certified = self.chain.extend(entries, self._voters, self._detector)
        if not all_certified:
            self.refuse("bad-certificate")
        self._disk_check.compare_entries(added)
        if added:
            self._outbox.add(StoreEntries(tuple(added)))
        if self.chain.length == length:
            return None
        self.state = state_after(self.newest, tuple(self._voters.keys))
        self.ending = ending_in(self.chain, self._voters)
        return self.newest

    def open_position(self, own: Declaration) -> None:
        """Start on the position after the newest entry, dropping all that concerned the last."""
        if not self.ending:  # The next position is the successor's.
            self._lock.open(self.chain.length)
        self._pool.follow(self.state, self.chain.hash)
        self._position = OpenPosition(self.newest)
        self._disk_check.compare_state(self.state, own)

    def publish(self, certified: Certified) -> None:
        self.send(LEDGER_TOPIC, Commit((certified,)))

    # Whether to vote.

    def check_disk(self, own: Declaration) -> bool:
        """Return True once, when a quorum has reported and voting may start."""
        return self._disk_check.update(own, self.chain.length)

    def raise_alarms(self) -> None:
        self._alarms.raise_new()

    # Proposing.

    def submit(self, declaration: Declaration) -> Signed:
        """Store and sign one of this operator's declarations, and offer it for the next entry."""
        self._outbox.add(declaration)
        signed = Signed(declaration, self._identity.sign(declaration.statement))
        self._pool.add_own_declaration(signed)
        return signed

    def sign_claims(self, claims: list[str]) -> None:
        """Sign these claims, and this agent's own too-hard claims, over the newest entry."""
        if claims or self._position.too_hard:
            self._position.sign(claims, self._sign_claim)
        if statements := self._position.statements:
            self._pool.add_statements(self._name, statements)

    def _sign_claim(self, claim: str) -> str:
        return self._identity.sign(f"{claim}/{self.chain.hash}")

    def regrets_ending(self, wanted: Collection[str]) -> bool:
        """Return whether this agent has claimed an ending that is not among these any more."""
        claims = self._position.ending_claims
        return bool(claims) and any(claim not in wanted for claim in claims)

    def propose_ending(
        self, endings: Mapping[str, Succession], heard: Collection[str], now: float
    ) -> bool:
        """Propose one of these endings, given by claim. Return False to let other entries pass.

        Each entry voids the claims, so a stream of declarations could put an ending off for ever.
        At each position they therefore wait a moment for a quorum's claims.
        """
        if ending := self._pool.next_ending(endings):
            self.propose_in_turn(ending, heard, (), (), now)
            return True
        gives_up_at = self._position.claiming_since(now) + ENDING_WAIT_S
        if now < gives_up_at:
            self.propose(None)
            self._turn_at = gives_up_at
        return now < gives_up_at

    def next_common_proposal(self) -> Evidence | None:
        """Return what any agent may propose now, and queue trials of others' too-hard claims."""
        self._position.try_out(self._pool.unconfirmed_hard_claims())
        return self._pool.next_proposal(self.chain.length)

    def propose(self, evidence: Evidence | None) -> None:
        """Draft an entry from this evidence and propose it. With None, propose nothing."""
        self._turn_at = -math.inf
        self._position.draft_from(evidence)

    def propose_in_turn(
        self,
        common: Evidence,
        heard: Collection[str],
        lost: Collection[str],
        together: Sequence[str],
        now: float,
    ) -> None:
        """Propose a common proposal when this agent's turn comes, if no other has by then.

        `together` names the operators that declare for the same cause as this one.
        """
        if isinstance(common, Declarations) and self._pool.awaits_first_declarations(lost):
            self.propose(None)  # The first game waits for everyone who may still come.
            return
        present = [name for name in self._voters.keys if name == self._name or name in heard]
        gathered = self._pool.has_gathered(present, together)
        delay = delay_s(common, self._name, present, self._lock.first_holder, gathered=gathered)
        self._turn_at = self._position.waiting_since(now) + delay
        self._position.draft_from(common if now >= self._turn_at else None)

    def advance(self, now: float, *, hears_quorum: bool) -> Certified | None:
        """Run the lock. Return this agent's own proposal once a quorum has accepted it."""
        if not self.may_vote:
            return None
        return self._lock.advance(self._position.draft if hears_quorum else None, now)

    def announce(self, heard: Collection[str], together: tuple[str, ...]) -> Announcement | None:
        """Send a pending declaration to the lock's first holder, once at each position.

        Return None if neither the position nor the declaration has changed since the last call.
        """
        to_send = self.declaration_to_send
        situation = self.chain.length, self._disk_check.has_passed, to_send
        if situation == self._announced:
            return None
        self._announced = situation
        first = self._lock.first_holder
        if self.own_pending and first != self._name:
            if first is None or first not in heard:
                return Announcement.BY_HEARTBEAT
            if to_send:
                self.send(inbox_topic(first), Declare(to_send, together))
        return Announcement.BY_NEXT_ENTRY

    # The solver.

    @property
    def checks(self) -> list[CheckEntry]:
        return self._position.checks

    @property
    def drafts(self) -> list[DraftEntry]:
        return self._position.drafts

    @property
    def trials(self) -> list[TryCoalition]:
        return self._position.trials

    @property
    def is_solving(self) -> bool:
        position = self._position
        return bool(position.checks or position.drafts or position.trials)

    def answer(self, solve: ConsensusSolve, answer: Answer) -> None:
        self._position.answer(solve, answer)

    def overran(self, solve: ConsensusSolve, *, again: bool) -> None:
        self._position.overran(solve, again=again)

    def claim_too_hard(self, claim: str) -> None:
        self._position.claim_too_hard(claim)

    # The heartbeat.

    @property
    def declaration_to_send(self) -> Signed | None:
        """The pending declaration, unless it may yet turn out to come from an old copy."""
        return self.own_pending if self._disk_check.has_passed else None

    @property
    def signatures(self) -> tuple[str, ...]:
        """The signatures on this agent's claims at the open position."""
        return tuple(self._position.statements.values())

    @property
    def lock_waits(self) -> tuple[int, float]:
        """How often this agent has got the lock, and the seconds that it waited in all."""
        return self._lock.waits, self._lock.waited_s

    def heartbeat_part(self, own: Declaration) -> ConsensusFields:
        return {
            "length": self.chain.length,
            "hash": self.chain.hash,
            "complete": self.chain.complete,
            "granted": self._lock.vote.granted.counter,
            "statements": self._position.statements,
            "waiting": self.declaration_to_send,
            "progress": self._disk_check.progress(own),
            "alarms": self._alarms.accused,
        }

    # What the lock asks of its host.

    def save(self, vote: Vote) -> None:
        self._disk_check.stored_vote = vote
        self._outbox.add(vote)

    def send(self, topic: str, body: Message) -> None:
        self._outbox.send(topic, body)

    def refuse(self, reason: Reason) -> None:
        self._refused[reason] += 1

    def is_valid(self, entry: Entry) -> bool | None:
        return self._position.is_valid(entry)
