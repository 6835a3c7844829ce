"""The lasting events `keep_on.STATION` and `down.STATION`, which hold until they are set to 0.

A declaration holds all that is known of them, so they come back with it after a restart or a
recovery. A station is down while an event or the controller says so, and neither undoes the other.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

from agents.ledger.entries import Declaration
from agents.ledger.sentences import reported_down
from shared.conditions import Conditions
from shared.errors import InputError, suggest
from shared.model import Model, OperatorSchedule

_KEEP_ON, _DOWN = "keep_on", "down"


def is_lasting(key: str) -> bool:
    return key.partition(".")[0] in (_KEEP_ON, _DOWN)


@dataclass(frozen=True)
class Lasting:
    """The stations that are kept on or down, by their places among the operator's `stations`."""

    stations: tuple[str, ...]
    kept_on: frozenset[int] = frozenset()
    down: frozenset[int] = frozenset()  # by an event
    reported: frozenset[int] = frozenset()  # down, by the controller's word

    @classmethod
    def read(cls, declaration: Declaration, schedule: OperatorSchedule) -> Self:
        """Return what a declaration says of the stations that the schedule still has."""
        stations = tuple(each.name for each in schedule.stations)
        kept_on, down = (
            frozenset(
                s for s, name in enumerate(stations) if f"{kind}.{name}" in declaration.lasting
            )
            for kind in (_KEEP_ON, _DOWN)
        )
        with_down = cls(stations, kept_on, down).with_report(set(reported_down(declaration)))
        return replace(with_down, down=down - with_down.reported)

    def after(self, changes: Mapping[str, float], model: Model, schedule: OperatorSchedule) -> Self:
        """Return what holds after an event's lasting changes, or raise `InputError`."""
        groups = model.station_groups(schedule)
        places = {_KEEP_ON: set(self.kept_on), _DOWN: set(self.down)}
        for key, value in changes.items():
            kind, _, name = key.partition(".")
            if name not in groups:
                hint = suggest(key, (f"{kind}.{each}" for each in groups))
                raise InputError(f"{key!r} names no station of {schedule.name}; {hint}")
            if value == 1:
                places[kind].update(groups[name])
            elif value == 0:
                places[kind].difference_update(groups[name])
            else:
                raise InputError(f"{key} must be 0 or 1, not {value:g}")
        return replace(self, kept_on=frozenset(places[_KEEP_ON]), down=frozenset(places[_DOWN]))

    def with_report(self, down: Collection[str]) -> Self:
        """Return what holds when the controller reports these stations down, and no others."""
        reported = frozenset(s for s, name in enumerate(self.stations) if name in down)
        return replace(self, reported=reported)

    def conditions(self, unmeasured: frozenset[int]) -> Conditions:
        return Conditions(self.kept_on, self.down | self.reported, unmeasured)

    def written_in(self, declaration: Declaration) -> Declaration:
        kinds = {_KEEP_ON: self.kept_on, _DOWN: self.down | self.reported}
        keys = (f"{kind}.{self.stations[s]}" for kind, own in kinds.items() for s in sorted(own))
        by_name = sorted(kinds[_DOWN], key=self.stations.__getitem__)
        only_reported = tuple(place for place, s in enumerate(by_name) if s not in self.down)
        return replace(declaration, lasting=dict.fromkeys(keys, 1.0), only_reported=only_reported)
