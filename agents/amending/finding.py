"""Finds a proposal by its hash: in the operator's own folder, or else from the running agents."""

import asyncio
import re
from contextlib import suppress
from pathlib import Path

from agents.amending.drafts import matching
from agents.exchange import exchange
from agents.folder.lineage import Lineage
from agents.folder.private import BROKER_FILE, find_broker
from agents.folder.public import ROSTER_FILE
from agents.observing.observer import View, observe
from broker.text import read_text
from shared.errors import CellpactError, InputError

SHORTEST_PREFIX = 6
_HASH_LENGTH = 32
_ANNOUNCED_S = 5.0  # for a proposal to show in a heartbeat
_FETCH_S = 60.0  # for the text of one that has shown there


def read_prefix(text: str) -> str:
    """Return a hash, or the start of one, as the user gave it. Raise if it can be neither."""
    if not re.fullmatch(f"[0-9a-f]{{{SHORTEST_PREFIX},{_HASH_LENGTH}}}", text.strip().lower()):
        raise InputError(
            f"{text!r} is no proposal's hash; give its {_HASH_LENGTH} hexadecimal digits, or at"
            f" least the first {SHORTEST_PREFIX}, as `cellpact status` shows them"
        )
    return text.strip().lower()


async def find(directory: Path, name: str, broker: str | None, prefix: str) -> tuple[str, str]:
    """Return the hash and the text of the roster whose hash starts with the prefix."""
    lineage = Lineage(directory, name)
    held = {each: lineage.path_of(each) for each in lineage.kept()}
    held[lineage.public.hash] = directory / ROSTER_FILE
    if found := matching(prefix, held):
        with suppress(FileNotFoundError):  # The agent may have deleted it meanwhile.
            return found, read_text(held[found])
    refused = [path.stem for path in lineage.folder.glob("*.refused")]
    if found := matching(prefix, refused):
        raise CellpactError(f"proposal {found} cannot pass: {lineage.refusal(found)}")

    def announced(view: View) -> str | None:
        return matching(prefix, [view.roster_hash, *(each.hash for each in view.proposals)])

    if not (broker or (directory / BROKER_FILE).is_file()):
        raise InputError(
            f"{name} holds no proposal {prefix}; to fetch it, name a broker with --broker"
        )
    current, address = lineage.current(), find_broker(directory, broker)
    async with observe(current, address) as observer:
        view = await observer.until(announced, _ANNOUNCED_S)
    if not (found := announced(view)):
        offered = ", ".join(each.hash for each in view.proposals) or "none"
        raise InputError(f"no running agent offers a proposal {prefix}; those on offer: {offered}")
    try:
        async with asyncio.timeout(_FETCH_S), exchange(current.cluster, address) as peers:
            return found, await peers.roster_text(found)
    except TimeoutError:
        raise CellpactError(f"no agent sent proposal {found} within {_FETCH_S:g} s") from None
