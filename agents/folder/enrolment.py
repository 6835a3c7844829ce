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
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import tzlocal

from agents.folder.cards import agreed_terms, format_of, read_card, terms_of
from agents.folder.lineage import Lineage, MissingRosterError
from agents.folder.networks import format_for, network_of
from agents.folder.own_files import make_key, next_key, write_traffic
from agents.folder.packing import pack
from agents.folder.private import (
    DRIVER_FOLDER,
    KEY_FILE,
    NEXT_KEY_FILE,
    SETTINGS_FILE,
    Settings,
    driver_key,
    read_key,
    read_settings,
    write_settings,
)
from agents.folder.public import ROSTER_FILE, read_roster, roster_text
from agents.folder.versioned import (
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
from broker.signing import Key
from scenarios.radio import Site, Track
from shared.errors import InputError, suggest
from shared.network_model.model import NetworkModel
from shared.network_model.network import Network
from shared.timeline import Timeline
from shared.timetable import Timetable


def init_cluster(
    directory: Path, timeline: Timeline, sites: Mapping[str, Sequence[Site]] | None = None
) -> bool:
    """Make a whole simulated cluster. Return False if this scenario's is there already.

    `sites` are, by operator, those from which the timeline's network was derived.
    """
    remedy = "choose another folder with --dir, or move this one away"
    if (directory / ROSTER_FILE).exists():
        roster = _first_roster(directory, timeline)
        if not _is_made_from(roster, timeline):
            name = roster.terms.name
            raise InputError(f"{directory} was made from another scenario ({name}); {remedy}")
        return False
    for name in (DRIVER_FOLDER, *(schedule.name for schedule in timeline.schedules)):
        if any((directory / name).glob("*")):
            raise InputError(f"{directory / name} already holds files; {remedy}")
    timeline.model.require_room(timeline.at(0))

    driver = make_key(directory / DRIVER_FOLDER)
    members, version = [], format_for(timeline.model)
    for schedule in timeline.schedules:
        folder = directory / schedule.name
        packed = pack(tuple[Site, ...], tuple(sites[schedule.name])) if sites else None
        members.append(Member(schedule.name, make_key(folder).public, packed))
        settings = Settings(
            (driver.public,), False, timeline.wake_seconds or 0.0, timeline.min_on_seconds
        )
        write_settings(folder, settings)
        write_traffic(folder, Traffic(timeline.clock, schedule), version)
    terms = replace(
        terms_of(timeline, members), clock=timeline.clock, scenario_hash=_hash(timeline)
    )
    _write_roster(directory, terms, version)
    return True


def _first_roster(directory: Path, timeline: Timeline) -> Roster:
    """Return the roster that `init` wrote, which the operators keep when it is amended."""
    roster = read_roster(directory)
    if roster.hash != roster.cluster:
        for schedule in timeline.schedules:
            with suppress(MissingRosterError):
                return Lineage(directory, schedule.name).roster(roster.cluster)
    return roster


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
    new_key: bool = False,
) -> Path:
    """Make one operator's folder and public card, and return the card's path.

    If the folder exists, its traffic is renewed and its key is kept; `new_key` adds a next one.
    With `sites`, the card carries them in place of the timeline's network. The `timetable` is kept
    if the slots do not follow the wall clock.
    """
    schedules = {schedule.name: schedule for schedule in timeline.schedules}
    if name not in schedules:
        raise InputError(f"the scenario has no operator {name!r}; {suggest(name, schedules)}")
    folder, card = directory / name, directory / f"{name}.card.toml"
    roster, timezone = present_roster(directory, name), timezone and check_timezone(timezone)
    simulated = roster.terms.clock if roster else None
    if simulated and (wall_clock or timeline.clock != simulated):
        raise InputError(
            f"{directory} holds a simulated cluster, whose slots cannot change; keep the period and"
            " step_hours of its scenario and leave out --wall-clock, or choose another --dir"
        )
    earlier = read_settings(folder) if (folder / SETTINGS_FILE).exists() else None
    if wall_clock is None:
        wall_clock = earlier.wall_clock if earlier else not simulated
    is_renewal = (folder / KEY_FILE).exists()
    running = roster if roster and is_renewal and name in roster.names else None
    if new_key and not running:
        raise InputError(f"no roster lists a key in {folder} to replace; leave out --new-key")
    key = read_key(folder) if is_renewal else make_key(folder)

    terms = terms_of(timeline, [Member(name, _card_key(folder, key, running, new_key).public)])
    if sites:
        packed = pack(tuple[Site, ...], tuple(sites))
        terms = replace(terms, network=None, sites=packed, area_size=area_size)
    has_tariff = isinstance(timeline.agreed_price_per_kwh, dict) and not simulated
    needs_zone = has_tariff or (wall_clock and not roster)
    terms = replace(terms, timezone=timezone or _default_zone(roster, card, needs_zone))
    # Where a roster leaves the slots to each member, agreeing on them must be asked for.
    if wall_clock and (terms.timezone or (roster and roster.terms.step_hours)):
        terms = replace(terms, step_hours=timeline.clock.step_hours)

    driver = driver_key(directory) if simulated else None
    settings = replace(earlier or Settings(((driver or key).public,), True), wall_clock=wall_clock)
    if timezone and not wall_clock:
        settings = replace(settings, timezone=timezone)
    if timeline.wake_seconds is not None:
        settings = replace(settings, wake_seconds=timeline.wake_seconds)
    if timeline.min_on_seconds is not None:
        settings = replace(settings, min_on_seconds=timeline.min_on_seconds)
    write_settings(folder, settings)
    timetable = None if wall_clock or simulated else timetable
    version = format_for(timeline.model, sites)
    write_traffic(folder, Traffic(timeline.clock, schedules[name], timetable), version, running)
    if sites and version == NETWORK_FORMAT and roster and _has_one_cut(roster):
        version = FOLDER_FORMAT  # so that renewed cards still give the roster that is there
    comment = "Public: send this card to the other operators."
    write_toml(card, terms, comment, private=False, version=format_of(terms, version))
    return card


