"""Lets an operator leave a simulated cluster or join it again in one step.

One user holds every operator's folder there, so the change is approved on behalf of all.
"""

from pathlib import Path

from agents.amending.drafts import Draft, approve, require_ready
from agents.folder.amendments import rejoin_text, successor_text
from agents.folder.lineage import Lineage
from agents.folder.private import read_key
from agents.ledger.roster import Roster
from shared.errors import InputError


def leave(directory: Path, name: str) -> str:
    """Take an operator out of the cluster, and return the hash of the roster without it."""
    return _approve_for_all(directory, leaving(directory, name))


def rejoin(directory: Path, name: str) -> str:
    """Admit an operator that has left, and return the hash of the roster with it."""
    return _approve_for_all(directory, joining(directory, name))


def leaving(directory: Path, name: str) -> Draft:
    current, last_seat = _rosters(directory, name)
    if last_seat.hash != current.hash:
        raise InputError(f"{name} has left already; it comes back with --join")
    return Draft.of(current, successor_text(current, (), [name]))


def joining(directory: Path, name: str) -> Draft:
    current, last_seat = _rosters(directory, name)
    key = read_key(directory / name).public
    proposed = Draft.of(current, rejoin_text(current, last_seat, name, key))
    require_ready(directory, name, proposed)
    return proposed


def members_here(directory: Path, roster: Roster) -> list[str]:
    """Return the roster's members whose folders are in this one."""
    return [name for name in roster.names if (directory / name).is_dir()]


def _approve_for_all(directory: Path, proposed: Draft) -> str:
    approve(directory, members_here(directory, proposed.current), proposed)
    return proposed.hash


def _rosters(directory: Path, name: str) -> tuple[Roster, Roster]:
    """Return the newest roster that any member's folder knows, and the last that lists `name`."""
    public = Lineage(directory, name).public
    if not public.terms.clock:
        raise InputError(
            f"{directory} holds no simulation; in a real cluster, a member proposes the newcomer's"
            " card and the others approve it"
        )
    lineages = [Lineage(directory, each) for each in members_here(directory, public)]
    if not lineages:
        raise InputError(f"{directory} holds no member's folder")
    newest = max(lineages, key=lambda lineage: len(lineage.ended()))
    current, seats = newest.current(), [each for each in newest.voters() if name in each.keys]
    if not seats:
        current.require(name)
    return current, newest.roster(seats[-1].roster)
