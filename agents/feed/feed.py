"""Keeps a level for each of an operator's cells, from the files that arrive in a folder.

The levels are stored before they are sent. A feed that restarts then declares what it did before,
though a level may stem from a file of many hours ago.
"""

import json
import time
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import structlog
import tzlocal

from agents.feed.export_times import CLOCK_SKEW_S, file_time
from agents.feed.exports import Export, read_export
from agents.feed.inbox import Inbox, Version
from agents.feed.smoothing import Level, Sample, follow
from agents.folder.lineage import Lineage
from agents.folder.load_keys import LoadKeys, load_keys
from agents.folder.private import identity_of
from agents.folder.versioned import as_data, read_json, validated, write_file
from agents.ledger.roster import Roster
from agents.rules.identity import Identity
from agents.rules.messages import Measured
from broker.signing import Signer
from scenarios.schema.trace_keys import StationTrace
from shared.errors import InputError

LEVELS_FILE = "feed.json"

_BATCH_S = 1.0  # of reading, after which the loads are sent and newer files come first
_NAMES_SHOWN = 10
_MAX_REPORTED = 100_000  # unknown names and warnings that are remembered, to report each once


@dataclass(frozen=True)
class Options:
    """What the user chooses."""

    headroom: float
    stale_after: float  # seconds from a figure's own time
    lower_after: float  # seconds of low figures
    trace: StationTrace = field(default_factory=StationTrace)  # how the exports are laid out


class Membership(NamedTuple):
    """All that a feed takes from the cluster's folder."""

    name: str
    roster: Roster
    key: Signer
    keys: LoadKeys


def read_membership(directory: Path, name: str) -> Membership:
    """Read the key and the cells under the newest roster that lists the operator."""
    roster = Lineage(directory, name).listing()
    return membership_of(roster, identity_of(directory, roster, name))


def membership_of(roster: Roster, identity: Identity) -> Membership:
    return Membership(identity.name, roster, identity.key, load_keys(identity.traffic.schedule))


@dataclass(frozen=True)
class _Stored:
    levels: dict[str, Level]


