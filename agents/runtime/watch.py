"""Lets a controller or a feed follow the lineage that its operator's agent keeps."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import structlog

from agents.folder.lineage import Lineage, MissingRosterError
from agents.folder.private import identity_of
from agents.ledger.roster import Roster
from agents.rules.identity import Identity
from shared.errors import InputError

_POLL_S = 0.25
_RETRY_S = 2.0  # while the operator's files do not fit


async def watch_lineage(
    directory: Path, name: str, roster_hash: str, adopt: Callable[[Roster, Identity], None]
) -> NoReturn:
    """Call `adopt` with each roster after this one that lists the operator.

    One that has left stays with its last roster, which names the stations that it must keep on.
    """
    lineage, log = Lineage(directory, name), structlog.get_logger().bind(operator=name)
    seen: set[str] = set()
    roster, trouble = None, ""
    while True:
        await asyncio.sleep(_RETRY_S if trouble else _POLL_S)
        try:
            if (ended := lineage.ended()) == seen:
                continue
            seats = await asyncio.to_thread(lambda: lineage.seats(lineage.voters()))
            if seats and seats[-1].roster != roster_hash:
                if not roster or roster.hash != seats[-1].roster:
                    roster = await asyncio.to_thread(lineage.with_voters, seats[-1])
                adopt(roster, await asyncio.to_thread(identity_of, directory, roster, name))
                roster_hash = roster.hash
                log.info("following a new roster", roster=roster_hash)
            seen, trouble = ended, ""
        except MissingRosterError:
            pass  # The agent is fetching it.
        except (InputError, OSError) as error:
            if str(error) != trouble:
                log.error("cannot follow the new roster; trying again", cause=str(error))
            trouble = str(error)
