"""Proofs of equivocation, which anyone who has the voters' public keys can check.

Paxos tolerates voters that crash, but not voters that lie. Signatures cannot prevent a lie, but
they can prove one. A `DoubleVote` shows that a voter accepted two entries under one ballot. A
`Fork` shows that two certified entries cannot belong to one ledger.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from broker.ledger import Acceptance, Ballot, Certified, Mark, ShortText, incarnation_of
from broker.signing import Voters

_VOTES_KEPT = 512  # Older votes are forgotten, so that memory stays bounded.

_Round = tuple[int, Ballot, str]
"""A position, a ballot and the voter's incarnation."""


@dataclass(frozen=True, slots=True)
class DoubleVote:
    """Proof that a voter signed two entries under one ballot, in one incarnation."""

    voter: ShortText
    votes: tuple[tuple[Acceptance, Mark], tuple[Acceptance, Mark]]
    kind: Literal["double-vote"] = "double-vote"

    @property
    def accused(self) -> str:
        return self.voter

    @property
    def sentence(self) -> str:
        """What the proof shows, in words for the user."""
        position = self.votes[0][0].position
        return f"{self.voter} signed two entries under one ballot at position {position}"

    def holds(self, voters: Voters) -> bool:
        """Return whether the two votes conflict, and the accused voter signed both."""
        (first, first_mark), (second, second_mark) = self.votes
        return (
            _round_of(first, first_mark) == _round_of(second, second_mark)
            and first.hash != second.hash
            and all(each.is_signed(voters, self.voter, mark) for each, mark in self.votes)
        )


@dataclass(frozen=True, slots=True)
class Fork:
    """Proof that two certified entries contradict each other.

    The rival is another entry at the same position, or an entry at the next position that names
    another predecessor. A fork accuses nobody, since honest voters may have signed both.
    """

    certified: Acceptance
    accepts: dict[ShortText, Mark]
    rival: Certified
    kind: Literal["fork"] = "fork"

    @property
    def accused(self) -> str:
        """The empty name, under which a fork is filed among the proofs against voters."""
        return ""

    @property
    def sentence(self) -> str:
        """What the proof shows, in words for the user."""
        position = self.certified.position
        return f"the ledger has forked: two entries are certified at position {position}"

    @property
    def clashes(self) -> bool:
        """Whether the rival implies another hash at the certified entry's position."""
        rival = self.rival.entry
        if rival.position == self.certified.position:
            return rival.hash != self.certified.hash
        if rival.position == self.certified.position + 1:
            return rival.previous != self.certified.hash
        return False

    def holds(self, voters: Voters) -> bool:
        """Return whether the entries contradict each other, and both certificates are genuine."""
        return (
            self.clashes
            and self.certified.is_certified(voters, self.accepts)
            and self.rival.holds(voters)
        )


Proof = Annotated[DoubleVote | Fork, Field(discriminator="kind")]


def fork_between(one: Certified, other: Certified) -> Fork | None:
    """Return a `Fork` if the entries contradict each other. Their certificates are not checked."""
    earlier, later = sorted((one, other), key=lambda each: each.entry.position)
    fork = Fork(earlier.acceptance, earlier.accepts, later)
    return fork if fork.clashes else None


class EquivocationDetector:
    """Finds double votes among the accepts that it is shown, and collects proofs.

    `proofs` holds at most one proof against each voter, by name, and one fork, under the empty
    name. Signatures cover the roster, so the stored proofs from an earlier one do not hold for
    these voters. They are set aside in `earlier`, and stop nobody.
    """

    def __init__(self, voters: Voters, proofs: Iterable[Proof] = ()) -> None:
        self._voters = voters
        self._votes: dict[tuple[str, _Round], tuple[Acceptance, str]] = {}
        stored = tuple(proofs)
        self.earlier = tuple(each for each in stored if voters.amended and not each.holds(voters))
        self.proofs = {each.accused: each for each in stored if each not in self.earlier}

    def add_proof(self, proof: Proof) -> bool:
        """Verify and store a proof, and return whether it was accepted.

        A proof against a voter that is accused already is accepted unchecked, and not stored.
        """
        if proof.accused not in self.proofs:
            if not proof.holds(self._voters):
                return False
            self.proofs[proof.accused] = proof
            if isinstance(proof, Fork):  # Its two certificates may hold a double vote.
                self.observe(proof.certified, proof.accepts)
                self.observe(proof.rival.acceptance, proof.rival.accepts)
        return True

    def observe(self, acceptance: Acceptance, marks: dict[str, str]) -> None:
        """Remember these voters' accepts, and store a proof if one contradicts an earlier one.

        Signatures are checked only when two votes clash, so honest votes cost no verification.
        """
        for voter, mark in marks.items():
            key = voter, _round_of(acceptance, mark)
            vote = acceptance, mark
            first = self._votes.setdefault(key, vote)
            if first[0] != acceptance and acceptance.is_signed(self._voters, voter, mark):
                self.add_proof(DoubleVote(voter, (first, vote)))
                self._votes[key] = vote  # The first may be forged, and this one is not.
        while len(self._votes) > _VOTES_KEPT:
            del self._votes[next(iter(self._votes))]

    def proofs_except(self, known: Iterable[str]) -> Iterator[Proof]:
        """Yield the stored proofs, except those against the voters in `known`."""
        return (self.proofs[each] for each in sorted(self.proofs.keys() - set(known)))

    @property
    def summary(self) -> str:
        """What all the stored proofs show, in words for the user."""
        return "; ".join(proof.sentence for proof in self.proofs_except(()))


def _round_of(acceptance: Acceptance, mark: str) -> _Round:
    """Return the round of a vote. An honest voter signs at most one entry in each round."""
    return acceptance.position, acceptance.ballot, incarnation_of(mark)
