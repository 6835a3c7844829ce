"""Makes cluster folders, in either of two ways.

- `init_cluster` makes a whole simulated cluster at once: every key, and the roster.
- In a real deployment nobody holds another's key. Each operator runs `enrol`, which makes its
  private folder and a public card. Each then runs `assemble_roster` on all the cards, and gets the
  same roster.

The cluster's id is a hash of the roster, its format included. So cards of an earlier release must
still give the roster that they gave then.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import tzlocal

from agents.folder.networks import format_for, network_of
from agents.folder.packing import pack, pack_network
from agents.folder.private import (
    DRIVER_FOLDER,
    KEY_FILE,
    LEDGER_FILE,
    SETTINGS_FILE,
    TRAFFIC_FILE,
    Settings,
    read_key,
    read_settings,
)
from agents.folder.public import ROSTER_FILE, read_roster
from agents.folder.versioned import (
    CELLS_FORMAT,
    FOLDER_FORMAT,
    NETWORK_FORMAT,
    as_data,
    read_toml,
    validated,
    write_file,
    write_toml,
)
from agents.ledger.roster import Member, Roster, Terms, check_timezone
from agents.rules.identity import Traffic
from broker.presence import DEFAULT_HOLD_S
from broker.signing import Key
from broker.store import Store
from scenarios.radio import Site, Track
from shared.errors import InputError, suggest
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network
from shared.timeline import Timeline
from shared.timetable import Timetable

# A card may leave these to the others.
_OPTIONAL_TERMS = ("step_hours", "timezone", "solve_seconds", "hold_seconds")
_ROSTER_COMMENT = (
    "Public: every operator holds the same roster. Any change makes it another cluster."
)


def init_cluster(directory: Path, timeline: Timeline) -> bool:
    """Make a whole simulated cluster. Return False if this scenario's is there already."""
    remedy = "choose another folder with --dir, or move this one away"
    if (directory / ROSTER_FILE).exists():
        roster = read_roster(directory)
        if not _is_made_from(roster, timeline):
            name = roster.terms.name
            raise InputError(f"{directory} was made from another scenario ({name}); {remedy}")
        return False
    for name in (DRIVER_FOLDER, *(schedule.name for schedule in timeline.schedules)):
        if any((directory / name).glob("*")):
            raise InputError(f"{directory / name} already holds files; {remedy}")
    timeline.model.require_room(timeline.at(0))

    driver = _make_key(directory / DRIVER_FOLDER)
    members, version = [], format_for(timeline.model)
    for schedule in timeline.schedules:
        folder = directory / schedule.name
        members.append(Member(schedule.name, _make_key(folder).public))
        settings = Settings(
            (driver.public,), False, timeline.wake_seconds or 0.0, timeline.min_on_seconds
        )
        _write_private_files(folder, settings, Traffic(timeline.clock, schedule), version)
    terms = replace(_terms(timeline, members), clock=timeline.clock, scenario_hash=_hash(timeline))
    write_toml(directory / ROSTER_FILE, terms, _ROSTER_COMMENT, private=False, version=version)
    return True


def _hash(timeline: Timeline) -> str:
    """Return a hash of all that a scenario holds, always in format 1 so that it is stable."""
    data = as_data(timeline, 1) | as_data(timeline.model, 1)
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()


def _is_made_from(roster: Roster, timeline: Timeline) -> bool:
    """Return True if a simulated cluster's roster was made from this scenario."""
    match roster.model, timeline.model:
        case NetworkModel(stored), NetworkModel(derived) if not stored.area_size:
            # A roster of format 2 holds a network that is derived differently today. It is kept,
            # provided that it has this scenario's stations.
            if not stored.has_stations_of(derived):
                return False
            timeline = replace(timeline, model=roster.model)
    return roster.terms.scenario_hash == _hash(timeline)


