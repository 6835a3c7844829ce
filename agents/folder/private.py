"""The private folder of an operator or of the driver: its key, settings, traffic and ledger."""

import itertools
import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from shlex import quote
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator

from agents.folder.versioned import read_json, read_toml, validated
from agents.ledger.roster import Roster, check_timezone
from agents.rules.identity import Identity, Traffic
from agents.rules.wall_clock import WallClock
from broker.address import Address, parse_address
from broker.archive import ARCHIVE_FOLDER
from broker.signing import Key, PublicKey
from broker.store import SIDE_FILES, Store, exclusive
from broker.text import read_text
from shared.clock import MinOnSeconds, WakeSeconds
from shared.errors import CellpactError, InputError

# These two start with a dot, as no operator's name can, so no operator's folder collides with them.
DRIVER_FOLDER = ".driver"
BROKER_FILE = ".broker"
KEY_FILE = "private.key"
SETTINGS_FILE = "settings.toml"
LEDGER_FILE = "ledger.sqlite"
TRAFFIC_FILE = "traffic.json"
CONTROLLED_FILE = "controlled"
"""An empty file, whose presence says that a controller reports on the operator's radios."""

RECOVERING = "recovering"
"""A ledger's standing after `recover`. Any other standing is a reason never to vote again."""


@dataclass(frozen=True)
class Settings:
    """What only the operator decides about its own agent."""

    obeys: tuple[PublicKey, ...]  # the keys whose events the agent applies
    wall_clock: bool  # whether its slots follow real time
    wake_seconds: WakeSeconds = 0.0  # how long its stations take to wake
    min_on_seconds: MinOnSeconds | None = None  # how long one that has woken stays on
    timezone: Annotated[str, AfterValidator(check_timezone)] | None = None  # unless the roster says


def identity_of(directory: Path, roster: Roster, name: str) -> Identity:
    """Read all that an agent needs from its folder, and check it against the roster."""
    folder, key = directory / name, _listed_key(directory, roster, name)
    path, settings, terms = folder / TRAFFIC_FILE, read_settings(folder), roster.terms
    traffic = validated(Traffic, read_json(path), path)
    if traffic.schedule.name != name:
        raise InputError(f"{path} describes {traffic.schedule.name}, not {name}")
    if not roster.model.matches(traffic.schedule):
        raise InputError(
            f"{path} does not have the stations that the roster lists for {name}; other stations"
            " take a new roster"
        )
    step_hours, clock = traffic.clock.step_hours, None
    zone_name = terms.timezone or settings.timezone
    zone, simulated = ZoneInfo(zone_name) if zone_name else None, terms.clock is not None
    if settings.wall_clock:
        if step_hours != (terms.step_hours or step_hours):
            raise InputError(
                f"{path} has step_hours {step_hours:g}, but the roster has {terms.step_hours:g};"
                " correct the scenario and run `cellpact keygen` again"
            )
        clock = WallClock(step_hours, zone)
    return Identity(
        name,
        key,
        roster.voters,
        settings.obeys,
        traffic,
        settings.wake_seconds,
        clock,
        roster.model,
        simulated=simulated,
        follows_time_of_day=not (settings.wall_clock or simulated),
        zone=zone,
        hold_seconds=roster.hold_seconds,
        min_on_seconds=settings.min_on_seconds or 0.0,
        controlled=(folder / CONTROLLED_FILE).exists(),
    )


def sole_use(folder: Path) -> AbstractContextManager[None]:
    """Lock an operator's folder, so that no second process can vote with its key."""
    return exclusive(folder / "lock", f"another agent is already running on {folder}")


def begin_recovery(directory: Path, roster: Roster, name: str) -> Path | None:
    """Give the operator an empty ledger, which recovers from its peers before it votes.

    Return the folder into which the old ledger was moved, or None if there was none.
    """
    _listed_key(directory, roster, name)
    if len(roster.names) == 1:
        raise InputError(f"{name} has no peer to recover from; start a new cluster")
    folder = directory / name
    with sole_use(folder):
        names = [*(LEDGER_FILE + end for end in ("", *SIDE_FILES)), ARCHIVE_FOLDER]
        found = [folder / each for each in names if (folder / each).exists()]
        places = (folder / f"before-recovery-{n}" for n in itertools.count(1))
        aside = next(place for place in places if not place.exists())
        for path in found:  # the ledger first: with it gone, no agent starts
            aside.mkdir(exist_ok=True)
            path.rename(aside / path.name)
        Store.create(folder / LEDGER_FILE, RECOVERING)
    return aside if found else None


def recovery_remedy(directory: Path, name: str) -> str:
    return f"to rejoin safely, run `cellpact recover {quote(name)} --dir {quote(str(directory))}`"


def _listed_key(directory: Path, roster: Roster, name: str) -> Key:
    """Return the operator's private key, if it is the one that the roster lists."""
    roster.require(name)
    key = read_key(directory / name)
    if key.public != roster.voters.keys[name]:
        path = directory / name / KEY_FILE
        raise InputError(f"{path} is not the key that the roster lists for {name}")
    return key


def read_key(folder: Path) -> Key:
    path = folder / KEY_FILE
    if os.name == "posix" and path.stat().st_mode & 0o077:
        raise InputError(f"{path} is open to other users; run `chmod 600` on it")
    try:
        return Key.from_secret(read_text(path).strip())
    except ValueError:
        raise InputError(f"{path} is not an Ed25519 private key") from None


def driver_key(directory: Path) -> Key | None:
    """Return the key that drives a simulated cluster, or None if this user cannot read one."""
    folder = directory / DRIVER_FOLDER
    return read_key(folder) if os.access(folder / KEY_FILE, os.R_OK) else None


def find_broker(directory: Path, url: str | None) -> Address:
    """Return the broker that was named, or else that of a `cellpact up` on this folder."""
    if url:
        return parse_address(url)
    if (directory / BROKER_FILE).is_file():
        return parse_address(read_text(directory / BROKER_FILE))
    raise CellpactError(
        f"no `cellpact up` is running on {directory}; start one, or name a broker with --broker"
    )


def read_settings(folder: Path) -> Settings:
    return validated(Settings, read_toml(folder / SETTINGS_FILE), folder / SETTINGS_FILE)
