"""What an agent claims and proposes next, and its turn at the lock."""

from agents.rules.components import Components
from agents.rules.consensus import Announcement
from agents.rules.solves import SolverRounds


class Agenda:
    """Brings the other components' claims, declarations and shifts to consensus."""

    def __init__(self, parts: Components) -> None:
        self._parts = parts
        self.rounds = SolverRounds()

    def advance(self, now: float, unix_time: float) -> None:
        """Run consensus until this agent has nothing more to commit at this moment."""
        parts = self._parts
        consensus, presence, amendments = parts.consensus, parts.presence, parts.amendments
        consensus.check_disk(parts.declarer.declaration)
        if consensus.may_vote and parts.billing.needs_declaration:
            self._force_declaration()
        consensus.raise_alarms()
        while True:
            state, chain = consensus.state, consensus.chain
            presence.advance(now, state.suspended, parts.undeclared)
            amendments.advance(
                now, unix_time, state, chain, presence.heard, may_vote=consensus.may_vote
            )
            if consensus.ending:
                return
            self._sign_claims()
            self._choose_proposal(now)
            certified = consensus.advance(now, hears_quorum=presence.hears_quorum)
            if certified is None:
                return
            parts.adopt([certified])
            consensus.publish(certified)

    def announce(self, now: float) -> None:
        """Tell the peers of a pending declaration, in the quickest way that is open."""
        parts = self._parts
        announcement = parts.consensus.announce(parts.presence.heard, parts.declarer.together)
        if announcement is not None:
            parts.presence.ledger_stirred(now, urgent=announcement is Announcement.BY_HEARTBEAT)

    def _force_declaration(self) -> None:
        """Declare the same figures again, unless a declaration is on its way already."""
        if not self._parts.consensus.own_pending:
            self._parts.declarer.redeclare()

    def _sign_claims(self) -> None:
        parts = self._parts
        consensus, presence, amendments = parts.consensus, parts.presence, parts.amendments
        if amendments.needs_declaration:
            parts.declarer.redeclare()
            amendments.declared(parts.declarer.declaration.version)
        claims = presence.claims(consensus.rejoining)
        consensus.sign_claims([*claims, *parts.game.claims, *amendments.endings])
        if presence.hears_lost_peer or consensus.regrets_ending(amendments.endings):
            # A signed claim cannot be taken back, but any new entry voids it.
            self._force_declaration()

    def _choose_proposal(self, now: float) -> None:
        """Put what anyone may propose, such as a declaration, before this operator's own shift."""
        parts = self._parts
        consensus, presence, game = parts.consensus, parts.presence, parts.game
        endings = parts.amendments.endings
        if endings and consensus.propose_ending(endings, presence.heard, now):
            game.wait()
        elif common := consensus.next_common_proposal():
            self.rounds.note_work()
            game.wait()
            consensus.propose_in_turn(
                common, presence.heard, presence.lost, parts.declarer.together, now
            )
        else:
            self.rounds.note_lull(is_solving=consensus.is_solving or bool(game.solves))
            consensus.propose(game.play())