def enrol(
    directory: Path,
    timeline: Timeline,
    name: str,
    *,
    wall_clock: bool | None,
    timezone: str | None = None,
    sites: Sequence[Site] = (),
    area_size: int | None = None,
    timetable: Timetable | None = None,
) -> Path:
    """Make one operator's folder and public card, and return the card's path.

    If the folder exists, its key is kept and its traffic is renewed. With `sites`, the card carries
    them in place of the timeline's network. The `timetable` is kept if the slots do not follow the
    wall clock.
    """
    schedules = {schedule.name: schedule for schedule in timeline.schedules}
    if name not in schedules:
        raise InputError(f"the scenario has no operator {name!r}; {suggest(name, schedules)}")
    folder, card = directory / name, directory / f"{name}.card.toml"
    earlier = read_settings(folder) if (folder / SETTINGS_FILE).exists() else None
    if wall_clock is None:
        wall_clock = earlier.wall_clock if earlier else True
    terms = replace(
        _terms(timeline, []),
        step_hours=timeline.clock.step_hours if wall_clock else None,
        timezone=timezone and check_timezone(timezone),
    )
    if sites:
        packed = pack(tuple[Site, ...], tuple(sites))
        terms = replace(terms, network=None, sites=packed, area_size=area_size)
    version = format_for(timeline.model, sites)
    if (directory / ROSTER_FILE).exists():
        if not (wall_clock or read_roster(directory).terms.timezone):
            terms = replace(terms, timezone=None)  # It has no slots to agree on with the others.
        terms, version = _fit_to_roster(directory, name, card, terms, version)
    elif wall_clock and not timezone:
        chosen = read_card(card).timezone if card.exists() else None
        terms = replace(terms, timezone=chosen or _machine_timezone())

    key = read_key(folder) if (folder / KEY_FILE).exists() else _make_key(folder)
    settings = replace(earlier or Settings((key.public,), True), wall_clock=wall_clock)
    if timezone and not wall_clock:
        settings = replace(settings, timezone=timezone)
    if timeline.wake_seconds is not None:
        settings = replace(settings, wake_seconds=timeline.wake_seconds)
    if timeline.min_on_seconds is not None:
        settings = replace(settings, min_on_seconds=timeline.min_on_seconds)
    traffic = Traffic(timeline.clock, schedules[name], None if wall_clock else timetable)
    _write_private_files(folder, settings, traffic, version)
    comment = "Public: send this card to the other operators."
    terms = replace(terms, operators=(Member(name, key.public),))
    write_toml(card, terms, comment, private=False, version=version)
    return card


def advice_for(timeline: Timeline, card: Path, folder: Path) -> list[str]:
    """Return warnings about the defaults in a new card and folder that suit no real radio."""
    advice = []
    if read_card(card).hold_seconds is None:
        advice.append(
            f"hold_seconds is not given, so it is {DEFAULT_HOLD_S:g} and a stall that long wakes"
            " every station; for real radios, agree on hold_seconds = 120"
        )
    if timeline.wake_seconds is None and not read_settings(folder).wake_seconds:
        advice.append(
            "wake_seconds is not given, so it is 0, which is never true of a radio; set it to the"
            " time that yours take to wake, or stations will sleep before their hosts can serve"
        )
    return advice


def _fit_to_roster(
    directory: Path, name: str, card: Path, terms: Terms, version: int
) -> tuple[Terms, int]:
    """Return the terms and format with which a renewed card still gives the existing roster."""
    roster, agreed = directory / ROSTER_FILE, read_roster(directory).terms
    if read_toml(roster)["format"] < version and version >= NETWORK_FORMAT:
        if version == CELLS_FORMAT:
            raise InputError(f"{roster} has no cells; adding them takes a new cluster")
        version, terms = FOLDER_FORMAT, replace(terms, network=terms.network and agreed.network)
    if card.exists() and read_card(card).sites != terms.sites:
        raise InputError(f"the sites of {name} have changed, which takes a new cluster")
    if agreed.scenario_hash:
        raise InputError(f"{directory} holds a simulated cluster; choose another with --dir")
    sources: dict[str | Path, Terms] = {"the scenario": terms, roster: agreed}
    _require_same_rules(sources)
    for term in ("timezone", "solve_seconds", "hold_seconds"):
        if getattr(terms, term) and not getattr(agreed, term):
            raise InputError(f"{roster} has no {term}; setting one takes a new roster")
    return replace(terms, **{key: getattr(agreed, key) for key in _OPTIONAL_TERMS}), version


def read_card(path: Path) -> Terms:
    return validated(Terms, read_toml(path), path)


