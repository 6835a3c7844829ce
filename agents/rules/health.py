"""What an agent says of itself to its operator's monitoring."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Health:
    """One agent at one moment. Counts run from the start of its process."""

    ledger_entries: int
    has_quorum: bool  # it holds a quorum's leases
    suspended: bool
    fail_safe: bool  # its command runs every station, whatever the plan says
    switches: int  # how often it has told a radio to wake or to sleep
    stations_down: int
    stations_stale: int  # kept on, because the feed's figures for them are too old
    feed_age_s: float | None  # of the newest figure, or None with no feed
    unbilled_s: float  # the time under a plan that the ledger does not hold yet
    notices: tuple[str, ...]
