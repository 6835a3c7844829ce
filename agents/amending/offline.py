"""Signs a successor offline, in a file that is passed from one member that stays to the next.

The file holds the successor, the ending that names it, and the signatures so far. A signer must
hold the entry that the ending follows. One that does not starts the round again from an earlier
entry, so a member may sign several endings: all for one successor, and each earlier than the last.

Only one of them can become complete. Whoever adds the last signature to an ending adopts it, and
signs no earlier one afterwards; and it has signed no earlier one before, or it would have refused.
"""

import json
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from agents.amending.drafts import Draft, require_ready
from agents.folder.lineage import MAX_ROSTER_BYTES, Lineage
from agents.folder.offline import adopt_offline, entry_at, keep_pledge, pledge
from agents.folder.private import LEDGER_FILE, key_of, sole_use
from agents.folder.versioned import as_data, read_json, validated, write_file
from agents.ledger.entries import short_hash
from agents.ledger.roster import Roster
from agents.ledger.succession import OFFLINE_BALLOT, offline_ending, stayers, succession_in
from broker.evidence import Fork
from broker.ledger import Certified, Entry, Number, ShortText
from broker.signing import Voters
from broker.store import Store
from shared.errors import InputError

ROUND_FORMAT = 1
MAX_ROUND_BYTES = 2 * MAX_ROSTER_BYTES
_TRAIL_ENTRIES = 256


@dataclass(frozen=True)
class Round:
    """What the file holds."""

    roster: str  # the successor's text
    ending: Certified
    # The short hashes of the entries before the ending, by position. They are only a hint, by which
    # a signer finds the last entry that it has in common with the first.
    trail: dict[Number, ShortText]

    @property
    def last(self) -> int:
        """The position of the last common entry, or -1 if there is none."""
        return self.ending.entry.position - 1


def read_round(path: Path) -> Round:
    if (size := path.stat().st_size) > MAX_ROUND_BYTES:
        raise InputError(f"{path} has {size:,} bytes; the limit is {MAX_ROUND_BYTES:,}")
    data = read_json(path)
    if data["format"] > ROUND_FORMAT:
        raise InputError(f"{path} has format {data['format']}; upgrade Cellpact to open it")
    return validated(Round, data, path)


def signers_of(proposed: Draft) -> list[str]:
    """Return the members who must sign: those that keep both their name and their key."""
    return stayers(proposed.current.voters, _members(proposed.successor))


def _members(roster: Roster) -> list[tuple[str, str]]:
    return list(roster.voters.keys.items())


@contextmanager
def signing(directory: Path, name: str, proposed: Draft) -> Iterator["Signer"]:
    """Hold the operator's folder, so that its agent cannot vote meanwhile."""
    if name not in signers_of(proposed):
        raise InputError(f"only members that stay and keep their key sign, and {name} is not one")
    require_ready(directory, name, proposed)
    with ExitStack() as stack:
        try:
            stack.enter_context(sole_use(directory / name))
        except InputError:
            raise InputError(f"the agent of {name} is running; stop it before you sign") from None
        store = stack.enter_context(closing(Store(directory / name / LEDGER_FILE)))
        yield Signer(directory, name, proposed, store)


