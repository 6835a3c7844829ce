"""Lets an operator leave a simulated cluster or join it again in one step.

One user holds every operator's folder there, so the change is approved on behalf of all.
"""

from pathlib import Path

from agents.amending.drafts import Draft, approve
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
    first, current = _first_and_present(directory, name)
    if name in first.names and name not in current.names:
        raise InputError(f"{name} has left already; it comes back with --join")
    return Draft.of(current, successor_text(current, (), [name], None))


def joining(directory: Path, name: str) -> Draft:
    first, current = _first_and_present(directory, name)
    first.require(name)
    if name in current.names:
        raise InputError(f"{name} is a member already")
    key = read_key(directory / name).public
    return Draft.of(current, rejoin_text(current, first, name, key))


def members_here(directory: Path, roster: Roster) -> list[str]:
    """Return the roster's members whose folders are in this one."""
    return [name for name in roster.names if (directory / name).is_dir()]


def _approve_for_all(directory: Path, proposed: Draft) -> str:
    approve(directory, members_here(directory, proposed.current), proposed)
    return proposed.hash


def _first_and_present(directory: Path, name: str) -> tuple[Roster, Roster]:
    """Return the cluster's first roster, and the newest that any operator's folder knows."""
    public = Lineage(directory, name).public
    if not public.terms.clock:
        raise InputError(
            f"{directory} holds no simulation; in a real cluster, a member proposes the newcomer's"
            " card and the others approve it"
        )
    if not (here := members_here(directory, public)):
        raise InputError(f"{directory} holds no member's folder")
    lineages = [Lineage(directory, each) for each in here]
    newest = max(lineages, key=lambda lineage: len(lineage.voters()))
    return newest.roster(public.cluster), newest.current()
