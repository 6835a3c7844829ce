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
        self, name: str, key: Signer, voters: Voters, host: Host, vote: Vote, rng: random.Random
    ) -> None:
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
        self._asking = NO_BALLOT  # the highest request heard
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
            self._asking = max(self._asking, message.ballot)
        elif isinstance(message, Release):
            self._release(message.ballot)
        elif self._is_fenced(message):
            self._host.refuse("stale-ballot")
        elif sender != self._name or message != self.vote.accepted:
            self._offer = message

    def advance(self, draft: Entry | None, now: float) -> Certified | None:
        """Do what has become possible. `draft` is what this agent wants to write, if anything."""
        self._consider_offer(now)
        self._consider_request(now)
        attempt = self._attempt
        if attempt and attempt.entry and len(attempt.accepts) >= self._voters.majority:
            return Certified(attempt.entry, attempt.ballot, attempt.accepts)
        if draft and self._wanted_since is None:
            self._wanted_since = now
        if attempt and now >= attempt.ends:
            self._give_up(attempt, now)
        elif attempt and not attempt.entry:
            self._write(attempt, draft, now)
        elif not attempt and draft and now >= self._retry_at and self._is_free(self._name, now):
            untouched = self.vote.granted == NO_BALLOT and not self._highest
            if untouched and self.first_holder == self._name:
                self._write_at_once(draft, now)
            else:
                self._request(now)
        return None

    # As a voter.

    def _save(self, vote: Vote) -> None:
        self.vote = vote
        self._host.save(vote)

    def _is_free(self, name: str, now: float) -> bool:
        # Checking an entry can take longer than a lease; its holder is not to blame for that.
        leased = now < self._lease_ends or self._offer is not None
        return not leased or self.vote.granted.name == name

    def _is_fenced(self, offer: Propose) -> bool:
        return offer.ballot < self.vote.granted

    def _consider_request(self, now: float) -> None:
        """A request that met a lease waits for it. Else rivals could hold a vote each for ever."""
        ballot = self._asking
        if ballot > self.vote.granted and self._is_free(ballot.name, now):
            self._save(replace(self.vote, granted=ballot))
            self._lease_ends = now + LEASE_S
            grant = Grant(self.vote.position, ballot, self.vote.accepted)
            self._host.send(inbox_topic(ballot.name), grant)

    def _release(self, ballot: Ballot) -> None:
        if ballot == self.vote.granted:
            self._lease_ends = 0.0
        if ballot == self._asking:
            self._asking = NO_BALLOT

    def _consider_offer(self, now: float) -> None:
        offer, accepted = self._offer, self.vote.accepted
        if offer is None or (valid := self._host.is_valid(offer.entry)) is None:
            return
        self._offer = None
        if not valid:
            self._host.refuse("invalid-entry")
            self._release(offer.ballot)
        elif self._is_fenced(offer):
            self._host.refuse("stale-ballot")
        elif accepted and accepted.ballot == offer.ballot:
            self._host.refuse("not-allowed")  # a ballot carries one entry
        else:
            self._save(replace(self.vote, granted=offer.ballot, accepted=offer))
            self._lease_ends = now + LEASE_S
            signature = self._voters.sign(self._key, acceptance(offer.entry, offer.ballot))
            accept = Accept(self.vote.position, offer.ballot, signature)
            self._host.send(inbox_topic(offer.ballot.name), accept)

    # As a would-be holder.

    def _write_at_once(self, draft: Entry, now: float) -> None:
        """Its own accept is stored first, so that it never uses this ballot again."""
        offer = Propose(Ballot(0, self._name), draft)
        self._save(replace(self.vote, granted=offer.ballot, accepted=offer))
        self._host.send(LOCK_TOPIC, offer)
        signature = self._voters.sign(self._key, acceptance(draft, offer.ballot))
        self._attempt = _Attempt(offer.ballot, now + LEASE_S, {}, draft, {self._name: signature})
        self._lease_ends, self._wanted_since = now + LEASE_S, None
        self.waits += 1

    def _request(self, now: float) -> None:
        self._highest += 1
        self._save(replace(self.vote, requested=self._highest))
        self._attempt = _Attempt(Ballot(self._highest, self._name), now + LEASE_S * self._patience)
        self._host.send(LOCK_TOPIC, Request(self.vote.position, self._attempt.ballot))

    def _on_answer(self, sender: str, answer: Grant | Accept) -> None:
        attempt = self._attempt
        if attempt is None or answer.ballot != attempt.ballot:
            return
        if isinstance(answer, Grant):
            attempt.grants[sender] = answer.accepted
        elif attempt.entry and self._voters.signed(
            sender, acceptance(attempt.entry, attempt.ballot), answer.signature
        ):
            attempt.accepts[sender] = answer.signature
        else:
            self._host.refuse("bad-signature")

    def _write(self, attempt: _Attempt, draft: Entry | None, now: float) -> None:
        grants = {
            voter: carried
            for voter, carried in attempt.grants.items()
            if carried is None or self._host.is_valid(carried.entry)
        }
        if len(grants) < self._voters.majority:
            return
        if self._wanted_since is not None:
            self.waits += 1
            self.waited_s += now - self._wanted_since
            self._wanted_since = None
        attempt.entry = entry_to_propose(grants, draft)
        if attempt.entry:
            attempt.ends = now + LEASE_S * self._patience
            self._host.send(LOCK_TOPIC, Propose(attempt.ballot, attempt.entry))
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
