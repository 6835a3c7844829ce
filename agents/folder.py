"""A cluster folder: the public roster, and a private folder for each operator and the driver."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from agents.declarer import Traffic
from agents.files import as_data, read_json, read_toml, validated, write_file, write_toml
from agents.roster import ROSTER_FILE, Member, Roster, Terms
from broker.address import Address, parse_address
from broker.signing import Key, PublicKey
from broker.store import Store
from broker.text import read_text
from shared.errors import CellpactError, InputError, suggest
from shared.schedule import Timeline

# No operator's name starts with a dot.
DRIVER_FOLDER = ".driver"
BROKER_FILE = ".broker"
KEY_FILE = "private.key"
SETTINGS_FILE = "settings.toml"
LEDGER_FILE = "ledger.sqlite"

MAX_DECLARED_BYTES = 150_000  # all operators together, so that any entry fits in a message

_PUBLIC = "Public: every operator holds the same roster. Any change makes it another cluster."


@dataclass(frozen=True)
class Settings:
    obeys: tuple[PublicKey, ...]  # the keys whose events it takes
    wall_clock: bool


@dataclass(frozen=True)
class Own:
    """All that one agent knows, apart from the roster and its ledger."""

    key: Key
    settings: Settings
    traffic: Traffic


def init_cluster(directory: Path, timeline: Timeline) -> bool:
    """Make a whole simulated cluster. False if this scenario's is there already."""
    digest = hashlib.sha256(json.dumps(as_data(timeline)).encode()).hexdigest()
    remedy = "choose another folder with --dir, or move this one away"
    if (directory / ROSTER_FILE).exists():
        terms = Roster.read(directory).terms
        if terms.scenario_hash != digest:
            raise InputError(f"{directory} was made from another scenario ({terms.name}); {remedy}")
        return False
    for name in (DRIVER_FOLDER, *(schedule.name for schedule in timeline.schedules)):
        if any((directory / name).glob("*")):
            raise InputError(f"{directory / name} already holds files; {remedy}")
    declared = sum(len(json.dumps(as_data(operator))) for operator in timeline.at(0))
    if declared > MAX_DECLARED_BYTES:
        raise InputError(
            f"the operators' stations and demand take {declared:,} bytes to declare, and live"
            f" agents can carry {MAX_DECLARED_BYTES:,}; split the area, or use `cellpact study`"
        )

    driver = _make_key(directory / DRIVER_FOLDER)
    members = []
    for schedule in timeline.schedules:
        folder = directory / schedule.name
        members.append(Member(schedule.name, _make_key(folder).public))
        _furnish(folder, Settings((driver.public,), False), Traffic(timeline.clock, schedule))
    terms = replace(_terms(timeline, members), clock=timeline.clock, scenario_hash=digest)
    write_toml(directory / ROSTER_FILE, terms, _PUBLIC, private=False)
    return True


def enrol(directory: Path, timeline: Timeline, name: str, *, wall_clock: bool | None) -> Path:
    """Make one operator's folder and its public card; or renew the traffic in one that exists."""
    schedules = {schedule.name: schedule for schedule in timeline.schedules}
    if name not in schedules:
        raise InputError(f"the scenario has no operator {name!r}; {suggest(name, schedules)}")
    folder, roster_path = directory / name, directory / ROSTER_FILE
    if roster_path.exists():
        terms = Roster.read(directory).terms
        if terms.scenario_hash:
            raise InputError(f"{directory} holds a simulated cluster; choose another with --dir")
        _require_same_rules("the scenario", _terms(timeline, terms.operators), roster_path, terms)
    key = read_key(folder) if (folder / KEY_FILE).exists() else _make_key(folder)
    settings = Settings((key.public,), True)
    if (folder / SETTINGS_FILE).exists():
        settings = _read_settings(folder)
    if wall_clock is not None:
        settings = replace(settings, wall_clock=wall_clock)
    _furnish(folder, settings, Traffic(timeline.clock, schedules[name]))
    card = directory / f"{name}.card.toml"
    comment = "Public: send this card to the other operators."
    write_toml(card, _terms(timeline, [Member(name, key.public)]), comment, private=False)
    return card