class Signer:
    """One member's part in a round, on its open ledger."""

    def __init__(self, directory: Path, name: str, proposed: Draft, store: Store) -> None:
        self._name, self._proposed, self._store = name, proposed, store
        self._voters: Voters = proposed.current.voters
        self._lineage = Lineage(directory, name)
        self._key = key_of(directory, proposed.current, name)
        self._length = store.restore(self._voters.cluster)[0].length
        # A ledger that is being recovered, or is an old copy, cannot say what is common.
        self._is_sound = not store.read_record("standing")

    def start(self, last: int | None) -> Round:
        """Return a round with no signature yet, which follows this entry or the default one."""
        if not self._is_sound:
            raise InputError(
                f"the ledger of {self._name} is old or being recovered; let another member that"
                " stays sign first"
            )
        newest = self._newest_before(self._undisputed)
        last = newest if last is None else last
        entry = entry_at(self._store, last)
        if not self._voters.first - 1 <= last <= newest or (last >= 0 and not entry):
            raise InputError(
                f"--last must be an entry from {max(self._voters.first - 1, 0)} to {newest} that"
                f" {self._name} holds, not {last}"
            )
        if entry and last >= self._voters.first and succession_in(entry):
            raise InputError(f"entry {last} has ended this roster; start the agent, which moves on")
        trail = {each.position: short_hash(each) for each in self._entries_before(last + 1)}
        return Round(self._proposed.text, Certified(self._ending(entry), OFFLINE_BALLOT, {}), trail)

    def check(self, passed: Round, path: Path) -> None:
        """Raise unless the round is genuine, and follows an entry that this member holds."""
        ending = passed.ending
        is_genuine = (
            ending.ballot == OFFLINE_BALLOT
            and ending.entry.position >= self._voters.first
            and succession_in(ending.entry) == succession_in(self._ending(None))
            and ending.accepts
            and ending.accepts.keys() <= set(signers_of(self._proposed))
            and all(
                ending.acceptance.is_signed(self._voters, *each) for each in ending.accepts.items()
            )
        )
        if not is_genuine:
            raise InputError(f"{path} has been changed since it was signed; ask for it again")
        if self._is_sound and self._ending(entry_at(self._store, passed.last)) != ending.entry:
            raise InputError(
                f"{path} goes on from entry {passed.last}, which is not in the ledger of"
                f" {self._name}; start the round again by adding --last {self._common(passed)}, and"
                " pass the file to all the others"
            )

    def sign(self, passed: Round, path: Path) -> Round:
        """Pledge the operator to the round's ending, and write the file with its signature."""
        self._require_no_other(passed)
        mark = passed.ending.acceptance.sign(self._voters, self._key)
        ending = replace(passed.ending, accepts=passed.ending.accepts | {self._name: mark})
        if not path.parent.is_dir():
            raise InputError(f"{path.parent} is not a folder")
        self._lineage.keep_public()
        self._lineage.add_roster(self._proposed.hash, self._proposed.text)
        keep_pledge(self._lineage, self._voters.roster, ending)
        signed = replace(passed, ending=ending)
        write_file(path, json.dumps(as_data(signed, ROUND_FORMAT), indent=1), private=False)
        return signed

    def adopt(self, complete: Round) -> Path | None:
        """Move on to the successor. Return the folder of what was set aside, if anything was."""
        self._lineage.add_ending(self._voters.roster, complete.ending)
        return adopt_offline(self._store, complete.ending)

    def _require_no_other(self, passed: Round) -> None:
        if not (earlier := pledge(self._lineage, self._voters.roster)):
            return
        signed, entry = earlier.entry, passed.ending.entry
        if (evidence := succession_in(signed)) and evidence != succession_in(entry):
            raise InputError(
                f"{self._name} has signed {evidence.roster}, and signs no other roster"
            )
        if signed != entry and signed.position <= entry.position:
            raise InputError(
                f"{self._name} has signed this successor after entry {signed.position - 1}; use"
                f" that file, or add --last {signed.position - 1}"
            )

    def _ending(self, last: Entry | None) -> Entry:
        successor, hold_s = self._proposed.successor, self._proposed.current.hold_seconds
        return offline_ending(self._voters, last, successor.hash, _members(successor), hold_s)

    @property
    def _undisputed(self) -> int:
        """The ledger's length, or the position of a fork if the operator holds proof of one."""
        forks = [each.certified.position for each in self._store.proofs() if isinstance(each, Fork)]
        return min([self._length, *(each for each in forks if each >= self._voters.first)])

    def _entries_before(self, end: int) -> list[Entry]:
        """Return those of the last positions before `end` that the ledger holds."""
        first = max(end - _TRAIL_ENTRIES, self._voters.first - 1, 0)
        entries = (each.entry for each in self._store.entries(first))
        return list(takewhile(lambda entry: entry.position < end, entries))

    def _newest_before(self, end: int) -> int:
        """Return the position of the newest entry before `end`, across any gap, or -1."""
        while end >= self._voters.first and not (held := self._entries_before(end)):
            end -= _TRAIL_ENTRIES
        return held[-1].position if end >= self._voters.first else self._voters.first - 1

    def _common(self, passed: Round) -> int:
        """Return the last entry that both ledgers hold, or else the last before the trail."""
        end = min(passed.last + 1, self._undisputed)
        held = reversed(self._entries_before(end))
        same = (
            each.position for each in held if passed.trail.get(each.position) == short_hash(each)
        )
        return next(same, self._newest_before(min([end, passed.last, *passed.trail])))
