"""The lock: one round of Paxos for each position, whose first phase is the lock itself.

Nothing here does I/O or reads a clock. An agent's messages to itself go through the broker
like any other, so that all voters tend to see rival requests in one order and do not split.

The lowest ballot needs no first phase, as nothing can have been accepted before it. So each
position opens with the lock in one voter's hands, in turn, until another asks for it.
"""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from broker.envelope import Reason
from broker.ledger import Ballot, Certified, Entry, acceptance
from broker.messages import (
    LOCK_TOPIC,
    Accept,
    Grant,
    LockMessage,
    Propose,
    Release,
    Request,
    inbox_topic,
)
from broker.signing import Signer, Voters

LEASE_S = 1.0
BACKOFF_S = 0.2
_MOST_PATIENCE = 3

NO_BALLOT = Ballot(0, "")


@dataclass(frozen=True, slots=True)
class Vote:
    """All that the lock must remember through a crash, for the one position that is open."""

    position: int = 0
    requested: int = 0  # the counter of this agent's own last ballot
    granted: Ballot = NO_BALLOT
    accepted: Propose | None = None

    @property
    def highest(self) -> int:
        return max(self.requested, self.granted.counter)


class Host(Protocol):
    """What the lock needs of its agent. Saves and sends take effect in the order of the calls."""

    def save(self, vote: Vote) -> None: ...

    def send(self, topic: str, body: LockMessage) -> None: ...

    def refuse(self, reason: Reason) -> None: ...

    def is_valid(self, entry: Entry) -> bool | None:
        """None while the answer is not known; `Lock.advance` is called again when it is."""


@dataclass
class _Attempt:
    ballot: Ballot
    ends: float
    grants: dict[str, Propose | None] = field(default_factory=dict)
    entry: Entry | None = None
    accepts: dict[str, str] = field(default_factory=dict)


