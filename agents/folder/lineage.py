"""An operator's own copies of the cluster's rosters, and of the entries that ended them.

    NAME/rosters/HASH.toml           a roster: a past one, the present one, or a proposed one
    NAME/rosters/HASH.ending.json    the certified entry that ended it
    NAME/rosters/HASH.approved       an empty file: this operator approves that roster

The *lineage* starts at the cluster's first roster and follows the endings, each of which is checked
against the voters before it. `roster.toml` beside the operators' folders is only the way in: it
names the cluster, and may be older or newer than the roster under which this operator runs.
"""

import json
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from agents.folder.public import ROSTER_FILE, read_roster, read_roster_file
from agents.folder.versioned import as_data, read_json, validated, write_file
from agents.ledger.roster import Roster
from agents.ledger.succession import successors
from broker.ledger import Certified
from broker.signing import Voters
from broker.text import read_text
from shared.errors import InputError

ROSTERS_FOLDER = "rosters"
_ENDING_FORMAT = 1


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

    @cached_property
    def public(self) -> Roster:
        """The roster in `roster.toml`, as it was when it was first asked for."""
        return read_roster(self._directory)

    def path_of(self, roster_hash: str) -> Path:
        return self.folder / f"{roster_hash}.toml"

    def roster(self, roster_hash: str) -> Roster:
        """Return the roster with this hash, without the voters of those before it."""
        if roster_hash == self.public.hash:
            return self.public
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
        text = read_text(self._directory / ROSTER_FILE)
        if not self.path_of(self.public.hash).exists():
            self.add_roster(self.public.hash, text)

    def ending(self, roster_hash: str) -> Certified | None:
        """Return the entry that ended a roster, if this folder holds one."""
        path = self._ending_path(roster_hash)
        return validated(Certified, read_json(path), path) if path.is_file() else None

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

    def approved(self) -> list[str]:
        """Return the hashes of the rosters that the operator approves, oldest first."""
        marks = sorted(self.folder.glob("*.approved"), key=lambda mark: mark.stat().st_mtime)
        return [mark.stem for mark in marks]

    def approve(self, roster_hash: str) -> None:
        write_file(self._mark_path(roster_hash), "", private=False)

    def withdraw(self, roster_hash: str) -> None:
        self._mark_path(roster_hash).unlink(missing_ok=True)

    def _ending_path(self, roster_hash: str) -> Path:
        return self.folder / f"{roster_hash}.ending.json"

    def _mark_path(self, roster_hash: str) -> Path:
        return self.folder / f"{roster_hash}.approved"