def assemble_roster(directory: Path, paths: Sequence[Path]) -> Roster:
    """Join cards into a roster, which is the same whoever does it and in whatever order."""
    cards = {path: validated(Terms, read_toml(path), path) for path in paths}
    first_path, first = min(cards.items(), key=lambda card: card[1].operators[0].name)
    for path, card in cards.items():
        _require_same_rules(path, card, first_path, first)
    members = sorted((m for card in cards.values() for m in card.operators), key=lambda m: m.name)
    zones = sorted({zone for card in cards.values() for zone in card.rules.keep_covered})
    terms = Terms(
        name=first.name,
        currency=first.currency,
        rules=replace(first.rules, keep_covered=tuple(zones)),
        operators=tuple(members),
    )
    path = directory / ROSTER_FILE
    validated(Terms, as_data(terms), path)
    if path.exists() and Roster.read(directory).terms != terms:
        raise InputError(f"{path} lists another cluster; choose another folder with --dir")
    directory.mkdir(parents=True, exist_ok=True)
    write_toml(path, terms, _PUBLIC, private=False)
    return Roster.read(directory)


def read_own(directory: Path, roster: Roster, name: str) -> Own:
    roster.require(name)
    folder = directory / name
    key = read_key(folder)
    if key.public != roster.voters.keys[name]:
        raise InputError(f"{folder / KEY_FILE} is not the key that the roster lists for {name}")
    traffic = folder / "traffic.json"
    own = Own(key, _read_settings(folder), validated(Traffic, read_json(traffic), traffic))
    if own.traffic.schedule.name != name:
        raise InputError(f"{traffic} describes {own.traffic.schedule.name}, not {name}")
    return own


def read_key(folder: Path) -> Key:
    path = folder / KEY_FILE
    if os.name == "posix" and path.stat().st_mode & 0o077:
        raise InputError(f"{path} is open to other users; run `chmod 600` on it")
    try:
        return Key.from_secret(read_text(path).strip())
    except ValueError:
        raise InputError(f"{path} is not an Ed25519 private key") from None


def driver_key(directory: Path) -> Key | None:
    folder = directory / DRIVER_FOLDER
    return read_key(folder) if os.access(folder / KEY_FILE, os.R_OK) else None


def find_broker(directory: Path, url: str | None) -> Address:
    """The broker that was named, or else that of a `cellpact up` running on this folder."""
    if url:
        return parse_address(url)
    if (directory / BROKER_FILE).is_file():
        return parse_address(read_text(directory / BROKER_FILE))
    raise CellpactError(
        f"no `cellpact up` is running on {directory}; start one, or name a broker with --broker"
    )


def _require_same_rules(source: Path | str, ours: Terms, other: Path, theirs: Terms) -> None:
    for key, here, there in (
        ("currency", ours.currency, theirs.currency),
        ("payoff", ours.rules.payoff, theirs.rules.payoff),
        ("max_coalition_size", ours.rules.max_coalition_size, theirs.rules.max_coalition_size),
        ("keep_coverage", bool(ours.rules.keep_covered), bool(theirs.rules.keep_covered)),
    ):
        if here != there:
            raise InputError(f"{source} has {key} {here!r}, but {other} has {there!r}")


def _read_settings(folder: Path) -> Settings:
    return validated(Settings, read_toml(folder / SETTINGS_FILE), folder / SETTINGS_FILE)


def _terms(timeline: Timeline, members: Sequence[Member]) -> Terms:
    return Terms(
        name=timeline.name,
        currency=timeline.currency,
        rules=timeline.rules,
        operators=tuple(members),
    )


def _make_key(folder: Path) -> Key:
    """A ledger is born with its key, so that a missing one always means forgotten votes."""
    if (folder / LEDGER_FILE).exists():
        raise InputError(f"{folder} holds a ledger but no key; choose another folder with --dir")
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    if folder.name != DRIVER_FOLDER:
        Store.create(folder / LEDGER_FILE)
    key = Key.generate()
    write_file(folder / KEY_FILE, key.secret + "\n", private=True)
    return key


def _furnish(folder: Path, settings: Settings, traffic: Traffic) -> None:
    comment = "Private: whose events this agent obeys, and whether it follows the wall clock."
    write_toml(folder / SETTINGS_FILE, settings, comment, private=True)
    write_file(folder / "traffic.json", json.dumps(as_data(traffic)), private=True)
