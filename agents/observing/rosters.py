"""Finds the roster that is in force, for an observer that holds any one of the cluster's rosters.

The roster that it holds may have ended, may be in force, or may be only a proposal. In each case
the observer follows the endings from the cluster's first roster, and checks each against the
voters before it. It fetches only three rosters: the first, the newest, and the one before that.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Protocol

from agents.exchange import Exchange, exchange
from agents.folder.amendments import describe
from agents.folder.public import ROSTER_FILE, read_roster
from agents.ledger.roster import Roster
from agents.ledger.succession import successors
from broker.address import Address
from broker.ledger import Certified
from broker.signing import Voters
from shared.errors import InputError


class Signs(Protocol):
    """What an observer has heard that suggests another roster."""

    ending: Certified | None  # the entry that ended its roster

    @property
    def may_be_outdated(self) -> bool: ...

    async def news(self) -> None: ...


class InForce(NamedTuple):
    roster: Roster
    changes: list[str]  # how it differs from the roster before it, in plain words


def everyone(voters: Voters) -> list[str]:
    """Return the members of this roster and of all before it, in the order in which they came."""
    names = list(voters.keys)
    while voters.takeover:
        voters = voters.takeover.predecessor
        names[:0] = voters.keys
    return list(dict.fromkeys(names))


async def rosters_in_force(
    held: Roster, address: Address, directory: Path | None, signs: Signs
) -> AsyncIterator[InForce]:
    """Yield the roster in force, with its history, whenever that is news.

    A cluster's first roster costs not even a connection, until there are signs that it has ended.
    """
    trusted = _Trusted(held, directory)
    if _has_history(held):
        await _until_outdated(signs)
    async with exchange(held.cluster, address) as peers:
        start = held if _has_history(held) else (await peers.fetch(held.cluster)).roster
        voters = start.voters
        while True:
            following = signs.ending and successors(voters, signs.ending)
            voters = following or await _walk(peers, voters, held, await trusted.roster())
            if not _has_history(held) and voters.roster != held.hash and not signs.may_be_outdated:
                continue  # An answer was lost, and the walk stopped short of the roster held.
            if voters is not held.voters:
                found = await _in_force(peers, voters, held)
                held = found.roster
                yield found
            await _until_outdated(signs)


def _has_history(roster: Roster) -> bool:
    return roster.hash == roster.cluster or roster.voters.takeover is not None


async def _until_outdated(signs: Signs) -> None:
    while not signs.may_be_outdated:
        await signs.news()


async def _walk(peers: Exchange, voters: Voters, held: Roster, trusted: Roster) -> Voters:
    """Follow the endings until nobody knows of another, or until they lead to the roster held."""
    while ending := await peers.ask_for_ending(voters, trusted):
        voters = successors(voters, ending) or voters
        if voters.roster == held.hash:
            break
    return voters


async def _in_force(peers: Exchange, voters: Voters, held: Roster) -> InForce:
    roster = replace(await _roster(peers, voters.roster, held), voters=voters)
    if not voters.takeover:
        return InForce(roster, [])
    before = await _roster(peers, voters.takeover.predecessor.roster, held)
    return InForce(roster, await asyncio.to_thread(describe, before, roster))


async def _roster(peers: Exchange, roster_hash: str, held: Roster) -> Roster:
    return held if held.hash == roster_hash else (await peers.fetch(roster_hash)).roster


class _Trusted:
    """The roster in the cluster's folder, which vouches for an ending that was signed offline."""

    def __init__(self, roster: Roster, directory: Path | None) -> None:
        self._roster, self._directory = roster, directory
        self._read_as_of = 0

    async def roster(self) -> Roster:
        with suppress(OSError, InputError):
            if self._directory:
                as_of = (self._directory / ROSTER_FILE).stat().st_mtime_ns
                if as_of != self._read_as_of:
                    self._roster = await asyncio.to_thread(read_roster, self._directory)
                    self._read_as_of = as_of
        return self._roster
