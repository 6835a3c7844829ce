"""An operator's own copies of the cluster's rosters, and of the entries that ended them.

    NAME/rosters/HASH.toml           a roster: a past one, the present one, or a proposed one
    NAME/rosters/HASH.ending.json    the certified entry that ended it
    NAME/rosters/HASH.approved       an empty file: this operator approves that roster
    NAME/rosters/HASH.refused        why that proposal can never pass

The *lineage* starts at the cluster's first roster and follows the endings, each of which is checked
against the voters before it. `roster.toml` beside the operators' folders is only the way in: it
names the cluster, and may be older or newer than the roster under which this operator runs.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from agents.folder.private import KEY_FILE, NEXT_KEY_FILE, read_key
from agents.folder.public import ROSTER_FILE, read_roster, read_roster_file, roster_from_text
from agents.folder.versioned import as_data, read_json, validated, write_file
from agents.ledger.roster import Roster
from agents.ledger.succession import successors
from broker.ledger import Certified
from broker.signing import Voters
from broker.store import exclusive
from broker.text import read_text
from shared.errors import InputError

ROSTERS_FOLDER = "rosters"
MAX_ROSTER_BYTES = 16_000_000
"""The largest roster that agents pass to each other."""
_ENDING_FORMAT = 1
_REFUSALS_KEPT = 32


class MissingRosterError(InputError):
    """The folder lacks a roster that a running agent would fetch from its peers."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is missing; a running agent fetches it from its peers")
        self.hash = path.stem


