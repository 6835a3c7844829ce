"""The private folder of an operator or of the driver: its key, settings, traffic and ledger.

A key or traffic for a roster that has not yet taken over waits beside the present file. Readers
take whichever fits the roster that they are given, so `promote` may stop at any step.
"""

import itertools
import os
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from shlex import quote
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator

from agents.folder.versioned import (
    FOLDER_FORMAT,
    NETWORK_FORMAT,
    read_json,
    read_toml,
    validated,
    write_toml,
)
from agents.ledger.entries import DECLARATION
from agents.ledger.roster import Roster, check_timezone
from agents.rules.identity import Identity, Traffic
from agents.rules.wall_clock import WallClock
from broker.address import Address, parse_address
from broker.archive import ARCHIVE_FOLDER
from broker.durable import sync_folder
from broker.signing import Key, PublicKey
from broker.store import SIDE_FILES, Store, StoreError, exclusive
from broker.text import read_text
from shared.clock import MinOnSeconds, WakeSeconds
from shared.errors import CellpactError, InputError
from shared.paper_model.operators import Operator

# These two start with a dot, as no operator's name can, so no operator's folder collides with them.
DRIVER_FOLDER = ".driver"
BROKER_FILE = ".broker"
KEY_FILE = "private.key"
NEXT_KEY_FILE = "next.key"
SETTINGS_FILE = "settings.toml"
LEDGER_FILE = "ledger.sqlite"
TRAFFIC_FILE = "traffic.json"
NEXT_TRAFFIC_FILE = "next-traffic-{}.json"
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
    folder = directory / name
    present, key = read_key(folder), key_of(directory, roster, name)
    settings, terms = read_settings(folder), roster.terms
    traffic = _traffic_for(folder, roster)
    zone_name = terms.timezone or settings.timezone
    zone, simulated = ZoneInfo(zone_name) if zone_name else None, terms.clock is not None
    clock = WallClock(traffic.clock.step_hours, zone) if settings.wall_clock else None
    return Identity(
        name,
        key,
        roster.voters,
        _obeyed(settings, present, key),
        traffic,
        settings.wake_seconds,
        clock,
        roster.model,
        simulated=simulated,
        follows_time_of_day=not (settings.wall_clock or simulated),
        zone=zone,
        pricing=roster.pricing,
        hold_seconds=roster.hold_seconds,
        min_on_seconds=settings.min_on_seconds or 0.0,
        controlled=(folder / CONTROLLED_FILE).exists(),
    )


def key_of(directory: Path, roster: Roster, name: str) -> Key:
    """Return the operator's private key that the roster lists: its present one, or its next."""
    roster.require(name)
    folder = directory / name
    with suppress(FileNotFoundError):  # The next key comes first, as it may be promoted meanwhile.
        if (key := read_key(folder, NEXT_KEY_FILE)).public == roster.voters.keys[name]:
            return key
    if (key := read_key(folder)).public != roster.voters.keys[name]:
        raise InputError(f"{folder / KEY_FILE} is not the key that the roster lists for {name}")
    return key


def promote(directory: Path, roster: Roster, name: str) -> None:
    """Make the key and the traffic that fit the roster the present ones, and forget the old key."""
    folder = directory / name
    present, key = read_key(folder), key_of(directory, roster, name)
    if key.public != present.public:
        # The settings come first, since only the old key's file tells which entry to replace.
        settings = read_settings(folder)
        write_settings(folder, replace(settings, obeys=_obeyed(settings, present, key)))
        (folder / NEXT_KEY_FILE).replace(folder / KEY_FILE)
    if waiting := next_traffic(folder, roster):
        waiting.replace(folder / TRAFFIC_FILE)
    sync_folder(folder)


def next_traffic(folder: Path, roster: Roster) -> Path | None:
    """Return the file of traffic that has been waiting for this roster, if there is one."""
    for path in sorted(folder.glob(NEXT_TRAFFIC_FILE.format("*"))):
        if not traffic_misfit(folder, _read_traffic(path), roster):
            return path
    return None


def traffic_misfit(folder: Path, traffic: Traffic, roster: Roster) -> str | None:
    """Return why the folder's operator cannot play this traffic under the roster, if it cannot."""
    step_hours, agreed = traffic.clock.step_hours, roster.terms.step_hours
    if traffic.schedule.name != folder.name:
        return f"describes {traffic.schedule.name}, not {folder.name}"
    if not roster.model.matches(traffic.schedule):
        return f"does not have the stations that the roster lists for {folder.name}"
    if agreed and step_hours != agreed and read_settings(folder).wall_clock:
        return f"has step_hours {step_hours:g}, but the roster has {agreed:g}"
    return None


def has_undeclared_stations(folder: Path, roster: Roster) -> bool:
    """Return whether the folder has other stations of the paper's model than were last declared."""
    if roster.terms.network:
        return False
    with suppress(StoreError), closing(Store(folder / LEDGER_FILE, read_only=True)) as store:
        if own := store.read_record("own"):
            declared = DECLARATION.validate_json(own).operator
            stations = _read_traffic(folder / TRAFFIC_FILE).schedule.stations
            return isinstance(declared, Operator) and declared.stations != tuple(stations)
    return False


def _traffic_for(folder: Path, roster: Roster) -> Traffic:
    with suppress(FileNotFoundError):  # The agent may promote the file while another reads it.
        if waiting := next_traffic(folder, roster):
            return _read_traffic(waiting)
    traffic = _read_traffic(path := folder / TRAFFIC_FILE)
    if misfit := traffic_misfit(folder, traffic, roster):
        raise InputError(f"{path} {misfit}; correct the scenario and run `cellpact keygen` again")
    return traffic


def _read_traffic(path: Path) -> Traffic:
    return validated(Traffic, read_json(path), path)


def _obeyed(settings: Settings, present: Key, listed: Key) -> tuple[str, ...]:
    """Return the keys whose events the agent applies, once `listed` has replaced `present`."""
    return tuple(listed.public if each == present.public else each for each in settings.obeys)


def sole_use(folder: Path) -> AbstractContextManager[None]:
    """Lock an operator's folder, so that no second process can vote with its key."""
    return exclusive(folder / "lock", f"another agent is already running on {folder}")


def begin_recovery(directory: Path, roster: Roster, name: str) -> Path | None:
    """Give the operator an empty ledger, which recovers from its peers before it votes.

    Return the folder into which the old ledger was moved, or None if there was none.
    """
    key_of(directory, roster, name)
    if len(roster.names) == 1:
        raise InputError(f"{name} has no peer to recover from; restore its ledger from a backup")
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


def read_key(folder: Path, file: str = KEY_FILE) -> Key:
    path = folder / file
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


def write_settings(folder: Path, settings: Settings) -> None:
    comment = "Private: whose events this agent obeys, its clock, and its stations' time to wake."
    has_newer_keys = settings.min_on_seconds is not None or settings.timezone is not None
    version = NETWORK_FORMAT if has_newer_keys else FOLDER_FORMAT
    write_toml(folder / SETTINGS_FILE, settings, comment, private=True, version=version)
