"""Naming a moment of a statement: a date in the roster's time zone, or a simulation's hour."""

import math
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from agents.ledger.roster import Terms
from shared.errors import InputError

_LAST = 253_370_000_000  # late in the year 9998, so that every time zone can name it


@dataclass(frozen=True)
class Calendar:
    zone: ZoneInfo | None  # None in a simulation

    @classmethod
    def of(cls, terms: Terms) -> "Calendar":
        """A roster with no time zone takes UTC, so that all members mean the same days."""
        return cls(None if terms.clock else ZoneInfo(terms.timezone or "UTC"))

    @property
    def hour(self) -> float:
        return 3600.0 if self.zone else 1.0

    def read(self, text: str, option: str) -> float:
        try:
            moment = self._instant(text) if self.zone else float(text)
        except (ValueError, OverflowError):
            moment = math.nan
        if not 0 <= moment < _LAST:
            dated = "a date, such as 2027-01-31 or 2027-01-31T06:00"
            wanted = dated if self.zone else "an hour, such as 24, as this cluster is a simulation"
            raise InputError(f"{option} must be {wanted}; it is {text!r}")
        return moment

    def _instant(self, text: str) -> float:
        moment = datetime.fromisoformat(text.strip())
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()

    def name(self, moment: float) -> str | float:
        if not self.zone:
            return moment
        local = datetime.fromtimestamp(min(max(moment, 0), _LAST), self.zone)
        return local.isoformat(timespec="milliseconds" if local.microsecond else "seconds")

    def say(self, moment: float) -> str:
        return str(self.name(moment)) if self.zone else f"hour {moment:g}"