class Lineage:
    """Reads and adds to one operator's folder of rosters. Every call looks at the disk."""

    def __init__(self, directory: Path, name: str) -> None:
        self._directory = directory
        self.folder = directory / name / ROSTERS_FOLDER
        self._name = name
        self._public: tuple[str, Roster] | None = None

    @property
    def public(self) -> Roster:
        """The roster in `roster.toml`, as it was when first asked for, or at the last `refresh`."""
        return self._public_file()[1]

    def refresh(self) -> None:
        """Read `roster.toml` again. One that is broken, or of another cluster, is passed over."""
        path, (before, public) = self._directory / ROSTER_FILE, self._public_file()
        with suppress(InputError, OSError):
            if (text := read_text(path)) != before:
                roster = roster_from_text(text, str(path))
                if roster.cluster == public.cluster:
                    self._public = text, roster

    def path_of(self, roster_hash: str) -> Path:
        return self.folder / f"{roster_hash}.toml"

    def roster(self, roster_hash: str) -> Roster:
        """Return the roster with this hash, without the voters of those before it."""
        if roster_hash == (public := self.public).hash:
            return public
        path = self.path_of(roster_hash)
        if not path.is_file():
            raise MissingRosterError(path)
        roster = read_roster_file(path)
        if (roster.hash, roster.cluster) != (roster_hash, self.public.cluster):
            raise InputError(f"{path} has been changed; delete it, and the agent fetches it again")
        return roster

    def add_roster(self, roster_hash: str, text: str) -> None:
        """Keep the text of the roster that has this hash."""
        self.folder.mkdir(exist_ok=True)
        write_file(self.path_of(roster_hash), text, private=False)

    def keep_public(self) -> None:
        """Keep a copy of `roster.toml`, which its successor will replace."""
        text, public = self._public_file()
        if not self.path_of(public.hash).exists():
            self.add_roster(public.hash, text)

    def publish(self, history: list[Voters]) -> None:
        """Make `roster.toml` the last roster of this history, if it is one of the earlier ones.

        Operators may share the file, so a lock keeps a slow one from putting an old roster back.
        """
        path, earlier = self._directory / ROSTER_FILE, [each.roster for each in history[:-1]]
        with exclusive(self._directory / ".roster.lock", f"another agent is replacing {path}"):
            self.refresh()
            text, public = self._public_file()
            if public.hash in earlier and read_text(path) == text:
                self.keep_public()
                write_file(path, read_text(self.path_of(history[-1].roster)), private=False)
                self.refresh()

    def ending(self, roster_hash: str) -> Certified | None:
        """Return the entry that ended a roster, if this folder holds one."""
        path = self._ending_path(roster_hash)
        return validated(Certified, read_json(path), path) if path.is_file() else None

    def ended_at(self, roster_hash: str) -> float | None:
        """Return the Unix time at which this folder learnt that a roster had ended, if it has."""
        try:
            return self._ending_path(roster_hash).stat().st_mtime
        except FileNotFoundError:
            return None

    def add_ending(self, roster_hash: str, ending: Certified) -> None:
        self.folder.mkdir(exist_ok=True)
        text = json.dumps(as_data(ending, _ENDING_FORMAT))
        write_file(self._ending_path(roster_hash), text, private=False)

    def voters(self) -> list[Voters]:
        """Return the voters of each roster, from the first to the one that has no ending here."""
        found = [self.roster(self.public.cluster).voters]
        while ending := self.ending(found[-1].roster):
            if not (following := successors(found[-1], ending)):
                path = self._ending_path(found[-1].roster)
                raise InputError(f"{path} is damaged; delete it, and the agent fetches it again")
            found.append(following)
        return found

    def with_voters(self, voters: Voters) -> Roster:
        """Return the roster of one of `voters`, able to check the entries of those before it."""
        return replace(self.roster(voters.roster), voters=voters)

    def current(self) -> Roster:
        """Return the newest roster that has taken over, as far as this folder knows."""
        return self.with_voters(self.voters()[-1])

    def seats(self, history: Iterable[Voters]) -> list[Voters]:
        """Return those of these voters among whom the operator is, with its present or next key."""
        keys = []
        for file in (NEXT_KEY_FILE, KEY_FILE):  # in this order, as one may just become the other
            with suppress(FileNotFoundError):
                keys.append(read_key(self.folder.parent, file).public)
        return [voters for voters in history if voters.keys.get(self._name) in keys]

    def listing(self) -> Roster:
        """Return the newest roster that lists the operator, which is an earlier one if it has left.

        If the folder holds none, as before a newcomer is admitted, return that in `roster.toml`.
        """
        with suppress(MissingRosterError):
            if seats := self.seats(self.voters()):
                return self.with_voters(seats[-1])
        return self.public

    def ended(self) -> set[str]:
        """Return the hashes of the rosters whose endings the folder holds. This is quick."""
        return {path.name.partition(".")[0] for path in self.folder.glob("*.ending.json")}

    def kept(self) -> list[str]:
        """Return the hashes of all the rosters in the folder, oldest first."""
        return self._hashes(".toml")

    def approved(self) -> list[str]:
        """Return the hashes of the rosters that the operator approves, oldest first."""
        return self._hashes(".approved")

    def approve(self, roster_hash: str) -> None:
        self._refusal_path(roster_hash).unlink(missing_ok=True)
        write_file(self._mark_path(roster_hash), "", private=False)

    def withdraw(self, roster_hash: str) -> None:
        self._mark_path(roster_hash).unlink(missing_ok=True)

    def refuse(self, roster_hash: str, reason: str) -> None:
        """Withdraw any approval, and keep why the proposal can never pass. Old reasons give way."""
        self.folder.mkdir(exist_ok=True)
        write_file(self._refusal_path(roster_hash), reason + "\n", private=False)
        self.withdraw(roster_hash)
        for old in self._hashes(".refused")[:-_REFUSALS_KEPT]:
            self._refusal_path(old).unlink(missing_ok=True)

    def refusal(self, roster_hash: str) -> str:
        """Return why the operator's agent has refused a proposal, or "" if it has not lately."""
        try:
            return read_text(self._refusal_path(roster_hash)).strip()
        except FileNotFoundError:
            return ""

    def _public_file(self) -> tuple[str, Roster]:
        """Return the text of `roster.toml` and its roster, from one reading of the file."""
        if not self._public:
            path = self._directory / ROSTER_FILE
            if not path.is_file():
                read_roster(self._directory)  # It raises, and says how to make one.
            text = read_text(path)
            self._public = text, roster_from_text(text, str(path))
        return self._public

    def _hashes(self, suffix: str) -> list[str]:
        written: dict[str, float] = {}
        for path in self.folder.glob("[0-9a-f]" * 32 + suffix):
            with suppress(FileNotFoundError):  # Another process has just removed it.
                written[path.stem] = path.stat().st_mtime
        return sorted(written, key=written.__getitem__)

    def _refusal_path(self, roster_hash: str) -> Path:
        return self.folder / f"{roster_hash}.refused"

    def _ending_path(self, roster_hash: str) -> Path:
        return self.folder / f"{roster_hash}.ending.json"

    def _mark_path(self, roster_hash: str) -> Path:
        return self.folder / f"{roster_hash}.approved"
