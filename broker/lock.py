"""The distributed lock: one instance of single-decree Paxos for each position of the ledger.

Every voter is both an acceptor and a proposer. The first phase of Paxos is the lock: a proposer
holds it once a quorum, which is a majority of the voters, has granted its ballot.

    Paxos             Here
    prepare           Request
    promise           Grant
    accept request    Propose
    accepted          Accept, which is signed; a quorum of them is the entry's certificate

The acceptor's state is a `Vote`, which is on disk before any message that depends on it is sent.
The proposer is in one of three states:

    idle         It has no attempt. It starts one when it has an entry to write, its back-off
                 is over, and its own acceptor's lease is not another proposer's.
    requesting   Its attempt has no entry yet. It waits for a quorum of grants.
    proposing    Its attempt has an entry. It waits for a quorum of accepts.

An attempt that times out sends `Release`, and returns to idle for a random back-off.

The invariant is that at most one entry is ever certified at a position. An acceptor refuses any
ballot below the highest that it has granted, and reports what it has accepted with each grant. Any
two quorums share an acceptor, so a later proposer learns of an entry that may have been certified,
and proposes that entry instead of its own.

The invariant rests on no clock. Three additions help the voters to agree quickly:

- A grant or an accept starts a lease, during which the acceptor grants no rival's request.
- The lowest ballot needs no first phase, since nothing can have been accepted before it. At each
  position it belongs to one voter, `first_holder`, who may propose at once.
- A proposer's request reaches its own acceptor through the broker too. All acceptors then tend
  to see rival requests in one order, and do not split their grants.

Nothing here does I/O or reads a clock. The caller passes messages to `Lock.receive`, and then the
time to `Lock.advance`.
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

LEASE_S = 1.0  # also how long a proposer first waits for a quorum
BACKOFF_S = 0.2  # the longest wait after a first failed attempt
_MAX_TIMEOUT_FACTOR = 3  # Failed attempts stretch the proposer's waits up to this many times.

NO_BALLOT = Ballot(0, "")


@dataclass(frozen=True, slots=True)
class Vote:
    """The state that must survive a crash, for the one position that is open."""

    position: int = 0
    requested: int = 0  # the counter of this proposer's last ballot
    granted: Ballot = NO_BALLOT  # the highest ballot that this acceptor has granted or accepted
    accepted: Propose | None = None  # the last proposal that it accepted

    @property
    def highest(self) -> int:
        """The highest ballot counter that this voter has requested or granted."""
        return max(self.requested, self.granted.counter)


class Host(Protocol):
    """What the lock needs from its agent. Saves and sends take effect in the order of the calls."""

    def save(self, vote: Vote) -> None:
        """Store the vote durably, before any later message is sent."""

    def send(self, topic: str, body: LockMessage) -> None:
        """Publish a message, which may be lost."""

    def refuse(self, reason: Reason) -> None:
        """Count a message that the lock has refused."""

    def is_valid(self, entry: Entry) -> bool | None:
        """Return whether the entry may be written, or None while that is not known yet.

        The host calls `Lock.advance` again once it knows.
        """


@dataclass
class _Attempt:
    """A proposer's attempt to write an entry under one ballot."""

    ballot: Ballot
    deadline: float
    # By acceptor: the proposal that it had accepted before its grant, if any.
    grants: dict[str, Propose | None] = field(default_factory=dict)
    entry: Entry | None = None  # set when the second phase starts
    accepts: dict[str, str] = field(default_factory=dict)  # signatures, by acceptor


