"""Reads and writes a statement's times: dates in the roster's time zone, or simulated hours."""

import math
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from agents.ledger.roster import Terms
from shared.errors import InputError

_LAST_UNIX_TIME = 253_370_000_000  # late in the year 9998, so that every time zone can name it


@dataclass(frozen=True)
class Calendar:
    """Converts between text and moments. A moment is a Unix time, or an hour in a simulation."""

    zone: ZoneInfo | None  # None in a simulation
    # The zones of earlier rosters, each with the moment up to which it held. A date keeps the
    # meaning that it had at the time, so a new zone moves no period that was billed before.
    earlier: tuple[tuple[ZoneInfo, float], ...] = ()

    @classmethod
    def of(cls, terms: Terms) -> "Calendar":
        """Return a roster's calendar. With no time zone it is UTC, so all members agree on days."""
        return cls(None if terms.clock else ZoneInfo(terms.timezone or "UTC"))

    @property
    def hour(self) -> float:
        """The length of an hour, in the unit of moments."""
        return 3600.0 if self.zone else 1.0

    def read(self, text: str, option: str) -> float:
        """Parse the text given for a command-line option, or raise an error that names it."""
        try:
            moment = self._instant(text) if self.zone else float(text)
        except (ValueError, OverflowError):
            moment = math.nan
        if not 0 <= moment < _LAST_UNIX_TIME:
            dated = "a date, such as 2027-01-31 or 2027-01-31T06:00"
            wanted = dated if self.zone else "an hour, such as 24, as this cluster is a simulation"
            raise InputError(f"{option} must be {wanted}; it is {text!r}")
        return moment

    def _instant(self, text: str) -> float:
        moment = datetime.fromisoformat(text.strip())
        if moment.tzinfo:
            return moment.timestamp()
        since = -math.inf
        for zone, until in (*self.earlier, (self.zone, math.inf)):
            if (instant := moment.replace(tzinfo=zone).timestamp()) <= until:
                break
            since = until
        return max(instant, since)  # A change of zone may skip the time, as summer time does.

    def zone_at(self, moment: float) -> ZoneInfo | None:
        return next((zone for zone, until in self.earlier if moment <= until), self.zone)

    def name(self, moment: float) -> str | float:
        """Return the moment as JSON gives it: an ISO 8601 time, or a simulation's hour."""
        if not self.zone:
            return moment
        local = datetime.fromtimestamp(min(max(moment, 0), _LAST_UNIX_TIME), self.zone_at(moment))
        return local.isoformat(timespec="milliseconds" if local.microsecond else "seconds")

    def say(self, moment: float) -> str:
        """Return the moment as a sentence gives it."""
        return str(self.name(moment)) if self.zone else f"hour {moment:g}"
