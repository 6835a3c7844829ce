"""An operator that has lost its votes, finding the position from which it may vote again.

It can have voted at position p only if it held entry p - 1. A majority had accepted that entry,
and each of them then had a length of at least p - 1. So ask enough of the others to meet every
majority, and let M be the greatest length among them: the old votes lie at M + 1 or before. The
others commit fillers until the length is M + 2, and this operator votes from there.

In a roster of two, nothing can be committed without it. But there every majority includes the
peer. So the peer grants a fresh ballot, which ends all earlier ones, and this operator adopts its
vote, with any entry that may have been chosen.

This is a state machine with no I/O. It publishes no command, so its stations are on.
"""

import random
from dataclasses import replace

from agents.ledger.entries import Declaration, state_after
from agents.ledger.sentences import listed
from agents.rules.alarms import Alarms
from agents.rules.effects import Append, Effect, Recovered, Send
from agents.rules.identity import Identity, Memory
from agents.rules.inquiry import INCARNATION, Inquirer
from agents.rules.messages import CODEC, Heartbeat, Message, Report, heartbeat_topic
from agents.rules.notices import stopped
from broker.envelope import Opener, RefusedError, Sealer
from broker.lock import Vote
from broker.messages import Commit, Fetch, inbox_topic
from broker.presence import HEARTBEAT_S

_LATEST_S = 1 << 32  # however wrong a clock is, the counters must stay below 2**53


class Recovery:
    def __init__(self, identity: Identity, memory: Memory, rng: random.Random, now: float) -> None:
        self.name, self._voters = identity.name, identity.voters
        self._identity = identity
        self.chain = memory.chain
        self._rng = rng
        self._sealer = Sealer(CODEC, self._voters.cluster, self.name, identity.key)
        self._opener = Opener(CODEC, self._voters)
        self.alarms = Alarms(self._voters, memory.proofs, self._sealer)
        self._inquirer = Inquirer(self.name, self._voters, f"{rng.getrandbits(64):x}")
        self._needed = len(self._voters.keys) - self._voters.quorum + 1
        self._is_pair = len(self._voters.keys) == 2
        self._until = 0
        self._effects: list[Effect] = []
        self.wake_at = now

    @property
    def waiting_for(self) -> str:
        if self.alarms.raised:
            return stopped(self.alarms.detector)
        if self._until:
            return f"waiting for the others to take the ledger to version {self._until}"
        silent = listed(self._inquirer.inquiry().asked)
        missing = self._needed - len(self._inquirer.reports)
        return f"waiting for {missing} of {silent} to answer" if missing > 0 else "fetching"

    def connected(self, now: float) -> None:
        self.wake_at = now

    def receive(self, data: bytes, now: float) -> None:
        try:
            envelope = self._opener.open(data)
            if envelope.sender not in self._voters.keys:
                return
            self.alarms.hear(body := envelope.body)
            if isinstance(body, Report):
                self._inquirer.hear(envelope.sender, body)
            elif isinstance(body, Heartbeat):
                self._inquirer.hear_length(envelope.sender, body.length)
            elif isinstance(body, Commit):
                added, _ = self.chain.extend(body.entries, self._voters, self.alarms.detector)
                self._effects += [Append(tuple(added))] if added else []
        except RefusedError:
            pass

    def step(self, now: float, unix_time: float) -> list[Effect]:
        self._effects += self.alarms.update()
        reports = self._inquirer.borne_out(self.chain.length)
        if len(reports) >= self._needed and not self._until and not self._is_pair:
            self._until, self.wake_at = self._first_safe(reports), now
        if len(reports) >= self._needed and self.chain.length >= self._until:
            declaration = self._declaration(reports, unix_time)
            self._effects += [self._vote(reports), declaration, Recovered()]
        elif now >= self.wake_at:
            self.wake_at = now + HEARTBEAT_S
            inquiry = self._inquirer.inquiry(recovering=True, until=self._until)
            self._send(heartbeat_topic(self.name), inquiry)
            if peers := list(self._inquirer.reports):
                self._send(inbox_topic(self._rng.choice(peers)), Fetch(self.chain.complete))
        effects, self._effects = self._effects, []
        return effects

    def _first_safe(self, reports: list[Report]) -> int:
        return max(report.length for report in reports) + 2

    def _vote(self, reports: list[Report]) -> Vote:
        theirs = reports[0].vote
        return (
            theirs if theirs and theirs.position == self.chain.length else Vote(self.chain.length)
        )

    def _declaration(self, reports: list[Report], unix_time: float) -> Declaration:
        """Its last declaration, with counters above any that it can have used."""
        head, shown = self.chain.head, self._inquirer.shown
        state = state_after(head.entry if head else None, tuple(self._voters.keys))
        first = Declaration(self._identity.traffic.schedule.at(0), 0, 0, 0.0, 0)
        last = state.declarations.get(self.name, first)
        used = max(last.version, shown.version) // INCARNATION
        # The length and the clock count too, in case nobody remembers an earlier recovery. Else
        # one replayed message of that life would make peers refuse all of this one's.
        used = max(used, self.chain.length, min(int(unix_time), _LATEST_S))
        # A life is only a peer's word, so it counts only so far: the counters must not run out.
        heard = min(max(report.life for report in reports) // INCARNATION, used + 1000)
        start = (max(used, heard) + 1) * INCARNATION
        incarnation = f"{self._rng.getrandbits(64):x}"
        return replace(last, version=start, events=start, cause="recovery", incarnation=incarnation)

    def _send(self, topic: str, body: Message) -> None:
        self._effects.append(Send(topic, self._sealer.seal(body)))
