"""The work of `amend`: each way of using it, and what it tells the operator."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from shlex import quote
from typing import TypeVar

from agents.amending import drafts, offline, simulated
from agents.amending.drafts import Draft, present_roster
from agents.amending.finding import find, read_prefix
from agents.amending.outcome import IN_FORCE, Outcome, hashes_up_to, outcome_of, overtaken
from agents.folder.lineage import Lineage
from agents.folder.private import BROKER_FILE, find_broker
from agents.folder.public import ROSTER_FILE, roster_from_text
from agents.folder.versioned import write_file
from agents.ledger.roster import Roster
from agents.ledger.sentences import listed
from cellpact.cli.terminal import print_json, progress_bar, say
from shared.errors import CellpactError, InputError

T = TypeVar("T")

_SHOWN = Outcome("proposed", "Nothing was approved or signed, since this is a dry run.")


@dataclass
class Amendment:
    """One use of the command by one operator."""

    directory: Path
    name: str
    broker: str | None
    out: Path | None
    dry_run: bool
    as_json: bool

    def propose(
        self, cards: Sequence[Path], without: Sequence[str], at: str | None
    ) -> tuple[Draft, list[str]]:
        """Return the proposal, and the operators for whom the command approves it."""
        is_simulated = Lineage(self.directory, self.name).public.terms.clock is not None
        if is_simulated and set(without) == {self.name} and not cards and at is None:
            return self._for_all(simulated.leaving(self.directory, self.name))
        return drafts.draft(self.directory, self.name, cards, without, at, _track), [self.name]

    def join(self) -> tuple[Draft, list[str]]:
        return self._for_all(simulated.joining(self.directory, self.name))

    def _for_all(self, proposed: Draft) -> tuple[Draft, list[str]]:
        return proposed, simulated.members_here(self.directory, proposed.current)

    async def approve(self, typed: str) -> None:
        prefix, lineage = read_prefix(typed), Lineage(self.directory, self.name)
        if not (self.directory / self.name).is_dir():
            present_roster(self.directory, self.name)  # It raises, and says what is wrong.
        found, text = await find(self.directory, self.name, self.broker, prefix)
        successor = roster_from_text(text, str(lineage.path_of(found)))
        if successor.hash != found:
            raise InputError(f"{lineage.path_of(found)} has been changed; delete it and try again")
        if not self._has_ended(successor, text):
            current = present_roster(self.directory, self.name)
            await self.offer(Draft.of(current, text), [self.name])

    async def offer(self, proposed: Draft, approvers: Sequence[str]) -> None:
        """Show a proposal, approve it for these operators, and say what becomes of it."""
        has_broker = self.broker or (self.directory / BROKER_FILE).is_file()
        address = find_broker(self.directory, self.broker) if has_broker else None
        groups = (listed(group) for group in proposed.examined.approvers)
        self._show(proposed, f"It needs the approval of {', or else of '.join(groups)}.")
        outcome = _SHOWN
        if not self.dry_run:
            drafts.approve(self.directory, approvers, proposed)
            outcome = await outcome_of(self.directory, self.name, approvers, proposed, address)
        self._conclude(proposed.hash, outcome, proposed.changes)
        if outcome.waiting_for and not self.as_json:
            say(f"Each approves with: cellpact amend NAME --approve {proposed.hash}")

    def withdraw(self, typed: str) -> None:
        found = drafts.withdraw(self.directory, self.name, read_prefix(typed))
        sentence = (
            f"{self.name} no longer approves {found}. If the agents are committing it just now, it"
            " still takes over; `cellpact status` shows that."
        )
        self._conclude(found, Outcome("withdrawn", sentence))

    def sign_offline(
        self, path: Path, cards: Sequence[Path], without: Sequence[str], last: int | None
    ) -> None:
        """Start a round in a new file, or add the operator's signature to the round in a file."""
        passed, source = (
            offline.read_round(path) if path.exists() else None,
            f"the roster in {path}",
        )
        successor = roster_from_text(passed.roster, source) if passed else None
        if passed and successor and self._has_ended(successor, passed.roster):
            return
        if cards or without:
            proposed = drafts.draft(self.directory, self.name, cards, without, None, _track)
            if successor and successor.hash != proposed.hash:
                raise InputError(f"{path} holds another successor; to sign it, name only the file")
        elif passed:
            proposed = Draft.of(present_roster(self.directory, self.name), passed.roster, source)
        else:
            raise InputError(f"{path} does not exist; to start a round, add --without or a card")
        signers = offline.signers_of(proposed)
        with offline.signing(self.directory, self.name, proposed) as signer:
            if passed and last in (None, passed.last):
                signer.check(passed, path)
            else:
                passed = signer.start(last)
            self._show(
                proposed,
                f"It needs the signature of {listed(signers)}. It keeps the ledger's first"
                f" {passed.last + 1:,} entries, and any later ones are set aside.",
            )
            outcome = _SHOWN if self.dry_run else self._sign(signer, passed, path, signers)
        self._conclude(proposed.hash, outcome, proposed.changes)

    def _sign(
        self, signer: offline.Signer, passed: offline.Round, path: Path, signers: Sequence[str]
    ) -> Outcome:
        signed = signer.sign(passed, path)
        if lacking := tuple(name for name in signers if name not in signed.ending.accepts):
            sentence = (
                f"{self.name} has signed, and votes no more under the present roster. Pass {path}"
                f" on to {lacking[0]}, who runs: cellpact amend {quote(lacking[0])} --offline"
                f" {quote(path.name)}"
            )
            return Outcome("waiting", sentence, lacking)
        aside = signer.adopt(signed)
        kept = f" What was set aside is in {aside}." if aside else ""
        return Outcome("in-force", f"All have signed.{kept} Now every member starts its agent.")

    def _has_ended(self, successor: Roster, text: str) -> bool:
        """Return False if the roster could follow the present one. Else say what became of it."""
        voters = Lineage(self.directory, self.name).voters()[-1]
        known = list(hashes_up_to(voters))
        if successor.hash in known:
            self._write_out(text)
            sentence = (
                "It is in force already." if successor.hash == known[0] else "It was in force."
            )
            self._conclude(successor.hash, Outcome(IN_FORCE.standing, sentence))
            return True
        if successor.terms.predecessor in known[1:]:
            self._conclude(successor.hash, overtaken(known[0]))
        if successor.cluster != voters.cluster:
            raise InputError(f"roster {successor.hash} belongs to another cluster")
        if successor.terms.predecessor != known[0]:
            raise CellpactError(
                f"roster {successor.hash} follows one that {self.name} does not have yet; start"
                " its agent, which catches up, and try again"
            )
        return False

    def _show(self, proposed: Draft, needs: str) -> None:
        if refusal := proposed.examined.refusal:
            raise InputError(f"the proposal is refused: {refusal}")
        self._write_out(proposed.text)
        if not self.as_json:
            say(f"Proposal {proposed.hash}", "bold")
            for change in proposed.changes:
                say(f"  {change}")
            say(needs)

    def _write_out(self, text: str) -> None:
        if not self.out:
            return
        if self.out.resolve() == (self.directory / ROSTER_FILE).resolve():
            raise InputError(f"--out must not be {self.out}, which the agent replaces by itself")
        if self.out.is_dir() or not self.out.parent.is_dir():
            raise InputError(f"--out must name a file in a folder that exists, not {self.out}")
        write_file(self.out, text, private=False)

    def _conclude(self, roster_hash: str, outcome: Outcome, changes: Sequence[str] = ()) -> None:
        """Say where the proposal stands, and raise if it can never pass."""
        if self.as_json:
            print_json(
                {
                    "hash": roster_hash,
                    "standing": outcome.standing,
                    "changes": list(changes),
                    "waiting_for": outcome.waiting_for,
                    "message": outcome.sentence,
                }
            )
        if outcome.standing == "refused":
            raise CellpactError(f"proposal {roster_hash} changes nothing: {outcome.sentence}")
        if not self.as_json:
            say(outcome.sentence)


def _track(patches: Iterator[T], total: int) -> Iterator[T]:
    with progress_bar() as bar:
        yield from bar.track(patches, total, description="Patches")