class Lock:
    def __init__(
        self,
        name: str,
        key: Signer,
        voters: Voters,
        host: Host,
        vote: Vote,
        rng: random.Random,
        incarnation: str = "",
    ) -> None:
        self._incarnation = incarnation
        self._name = name
        self._key = key
        self._voters = voters
        self._host = host
        self._rng = rng
        self.waits = 0
        self.waited_s = 0.0
        self._reset(vote)

    def _reset(self, vote: Vote) -> None:
        self.vote = vote
        self._highest = vote.highest
        self._lease_ends = 0.0
        self._asking: Request | None = None  # the highest heard
        self._offer: Propose | None = None  # waiting for the verdict on its entry
        self._attempt: _Attempt | None = None
        self._retry_at = 0.0
        self._patience = 1  # grows with each failure, in case the network is only slow
        self._wanted_since: float | None = None

    def open(self, position: int) -> None:
        """Vote on this position from now on. The entries before it are committed and stored."""
        if position != self.vote.position:
            self._reset(Vote(position))

    @property
    def first_holder(self) -> str | None:
        """Nobody in a roster of two, where a recovered voter could not tell if it had used it."""
        names = list(self._voters.keys)
        return names[self.vote.position % len(names)] if len(names) > 2 else None

    def fence(self) -> None:
        """Grant a ballot that nobody holds, so that no proposal still on its way is accepted."""
        self._highest = self.vote.highest + 1
        self._save(replace(self.vote, granted=Ballot(self._highest, "")))

    def outbid(self, position: int, counter: int) -> None:
        """Let the next own ballot pass one that a voter has granted."""
        if position == self.vote.position:
            self._highest = max(self._highest, counter)

    @property
    def timers(self) -> tuple[float, ...]:
        return self._lease_ends, self._attempt.ends if self._attempt else self._retry_at

    def receive(self, sender: str, message: LockMessage) -> None:
        position = message.entry.position if isinstance(message, Propose) else message.position
        if position != self.vote.position:
            return
        if isinstance(message, Grant | Accept):
            self._on_answer(sender, message)
        elif message.ballot.name != sender or (
            message.ballot.counter == 0 and sender != self.first_holder
        ):
            self._host.refuse("not-allowed")
        elif isinstance(message, Request):
            self.outbid(position, message.ballot.counter)
            if not self._asking or message.ballot >= self._asking.ballot:
                self._asking = message
        elif isinstance(message, Release):
            self._release(message.ballot)
        elif self._is_fenced(message.ballot):
            self._host.refuse("stale-ballot")
        elif sender != self._name:  # a holder has accepted its own entry already
            self._offer = message

    def advance(self, draft: Entry | None, now: float) -> Certified | None:
        """Do what has become possible. `draft` is what this agent wants to write, if anything."""
        self._consider_offer(now)
        self._consider_request(now)
        if certified := self._certified():
            return certified
        if draft and self._wanted_since is None:
            self._wanted_since = now
        if (attempt := self._attempt) and now >= attempt.ends:
            self._give_up(attempt, now)
        elif attempt and not attempt.entry:
            self._write(attempt, draft, now)
        elif not attempt and draft and now >= self._retry_at and self._is_free(self._name, now):
            untouched = self.vote.granted == NO_BALLOT and not self._highest
            if untouched and self.first_holder == self._name:
                self._write_at_once(draft, now)
            else:
                self._request(now)
        return self._certified()  # at once only in a roster of one

    # As a voter.

    def _save(self, vote: Vote) -> None:
        self.vote = vote
        self._host.save(vote)

    def _is_free(self, name: str, now: float) -> bool:
        # Checking an entry can take longer than a lease; its holder is not to blame for that.
        leased = now < self._lease_ends or self._offer is not None
        return not leased or self.vote.granted.name == name

    def _is_fenced(self, ballot: Ballot) -> bool:
        return ballot < self.vote.granted

    def _mark(self, ballot: Ballot, entry: Entry) -> str:
        return acceptance(entry, ballot).sign(self._voters, self._key, self._incarnation)

    def _accept(self, offer: Propose, now: float) -> None:
        self._save(replace(self.vote, granted=offer.ballot, accepted=offer))
        self._lease_ends = now + LEASE_S

    def _consider_request(self, now: float) -> None:
        """A request that met a lease waits for it. Else rivals could hold a vote each for ever."""
        if not (request := self._asking):
            return
        ballot = request.ballot
        if ballot > self.vote.granted and self._is_free(ballot.name, now):
            self._save(replace(self.vote, granted=ballot))
            self._lease_ends = now + LEASE_S
            grant = Grant(self.vote.position, ballot, self.vote.accepted, request.incarnation)
            self._host.send(inbox_topic(ballot.name), grant)

    def _release(self, ballot: Ballot) -> None:
        if ballot == self.vote.granted:
            self._lease_ends = 0.0
        if self._asking and ballot == self._asking.ballot:
            self._asking = None

    def _consider_offer(self, now: float) -> None:
        offer, accepted = self._offer, self.vote.accepted
        if offer is None or (valid := self._host.is_valid(offer.entry)) is None:
            return
        self._offer = None
        if not valid:
            self._host.refuse("invalid-entry")
            self._release(offer.ballot)
        elif self._is_fenced(offer.ballot):
            self._host.refuse("stale-ballot")
        elif accepted and accepted.ballot == offer.ballot:
            self._host.refuse("not-allowed")  # a ballot carries one entry
        else:
            self._accept(offer, now)
            accept = Accept(self.vote.position, offer.ballot, self._mark(offer.ballot, offer.entry))
            self._host.send(inbox_topic(offer.ballot.name), accept)

    # As a would-be holder.

    def _certified(self) -> Certified | None:
        attempt = self._attempt
        if attempt and attempt.entry and len(attempt.accepts) >= self._voters.quorum:
            return Certified(attempt.entry, attempt.ballot, attempt.accepts)
        return None

    def _write_at_once(self, draft: Entry, now: float) -> None:
        self._attempt, self._wanted_since = _Attempt(Ballot(0, self._name), now), None
        self._propose(self._attempt, draft, now)
        self.waits += 1

    def _propose(self, attempt: _Attempt, entry: Entry, now: float) -> None:
        """Its own accept is stored first, so that it never uses this ballot again."""
        offer = Propose(attempt.ballot, entry, self._mark(attempt.ballot, entry))
        self._accept(offer, now)
        self._host.send(LOCK_TOPIC, offer)
        attempt.entry, attempt.ends = entry, now + LEASE_S * self._patience
        attempt.accepts[self._name] = offer.mark

    def _request(self, now: float) -> None:
        self._highest += 1
        self._save(replace(self.vote, requested=self._highest))
        self._attempt = _Attempt(Ballot(self._highest, self._name), now + LEASE_S * self._patience)
        request = Request(self.vote.position, self._attempt.ballot, self._incarnation)
        self._host.send(LOCK_TOPIC, request)

    def _on_answer(self, sender: str, answer: Grant | Accept) -> None:
        attempt = self._attempt
        if attempt is None or answer.ballot != attempt.ballot:
            return
        if isinstance(answer, Grant):
            if answer.incarnation == self._incarnation:
                attempt.grants[sender] = answer.accepted
        elif attempt.entry and acceptance(attempt.entry, attempt.ballot).is_signed(
            self._voters, sender, answer.mark
        ):
            attempt.accepts[sender] = answer.mark
        else:
            self._host.refuse("bad-signature")

    def _write(self, attempt: _Attempt, draft: Entry | None, now: float) -> None:
        grants = {
            voter: carried
            for voter, carried in attempt.grants.items()
            if carried is None or self._host.is_valid(carried.entry)
        }
        if len(grants) < self._voters.quorum:
            return
        if self._wanted_since is not None:
            self.waits += 1
            self.waited_s += now - self._wanted_since
            self._wanted_since = None
        entry = entry_to_propose(grants, draft)
        if entry and not self._is_fenced(attempt.ballot):
            self._propose(attempt, entry, now)
        else:
            self._give_up(attempt, now)

    def _give_up(self, attempt: _Attempt, now: float) -> None:
        self._attempt = None
        self._retry_at = now + self._rng.uniform(0.001, BACKOFF_S * self._patience)
        self._patience = min(self._patience + 1, _MOST_PATIENCE)
        self._host.send(LOCK_TOPIC, Release(self.vote.position, attempt.ballot))


def entry_to_propose(grants: Mapping[str, Propose | None], draft: Entry | None) -> Entry | None:
    """An entry that a voter accepted may be committed already, so the latest such one goes on."""
    carried = [offer for offer in grants.values() if offer]
    return max(carried, key=lambda offer: offer.ballot).entry if carried else draft