def assemble_roster(
    directory: Path, paths: Sequence[Path], track: Track = lambda each, _: each
) -> Roster:
    """Join cards into a roster, which is the same whoever does it and in whatever order."""
    cards = {path: read_card(path) for path in paths}
    cards = dict(sorted(cards.items(), key=lambda card: card[1].operators[0].name))
    stated, first = _require_same_rules(cards), next(iter(cards.values()))
    members = sorted((m for card in cards.values() for m in card.operators), key=lambda m: m.name)
    # The format is part of the cluster's id, so old cards must give a roster of their format.
    version = max(FOLDER_FORMAT if stated else 1, *(read_toml(card)["format"] for card in cards))
    if network := network_of(cards, track, version):
        members.sort(key=lambda member: network.operators.index(member.name))
    zones = sorted({zone for card in cards.values() for zone in card.rules.keep_covered})
    terms = Terms(
        name=first.name,
        currency=first.currency,
        rules=replace(first.rules, keep_covered=tuple(zones)),
        operators=tuple(members),
        network=pack(Network, network) if network else None,
        **stated,
    )
    path = directory / ROSTER_FILE
    validated(Terms, as_data(terms), path)
    if path.exists() and read_roster(directory).terms != terms:
        raise InputError(f"{path} lists another cluster; choose another folder with --dir")
    if not path.exists():
        directory.mkdir(parents=True, exist_ok=True)
        write_toml(path, terms, _ROSTER_COMMENT, private=False, version=version)
    return read_roster(directory)


def _require_same_rules(
    sources: Mapping[Path, Terms] | Mapping[str | Path, Terms],
) -> dict[str, Any]:
    """Raise unless all sources agree, and return the optional terms that any states."""
    agreed: dict[str, tuple[str | Path, Any]] = {}  # by term: its first source, and the value
    for source, terms in sources.items():
        claimed = {
            "model": "network" if terms.network or terms.sites else "paper",
            "currency": terms.currency,
            "payoff": terms.rules.payoff,
            "max_coalition_size": terms.rules.max_coalition_size,
            "keep_coverage": bool(terms.rules.keep_covered),
        } | {key: getattr(terms, key) for key in _OPTIONAL_TERMS if getattr(terms, key)}
        for key, here in claimed.items():
            other, there = agreed.setdefault(key, (source, here))
            if here != there:
                remedy = ""
                if key == "timezone":
                    remedy = "; agree on one, and give it to keygen --timezone"
                raise InputError(f"{other} has {key} {there!r}, but {source} has {here!r}{remedy}")
    return {key: value for key, (_, value) in agreed.items() if key in _OPTIONAL_TERMS}


def _machine_timezone() -> str:
    try:
        name = check_timezone(tzlocal.get_localzone_name() or "UTC")
    except (LookupError, ValueError):
        return "UTC"
    return "UTC" if name == "Etc/UTC" else name


def _terms(timeline: Timeline, members: Sequence[Member]) -> Terms:
    return Terms(
        name=timeline.name,
        currency=timeline.currency,
        rules=timeline.rules,
        operators=tuple(members),
        solve_seconds=timeline.solve_seconds,
        hold_seconds=timeline.hold_seconds,
        network=pack_network(timeline.model),
    )


def _make_key(folder: Path) -> Key:
    """Make a key, and with it an operator's empty ledger.

    Since the two are made together, a key with no ledger always means that votes have been
    forgotten.
    """
    if (folder / LEDGER_FILE).exists():
        raise InputError(f"{folder} holds a ledger but no key; choose another folder with --dir")
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    if folder.name != DRIVER_FOLDER:
        Store.create(folder / LEDGER_FILE)
    key = Key.generate()
    write_file(folder / KEY_FILE, key.secret + "\n", private=True)
    return key


def _write_private_files(folder: Path, settings: Settings, traffic: Traffic, version: int) -> None:
    """Write an operator's settings and traffic. `version` is the format of its public file."""
    comment = "Private: whose events this agent obeys, its clock, and its stations' time to wake."
    write_toml(folder / SETTINGS_FILE, settings, comment, private=True)
    traffic_format = CELLS_FORMAT if version == CELLS_FORMAT else FOLDER_FORMAT
    write_file(folder / TRAFFIC_FILE, json.dumps(as_data(traffic, traffic_format)), private=True)
