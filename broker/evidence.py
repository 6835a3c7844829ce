"""Proof that a voter broke the rules. Anyone who has the roster can check it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from broker.ledger import Acceptance, Certified, Mark, ShortText, incarnation_of
from broker.signing import Voters

_VOTES_KEPT = 512


@dataclass(frozen=True, slots=True)
class DoubleVote:
    """Two entries signed under one ballot, in one incarnation, which no honest voter does."""

    voter: ShortText
    votes: tuple[tuple[Acceptance, Mark], tuple[Acceptance, Mark]]
    kind: Literal["double-vote"] = "double-vote"

    @property
    def accused(self) -> str:
        return self.voter

    @property
    def sentence(self) -> str:
        position = self.votes[0][0].position
        return f"{self.voter} signed two entries under one ballot at position {position}"

    def holds(self, voters: Voters) -> bool:
        (first, one), (second, other) = self.votes
        return (
            _occasion(first, one) == _occasion(second, other)
            and first.hash != second.hash
            and all(each.is_signed(voters, self.voter, mark) for each, mark in self.votes)
        )


@dataclass(frozen=True, slots=True)
class Fork:
    """A certified entry, and a rival that takes its place or follows another in its place.

    It names nobody, as honest voters may have signed both.
    """

    certified: Acceptance
    accepts: dict[ShortText, Mark]
    rival: Certified
    kind: Literal["fork"] = "fork"

    @property
    def accused(self) -> str:
        return ""

    @property
    def sentence(self) -> str:
        position = self.certified.position
        return f"the ledger has forked: two entries are certified at position {position}"

    @property
    def clashes(self) -> bool:
        entry = self.rival.entry
        names = {entry.position: entry.hash, entry.position - 1: entry.previous}
        return names.get(self.certified.position, self.certified.hash) != self.certified.hash

    def holds(self, voters: Voters) -> bool:
        return (
            self.clashes
            and self.certified.is_certified(voters, self.accepts)
            and self.rival.holds(voters)
        )


Proof = Annotated[DoubleVote | Fork, Field(discriminator="kind")]


def fork_between(one: Certified, other: Certified) -> Fork | None:
    """The certificates are not checked."""
    earlier, later = sorted((one, other), key=lambda each: each.entry.position)
    fork = Fork(earlier.acceptance, earlier.accepts, later)
    return fork if fork.clashes else None


class EquivocationDetector:
    """Compares the votes that it is shown. It keeps one fork, and one proof against each voter."""

    def __init__(self, voters: Voters, proofs: Iterable[Proof] = ()) -> None:
        self._voters = voters
        self._votes: dict[object, tuple[Acceptance, str]] = {}
        self.proofs = {each.accused: each for each in proofs}

    def add_proof(self, proof: Proof) -> bool:
        """Whether it holds. That is not checked where it would add nothing."""
        if proof.accused not in self.proofs:
            if not proof.holds(self._voters):
                return False
            self.proofs[proof.accused] = proof
            if isinstance(proof, Fork):
                self.observe(proof.certified, proof.accepts)
                self.observe(proof.rival.acceptance, proof.rival.accepts)
        return True

    def observe(self, acceptance: Acceptance, marks: dict[str, str]) -> None:
        """Signatures are checked only when two votes clash, so honest votes cost nothing."""
        for voter, mark in marks.items():
            key, vote = (voter, _occasion(acceptance, mark)), (acceptance, mark)
            first = self._votes.setdefault(key, vote)
            if first[0] != acceptance and acceptance.is_signed(self._voters, voter, mark):
                self.add_proof(DoubleVote(voter, (first, vote)))
                self._votes[key] = vote
        while len(self._votes) > _VOTES_KEPT:
            del self._votes[next(iter(self._votes))]

    def proofs_except(self, known: Iterable[str]) -> Iterator[Proof]:
        """The proofs that someone lacks, who has those against the `known`."""
        return (self.proofs[each] for each in sorted(self.proofs.keys() - set(known)))

    @property
    def summary(self) -> str:
        return "; ".join(proof.sentence for proof in self.proofs_except(()))


def _occasion(acceptance: Acceptance, mark: str) -> object:
    return acceptance.position, acceptance.ballot, incarnation_of(mark)