def present_roster(directory: Path, name: str) -> Roster | None:
    """Return the roster under which the operator's agent runs or will run, if there is one."""
    if not (directory / ROSTER_FILE).exists():
        return None
    lineage = Lineage(directory, name)
    try:
        return lineage.current()
    except MissingRosterError:
        return lineage.public


def _card_key(folder: Path, present: Key, roster: Roster | None, new_key: bool) -> Key:
    """Return the key that the card lists. A next key stays there until it has taken over."""
    is_waiting = (folder / NEXT_KEY_FILE).exists()
    key = next_key(folder) if new_key or is_waiting else present
    if new_key and roster and key.public in roster.voters.keys.values():
        raise InputError(
            f"{folder.name} has yet to take up its last new key; start its agent first"
        )
    return key


def _default_zone(roster: Roster | None, card: Path, is_needed: bool) -> str | None:
    """Return the roster's time zone, or if one is needed, the last card's or the machine's."""
    agreed = roster.terms.timezone if roster else None
    if agreed or not is_needed:
        return agreed
    return (read_card(card).timezone if card.exists() else None) or _machine_timezone()


def _has_one_cut(roster: Roster) -> bool:
    """Return whether the roster holds a network of format 2."""
    return isinstance(roster.model, NetworkModel) and not roster.model.network.area_size


def assemble_roster(
    directory: Path, paths: Sequence[Path], track: Track = lambda each, _: each
) -> Roster:
    """Join cards into a roster, which is the same whoever does it and in whatever order."""
    cards = {path: read_card(path) for path in paths}
    cards = dict(sorted(cards.items(), key=lambda card: card[1].operators[0].name))
    stated, first = agreed_terms(cards), next(iter(cards.values()))
    members = sorted((m for card in cards.values() for m in card.operators), key=lambda m: m.name)
    # The format is part of the cluster's id, so old cards must give a roster of their format.
    version = max(FOLDER_FORMAT if stated else 1, *(read_toml(card)["format"] for card in cards))
    if version >= NETWORK_FORMAT:
        sites = {card.operators[0].name: card.sites for card in cards.values()}
        members = [replace(member, sites=sites.get(member.name)) for member in members]
    path = directory / ROSTER_FILE
    existing = read_roster(directory) if path.exists() else None
    if network := network_of(cards, track, version):
        if existing and _has_one_cut(existing):
            network = network.with_one_cut()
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
    validated(Terms, as_data(terms), path)
    if not existing:
        directory.mkdir(parents=True, exist_ok=True)
        _write_roster(directory, terms, version)
    elif existing.terms != terms:
        raise InputError(
            f"{path} lists another cluster; change it with `cellpact amend`, or choose another"
            " folder with --dir"
        )
    return read_roster(directory)


def _write_roster(directory: Path, terms: Terms, version: int) -> None:
    text = roster_text(terms, format_of(terms, version))
    write_file(directory / ROSTER_FILE, text, private=False)


def _machine_timezone() -> str:
    try:
        name = check_timezone(tzlocal.get_localzone_name() or "UTC")
    except (LookupError, ValueError):
        return "UTC"
    return "UTC" if name == "Etc/UTC" else name
