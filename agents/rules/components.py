"""An agent's components, wired together, and how each committed entry reaches them."""

import random
from collections import Counter
from collections.abc import Iterable

from agents.ledger.entries import Declaration, Signed
from agents.ledger.succession import succession_in
from agents.rules.amendments import Amendments
from agents.rules.billing import BillingLog
from agents.rules.consensus import Consensus
from agents.rules.declarer import Declarer
from agents.rules.game import CoalitionFormation
from agents.rules.identity import Identity, StoredState
from agents.rules.messages import CODEC
from agents.rules.notices import Notices
from agents.rules.outbox import Outbox
from agents.rules.presence import PresenceTracker
from agents.rules.stations.control import StationControl
from broker.envelope import Reason, Sealer
from broker.evidence import EquivocationDetector
from broker.ledger import Certified, Entry


class Components:
    """The seven components of one agent, with the outbox and the notices that they share."""

    def __init__(
        self,
        identity: Identity,
        stored: StoredState,
        first_slot: int,
        rng: random.Random,
        now: float,
        unix_time: float,
    ) -> None:
        name, voters, life = identity.name, identity.voters, stored.next_life
        self._names = tuple(voters.keys)
        detector = EquivocationDetector(voters, stored.proofs)
        self.outbox = outbox = Outbox(Sealer(CODEC, voters.roster, name, identity.key, life))
        self.notices = Notices(detector)
        self.refused: Counter[Reason] = Counter()

        self.consensus = Consensus(identity, stored, detector, outbox, self.refused, rng)
        self.presence = PresenceTracker(name, voters, life, now, identity.hold_seconds)
        self.game = CoalitionFormation(identity, self.consensus.newest)
        self.amendments = Amendments(identity)
        self.billing = BillingLog(identity, stored, outbox, unix_time)
        self.stations = StationControl(
            identity, stored, outbox, now, unix_time, self.billing.may_confirm
        )
        self.declarer = Declarer(identity, stored, first_slot, self._submit, outbox, unix_time)
        self._open_position()

    def _submit(self, declaration: Declaration) -> Signed:
        return self.consensus.submit(self.billing.attest(declaration))

    def adopt(self, entries: Iterable[Certified]) -> None:
        """Store the entries that are missing, and have every component follow the newest."""
        if newest := self.consensus.adopt(entries):
            self.presence.ledger_moved()
            self.game.follow(newest)
            self._open_position()

    def _open_position(self) -> None:
        consensus, state = self.consensus, self.consensus.state
        consensus.open_position(self.declarer.declaration)
        self.undeclared = state.undeclared(self._names)
        if consensus.ending:
            self._end(consensus.ending.entry)
        elif newest := consensus.newest:
            self.stations.follow(newest, state)
            self.billing.follow(newest, state)
            self.declarer.answer_suspension(state)

    def _end(self, ending: Entry) -> None:
        self.game.wait()
        self.stations.end(ending)
        if succession := succession_in(ending):
            self.amendments.end(succession.roster)
        if self.consensus.has_sound_disk:
            self.declarer.redeclare()  # This stores the billed time, for the successor's entries.
