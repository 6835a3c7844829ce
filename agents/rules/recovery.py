"""An operator that has lost its votes, finding the position from which it may vote again.

It can have voted at position p only if it held entry p - 1. A quorum had accepted that entry,
and each of them then had a length of at least p - 1. So ask enough of the others to meet every
quorum, and let M be the greatest length among them: the old votes lie at M + 1 or before. The
others commit fillers until the length is M + 2, and this operator votes from there.

In a roster of two, nothing can be committed without it. But there every quorum includes the
peer. So the peer grants a fresh ballot, which ends all earlier ones, and this operator adopts its
vote, with any entry that may have been chosen.

If the roster ends meanwhile, the recovery starts again under the successor, since the operator may
have voted there too. For that reason it never adopts a vote for an ending: in a roster of two, an
entry that the peer has accepted is as good as chosen, so it adds its own accept and commits that.

`Recovery` is a state machine with no I/O, which runs in place of `Agent`. It publishes no command,
so its stations come on when the last one expires.
"""

import random
from collections.abc import Iterable
from dataclasses import replace

from agents.ledger.entries import Declaration, State, read_record, state_after
from agents.ledger.sentences import listed
from agents.ledger.succession import (
    ending_fault,
    ending_in,
    succession_in,
    successor_state,
    up_to_ending,
)
from agents.rules.consensus import INCARNATION, Alarms, Inquirer
from agents.rules.effects import Effect, FinishRecovery, StoreEntries
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import CODEC, Heartbeat, Report, heartbeat_topic
from agents.rules.notices import stopped
from agents.rules.outbox import Outbox
from broker.envelope import Opener, RefusedError, Sealer
from broker.evidence import EquivocationDetector
from broker.ledger import Certified, Entry, acceptance
from broker.lock import Vote
from broker.messages import Commit, Fetch, inbox_topic
from broker.presence import HEARTBEAT_S
from broker.signing import Voters

_LATEST_S = 1 << 32  # However wrong a clock is, the counters must stay below 2**53.
_MOST_UNSEEN_INCARNATIONS = 1000  # that a peer's word can add, so a liar cannot use the counters up
_FETCHES_PER_ROSTER = 4  # after which an earlier roster's last state is done without


class _EarlierDeclaration:
    """Looks for an operator's last declaration, back through the last state of each earlier roster.

    It holds the lasting events, and a successor's ledger lacks it if the disk was lost before.
    """

    def __init__(self, name: str, voters: Voters) -> None:
        self._name, self._voters = name, voters
        self._fetches: list[int] = []  # the positions to ask for, in turn
        self.found: Declaration | None = None
        while (takeover := voters.takeover) and name in takeover.predecessor.keys:
            voters = takeover.predecessor
            if takeover.position > voters.first:
                self._fetches += [takeover.position - 1] * _FETCHES_PER_ROSTER

    @property
    def is_searching(self) -> bool:
        return bool(self._fetches)

    def next_fetch(self) -> int:
        return self._fetches.pop(0)

    def look_in(self, entries: Iterable[Certified]) -> None:
        for each in entries:
            position = each.entry.position
            if self._fetches[:1] == [position] and each.holds(self._voters):
                self.found = read_record(each.entry).state.declarations.get(self._name)
                self._fetches = [] if self.found else [p for p in self._fetches if p < position]