class Feed:
    """Reads the exports, and says what to declare."""

    def __init__(
        self, membership: Membership, folder: Path, levels_file: Path, options: Options, now: float
    ) -> None:
        self.membership = membership
        self.is_behind = False  # whether files that are ready are still unread
        self._inbox, self._levels_file, self._options = Inbox(folder), levels_file, options
        self._log = structlog.get_logger().bind(operator=membership.name)
        self._reported: set[str] = set()
        self._folder_trouble = ""
        self._stale: list[str] = []
        self._levels = self._restore(now)

    def adopt(self, membership: Membership) -> None:
        """Go on under a new roster. The exports are read again if they may hold new cells."""
        if membership.keys != self.membership.keys:
            self._inbox.forget_read()
        self.membership = membership

    def loads(self) -> dict[str, Measured]:
        """Return a load for each key that has had a figure. The agent counts others as stale."""
        keys, options = self.membership.keys, self._options
        loads = {}
        for key in filter(self._levels.__contains__, keys.names):
            level = self._levels[key]
            load = min(level.declared(options.headroom), keys.highest_load)
            loads[key] = Measured(load, level.at + options.stale_after)
        return loads

    @property
    def newest_at(self) -> float:
        return max((level.at for level in self._levels.values()), default=0.0)

    def poll(self, now: float) -> None:
        """Read the files that were there at the last poll and have not changed since."""
        since = now - self._options.stale_after - self._options.lower_after
        samples: dict[str, list[Sample]] = defaultdict(list)
        too_old, until = [], time.monotonic() + _BATCH_S
        self.is_behind = False
        for count, (name, version) in enumerate(self._ready(since)):
            if count and time.monotonic() > until:
                self.is_behind = True
                break
            self._inbox.mark_read(name, version)
            if not (export := self._read(name, min(version.modified_at, now), since)):
                continue
            for key, each in export.samples.items():
                samples[key] += each
            if export.newest_at + self._options.stale_after <= now:
                too_old.append((export.newest_at, name))
            else:
                figures = sum(map(len, export.samples.values()))
                self._log.info("read", file=name, figures=figures, of=self._local(export.newest_at))
        if too_old:
            at, name = max(too_old)
            self._log.warning(
                "too old to plan on", file=name, of=self._local(at), older_files=len(too_old) - 1
            )
        self._take(samples)

    def report_stale(self, now: float) -> None:
        """Log which loads are stale, whenever that changes."""
        keys = self.membership.keys.names
        fresh = {key for key, measured in self.loads().items() if measured.stale_at > now}
        stale = [key.removeprefix("load.") for key in keys if key not in fresh]
        if stale and stale != self._stale:
            text = f"{len(stale):,} of {len(keys):,} loads are stale, so their stations stay on"
            self._log.warning(text, names=stale[:_NAMES_SHOWN])
        elif self._stale and not stale:
            self._log.info("every load is fresh")
        self._stale = stale

    @property
    def _zone(self) -> ZoneInfo:
        name = self._options.trace.timezone or self.membership.roster.terms.timezone
        return ZoneInfo(name) if name else tzlocal.get_localzone()

    def _local(self, unix_time: float) -> str:
        return f"{datetime.fromtimestamp(unix_time, self._zone):%Y-%m-%d %H:%M %Z}"

    def _ready(self, since: float) -> list[tuple[str, Version]]:
        """Return the files to read, the newest first. A copied archive is dated by its names."""
        try:
            ready, self._folder_trouble = self._inbox.ready(since), ""
        except OSError as error:
            if str(error) != self._folder_trouble:
                self._log.error("cannot list the folder; trying again", cause=str(error))
            ready, self._folder_trouble = [], str(error)
        zone = self._zone
        dated = [(file_time(name, zone, each.modified_at), name, each) for name, each in ready]
        return [(name, version) for _, name, version in sorted(dated, reverse=True)]

    def _read(self, name: str, written_at: float, since: float) -> Export | None:
        path, keys = self._inbox.folder / name, self.membership.keys
        try:
            export = read_export(path, keys, self._options.trace, self._zone, written_at, since)
        except Exception as error:  # No file may end the feed, even one that trips up a reader.
            cause = str(error) if isinstance(error, InputError) else repr(error)
            self._log.warning("skipped until it changes", file=name, cause=_printable(cause))
            return None
        for warning in export.warnings:
            if self._is_new(warning.replace(name, "", 1)):
                self._log.warning(_printable(warning))
        if unknown := list(filter(self._is_new, export.unknown)):
            shown = [each[:100] for each in unknown[:_NAMES_SHOWN]]
            self._log.warning("unknown names, left out", file=name, count=len(unknown), names=shown)
        return export

    def _is_new(self, report: str) -> bool:
        """Return True the first time that it is given this text."""
        is_new = report[:200] not in self._reported and len(self._reported) < _MAX_REPORTED
        if is_new:
            self._reported.add(report[:200])
        return is_new

    def _take(self, samples: dict[str, list[Sample]]) -> None:
        levels = dict(self._levels)
        for key, each in samples.items():
            # Sorting leaves the highest figure of each time in the dictionary.
            for at, load in dict(sorted(each)).items():
                levels[key] = follow(levels.get(key), Sample(at, load), self._options.lower_after)
        if levels != self._levels:
            self._levels = levels
            try:
                write_file(self._levels_file, json.dumps(as_data(_Stored(levels))), private=True)
            except OSError as error:
                self._log.error("cannot store the levels; going on", cause=str(error))

    def _restore(self, now: float) -> dict[str, Level]:
        if not (path := self._levels_file).exists():
            return {}
        try:
            levels = validated(_Stored, read_json(path), path).levels
        except (InputError, OSError) as error:
            self._log.warning("starting from the exports alone", cause=_printable(str(error)))
            return {}
        # A level from before the clock was set back would outrank every new figure.
        return {key: level for key, level in levels.items() if level.at <= now + CLOCK_SKEW_S}


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