class Lock:
    """One voter's acceptor and proposer, for the position that is open."""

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
        self.waits = 0  # how often this proposer has obtained the lock
        self.waited_s = 0.0  # how long it has waited for it in all
        self._reset(vote)

    def _reset(self, vote: Vote) -> None:
        """Forget everything about the open position, except this vote."""
        self.vote = vote
        self._highest_counter = vote.highest
        self._lease_ends = 0.0
        self._pending_request: Request | None = None  # the highest request heard
        self._pending_proposal: Propose | None = None  # until its entry has been checked
        self._attempt: _Attempt | None = None
        self._retry_at = 0.0
        self._timeout_factor = 1  # grows with each failure, in case the link is only slow
        self._wanted_since: float | None = None

    def open(self, position: int) -> None:
        """Vote on this position from now on. The entries before it must be committed and stored."""
        if position != self.vote.position:
            self._reset(Vote(position))

    @property
    def first_holder(self) -> str | None:
        """The voter that owns the lowest ballot at this position. The voters take turns.

        In a roster of one or two it is nobody, because a voter that had lost its disk could not
        find out whether it had used that ballot already.
        """
        names = list(self._voters.keys)
        return names[self.vote.position % len(names)] if len(names) > 2 else None

    def fence(self) -> None:
        """Grant a ballot that nobody holds, so that no proposal still on its way is accepted."""
        self._highest_counter = self.vote.highest + 1
        self._save(replace(self.vote, granted=Ballot(self._highest_counter, "")))

    def repeat_accept(self) -> str:
        """Return this acceptor's signature of the proposal that it has accepted, if any."""
        accepted = self.vote.accepted
        return self._sign_accept(accepted.ballot, accepted.entry) if accepted else ""

    def outbid(self, position: int, counter: int) -> None:
        """Make this proposer's next ballot higher than a counter that another voter has seen."""
        if position == self.vote.position:
            self._highest_counter = max(self._highest_counter, counter)

    @property
    def timers(self) -> tuple[float, ...]:
        """The times at which `advance` must be called again. They may be in the past."""
        return self._lease_ends, self._attempt.deadline if self._attempt else self._retry_at

    def receive(self, sender: str, message: LockMessage) -> None:
        """Take in a message. Any answer to it is sent by the next call of `advance`."""
        position = message.entry.position if isinstance(message, Propose) else message.position
        if position != self.vote.position:
            return
        if isinstance(message, Grant | Accept):
            self._on_answer(sender, message)
        elif not self._may_use(sender, message.ballot):
            self._host.refuse("not-allowed")
        elif isinstance(message, Request):
            self.outbid(position, message.ballot.counter)
            if not self._pending_request or message.ballot >= self._pending_request.ballot:
                self._pending_request = message
        elif isinstance(message, Release):
            self._release(message.ballot)
        elif self._is_fenced(message.ballot):
            self._host.refuse("stale-ballot")
        elif sender != self._name:  # A proposer has accepted its own entry already.
            self._pending_proposal = message

    def advance(self, draft: Entry | None, now: float) -> Certified | None:
        """Take every step that has become possible, and return an entry once it is certified.

        `draft` is the entry that this agent wants to write, if any. The entry returned is another
        proposer's if this one had to complete it.
        """
        self._consider_proposal(now)
        self._consider_request(now)
        if certified := self._certified():
            return certified
        if draft and self._wanted_since is None:
            self._wanted_since = now
        attempt = self._attempt
        if attempt and now >= attempt.deadline:
            self._give_up(attempt, now)
        elif attempt and not attempt.entry:
            self._propose_if_granted(attempt, draft, now)
        elif not attempt and draft and now >= self._retry_at and self._is_free(self._name, now):
            uncontested = self.vote.granted == NO_BALLOT and not self._highest_counter
            if uncontested and self.first_holder == self._name:
                self._propose_under_lowest_ballot(draft, now)
            else:
                self._request(now)
        return self._certified()  # In a roster of one, the proposer's own accept is a quorum.

    # The acceptor.

    def _may_use(self, sender: str, ballot: Ballot) -> bool:
        """Return whether the ballot belongs to the sender."""
        return ballot.name == sender and (ballot.counter > 0 or sender == self.first_holder)

    def _save(self, vote: Vote) -> None:
        self.vote = vote
        self._host.save(vote)

    def _is_free(self, name: str, now: float) -> bool:
        """Return whether no lease stands in the way of the proposer with this name."""
        # A lease lasts while its entry is being checked, since a slow check is not the proposer's
        # fault.
        leased = now < self._lease_ends or self._pending_proposal is not None
        return not leased or self.vote.granted.name == name

    def _is_fenced(self, ballot: Ballot) -> bool:
        """Return whether a higher ballot has been granted, so that this one must be refused."""
        return ballot < self.vote.granted

    def _sign_accept(self, ballot: Ballot, entry: Entry) -> str:
        """Return this acceptor's signature of the entry under the ballot."""
        return acceptance(entry, ballot).sign(self._voters, self._key, self._incarnation)

    def _accept(self, proposal: Propose, now: float) -> None:
        self._save(replace(self.vote, granted=proposal.ballot, accepted=proposal))
        self._lease_ends = now + LEASE_S

    def _consider_request(self, now: float) -> None:
        """Grant the highest request, unless a higher ballot or a rival's lease is in the way.

        A request that meets a lease is kept until the lease ends. If it were dropped, rival
        proposers could each keep one grant for ever.
        """
        if not (request := self._pending_request):
            return
        ballot = request.ballot
        if ballot > self.vote.granted and self._is_free(ballot.name, now):
            self._save(replace(self.vote, granted=ballot))
            self._lease_ends = now + LEASE_S
            grant = Grant(self.vote.position, ballot, self.vote.accepted, request.incarnation)
            self._host.send(inbox_topic(ballot.name), grant)

    def _release(self, ballot: Ballot) -> None:
        """End this ballot's lease, and forget its request."""
        if ballot == self.vote.granted:
            self._lease_ends = 0.0
        if self._pending_request and ballot == self._pending_request.ballot:
            self._pending_request = None

    def _consider_proposal(self, now: float) -> None:
        """Accept or refuse the pending proposal, once the host has checked its entry."""
        proposal, accepted = self._pending_proposal, self.vote.accepted
        if proposal is None or (valid := self._host.is_valid(proposal.entry)) is None:
            return
        self._pending_proposal = None
        if not valid:
            self._host.refuse("invalid-entry")
            self._release(proposal.ballot)
        elif self._is_fenced(proposal.ballot):
            self._host.refuse("stale-ballot")
        elif accepted and accepted.ballot == proposal.ballot:
            self._host.refuse("not-allowed")  # A ballot may carry only one entry.
        else:
            self._accept(proposal, now)
            signature = self._sign_accept(proposal.ballot, proposal.entry)
            accept = Accept(self.vote.position, proposal.ballot, signature)
            self._host.send(inbox_topic(proposal.ballot.name), accept)

    # The proposer.

    def _certified(self) -> Certified | None:
        """Return the proposed entry with its certificate, if a quorum has accepted it."""
        attempt = self._attempt
        if attempt and attempt.entry and len(attempt.accepts) >= self._voters.quorum:
            return Certified(attempt.entry, attempt.ballot, attempt.accepts)
        return None

    def _propose_under_lowest_ballot(self, draft: Entry, now: float) -> None:
        """Skip the first phase, as only `first_holder` may."""
        self._attempt = _Attempt(Ballot(0, self._name), now)
        self._wanted_since = None
        self._propose(self._attempt, draft, now)
        self.waits += 1

    def _propose(self, attempt: _Attempt, entry: Entry, now: float) -> None:
        """Start the second phase.

        The proposer stores its own accept first, so that even after a crash it never proposes
        another entry under this ballot.
        """
        proposal = Propose(attempt.ballot, entry, self._sign_accept(attempt.ballot, entry))
        self._accept(proposal, now)
        self._host.send(LOCK_TOPIC, proposal)
        attempt.entry = entry
        attempt.deadline = now + LEASE_S * self._timeout_factor
        attempt.accepts[self._name] = proposal.mark

    def _request(self, now: float) -> None:
        """Start the first phase, under a ballot higher than any that this voter has seen."""
        self._highest_counter += 1
        self._save(replace(self.vote, requested=self._highest_counter))
        self._attempt = _Attempt(
            Ballot(self._highest_counter, self._name), now + LEASE_S * self._timeout_factor
        )
        request = Request(self.vote.position, self._attempt.ballot, self._incarnation)
        self._host.send(LOCK_TOPIC, request)

    def _on_answer(self, sender: str, answer: Grant | Accept) -> None:
        """Count a grant or an accept towards the current attempt's quorum."""
        attempt = self._attempt
        if attempt is None or answer.ballot != attempt.ballot:
            return
        if isinstance(answer, Grant):
            # A grant that was made before this voter lost its disk does not count.
            if answer.incarnation == self._incarnation:
                attempt.grants[sender] = answer.accepted
        elif attempt.entry and acceptance(attempt.entry, attempt.ballot).is_signed(
            self._voters, sender, answer.mark
        ):
            attempt.accepts[sender] = answer.mark
        else:
            self._host.refuse("bad-signature")

    def _propose_if_granted(self, attempt: _Attempt, draft: Entry | None, now: float) -> None:
        """Propose an entry once a quorum has granted the ballot.

        A grant counts only if this voter has found the entry in it valid. So one acceptor cannot
        block the position with an entry that the others cannot check.
        """
        grants = {
            acceptor: accepted
            for acceptor, accepted in attempt.grants.items()
            if accepted is None or self._host.is_valid(accepted.entry)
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
        """End the attempt, release its leases, and back off for a random time."""
        self._attempt = None
        self._retry_at = now + self._rng.uniform(0.001, BACKOFF_S * self._timeout_factor)
        self._timeout_factor = min(self._timeout_factor + 1, _MAX_TIMEOUT_FACTOR)
        self._host.send(LOCK_TOPIC, Release(self.vote.position, attempt.ballot))


def entry_to_propose(grants: Mapping[str, Propose | None], draft: Entry | None) -> Entry | None:
    """Return the accepted entry with the highest ballot, or the draft if the grants report none.

    An entry that an acceptor has accepted may be certified already, so it must not be replaced.
    """
    accepted = [proposal for proposal in grants.values() if proposal]
    return max(accepted, key=lambda proposal: proposal.ballot).entry if accepted else draft