class Recovery:
    """Rebuilds a lost disk from the peers, and ends with the effect `FinishRecovery`."""

    def __init__(
        self, identity: Identity, stored: StoredState, rng: random.Random, now: float
    ) -> None:
        self.name = identity.name
        self.chain = stored.chain
        self.wake_at = now
        self._voters = voters = identity.voters
        self._identity = identity
        self._rng = rng
        self._opener = Opener(CODEC, voters)
        self._outbox = Outbox(Sealer(CODEC, voters.roster, self.name, identity.key))
        self._detector = EquivocationDetector(voters, stored.proofs)
        self._alarms = Alarms(self._detector, self._outbox)
        self._inquirer = Inquirer(self.name, voters, rng)
        self._incarnation = f"{rng.getrandbits(64):x}"
        self._reports_needed = len(voters.keys) - voters.quorum + 1
        self._needs_fillers = len(voters.keys) > 2
        if voters.amended and len(voters.keys) == 1:
            self._reports_needed = 0  # The others have left, so nobody holds a vote of its own.
        self._target_length = 0  # M + 2, once M is known; a pair needs none
        self._earlier = _EarlierDeclaration(self.name, voters)
        self.ending = ending_in(self.chain, voters)

    @property
    def waiting_for(self) -> str:
        """What holds the recovery up, in words for the log."""
        if self.ending:
            return "waiting for the next roster"
        if self._alarms.accused:
            return stopped(self._detector)
        if self._target_length:
            return f"waiting for the others to take the ledger to version {self._target_length}"
        silent = listed(self._inquirer.inquiry().asked)
        missing = self._reports_needed - len(self._inquirer.reports)
        return f"waiting for {missing} of {silent} to answer" if missing > 0 else "fetching"

    def connected(self, now: float) -> None:
        self.wake_at = now

    def receive(self, data: bytes, now: float) -> None:
        try:
            envelope = self._opener.open(data)
            sender, body = envelope.sender, envelope.body
            if sender not in self._voters.keys:
                return
            self._alarms.inspect(body)
            if isinstance(body, Report):
                self._inquirer.on_report(sender, body)
            elif isinstance(body, Heartbeat):
                self._inquirer.on_length(sender, body.length)
            elif isinstance(body, Commit):
                self._adopt(body.entries)
                self._earlier.look_in(body.entries)
        except RefusedError:
            pass

    def take_ending(self, ending: Certified, now: float) -> None:
        """Take in an ending that came by the exchange. An offline one is the runtime's to adopt."""
        self._adopt([ending])

    def _adopt(self, entries: Iterable[Certified]) -> None:
        if self.ending:
            return
        chain, voters = self.chain, self._voters
        added, _ = chain.extend(up_to_ending(entries, chain, voters), voters, self._detector)
        if added:
            self._outbox.add(StoreEntries(tuple(added)))
            self.ending = ending_in(chain, voters)

    def step(self, now: float, unix_time: float) -> list[Effect]:
        """Finish the recovery, or ask the peers again if that is due. Return the effects."""
        self._alarms.raise_new()
        self._complete_ending()
        if self.ending:
            self.wake_at = now + HEARTBEAT_S
            return self._outbox.take()
        reports = self._inquirer.verified_reports(self.chain.length)
        has_enough = len(reports) >= self._reports_needed
        if has_enough and not self._target_length and self._needs_fillers:
            self._target_length, self.wake_at = self._first_safe_position(reports), now
        may_vote = has_enough and self.chain.length >= self._target_length
        looks_back = may_vote and reports and self._lacks_declaration
        if may_vote and not looks_back:
            self._outbox.add(self._first_vote(reports))
            self._outbox.add(self._declaration(reports, unix_time))
            self._outbox.add(FinishRecovery())
        elif now >= self.wake_at:
            self.wake_at = now + HEARTBEAT_S
            inquiry = self._inquirer.inquiry(recovering=True, until=self._target_length)
            self._outbox.send(heartbeat_topic(self.name), inquiry)
            if peers := list(self._inquirer.reports):
                first = self._earlier.next_fetch() if looks_back else self.chain.complete
                self._outbox.send(inbox_topic(self._rng.choice(peers)), Fetch(first))
        return self._outbox.take()

    @property
    def _state(self) -> State:
        head = self.chain.head
        return state_after(head.entry if head else None, tuple(self._voters.keys))

    @property
    def _lacks_declaration(self) -> bool:
        return self._earlier.is_searching and self.name not in self._state.declarations

    def _complete_ending(self) -> None:
        """Commit an ending that the peer in a roster of two has accepted at the open position."""
        for peer, report in self._inquirer.reports.items():
            accepted = report.vote.accepted if report.vote else None
            if accepted and not self.ending and self._is_valid_ending(accepted.entry):
                statement = acceptance(accepted.entry, accepted.ballot)
                own = statement.sign(self._voters, self._identity.key, self._incarnation)
                accepts = {peer: report.accept, self.name: own}
                self._adopt([Certified(accepted.entry, accepted.ballot, accepts)])

    def _is_valid_ending(self, entry: Entry) -> bool:
        chain, ending = self.chain, succession_in(entry)
        if not ending or entry != chain.next_entry(entry.payload):
            return False
        state = successor_state(self._state, ending.members, self._identity.hold_seconds)
        is_claimed = not ending_fault(self._voters, ending, chain.hash)
        return is_claimed and read_record(entry).state == state

    def _first_safe_position(self, reports: list[Report]) -> int:
        return max(report.length for report in reports) + 2

    def _first_vote(self, reports: list[Report]) -> Vote:
        """Return the peer's vote in a roster of two, and an empty vote in any other."""
        theirs = reports[0].vote if reports else None
        if theirs and theirs.position == self.chain.length:
            return theirs
        return Vote(self.chain.length)

    def _declaration(self, reports: list[Report], unix_time: float) -> Declaration:
        """Return the operator's last declaration, with counters above any that it can have used."""
        first = Declaration(self._identity.traffic.schedule.at(0), 0, 0, 0.0, 0)
        last = self._state.declarations.get(self.name) or self._earlier.found or first
        used = max(last.version, self._inquirer.furthest.version) // INCARNATION
        # The length and the clock count too, in case nobody remembers an earlier recovery. Else
        # one replayed message of that life would make peers refuse all of this one's.
        used = max(used, self.chain.length, min(int(unix_time), _LATEST_S))
        reported = max((report.life for report in reports), default=0) // INCARNATION
        used = max(used, min(reported, used + _MOST_UNSEEN_INCARNATIONS))
        start = (used + 1) * INCARNATION
        last = replace(last, version=start, events=start)
        return replace(last, cause="recovery", incarnation=self._incarnation)
