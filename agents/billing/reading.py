"""Reads a stored ledger for a statement, across its rosters, and checks that it is whole."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise

from agents.billing.attestations import Attestations
from agents.billing.period import Calendar
from agents.ledger.entries import Succession, read_record
from agents.ledger.roster import Roster, Terms
from broker.ledger import Certified
from broker.signing import Voters
from shared.errors import CellpactError


class BrokenLedgerError(CellpactError):
    """The ledger is damaged, or lacks entries that the period rests on."""


def gather(
    entries: Iterable[Certified], roster: Roster, is_enough: Callable[[Attestations], bool]
) -> Attestations:
    """Read entries until they are enough.

    Each entry holds the hash of the one before, so it will do to check the certificates of the
    endings and of the last entry. After a gap in the entries, reading starts again.
    """
    simulated, voters = roster.terms.clock is not None, roster.voters
    names, endings = list(voters.at(0).keys), {each.first - 1 for each in lineage_of(voters)}
    attestations, last = Attestations(names, simulated=simulated), None
    for certified in entries:
        entry = certified.entry
        if last and entry.position != last.entry.position + 1:
            attestations = Attestations(names, simulated=simulated)
        elif last and entry.previous != last.entry.hash:
            raise BrokenLedgerError(f"entry {entry.position} does not follow the one before it")
        try:
            attestations.read(entry)
        except (ValueError, KeyError):
            raise BrokenLedgerError(f"entry {entry.position} cannot be read") from None
        last = certified
        if entry.position in endings:
            if not certified.holds(voters):
                break
        elif isinstance(read_record(entry).evidence, Succession):
            raise BrokenLedgerError(
                f"entry {entry.position} ends a roster, but the operator's folder of rosters lacks"
                " that ending; a running agent fetches it from its peers"
            )
        if is_enough(attestations):
            break
    if last and not last.holds(voters):
        raise BrokenLedgerError(f"a majority did not sign entry {last.entry.position} as it stands")
    return attestations


def require_complete(attestations: Attestations, calendar: Calendar, start: float | None) -> None:
    """Raise if the period starts at a time whose entries are missing."""
    if (complete_from := attestations.complete_from) > (-math.inf if start is None else start):
        later = (
            "" if complete_from == math.inf else f", or give --from {calendar.say(complete_from)}"
        )
        raise BrokenLedgerError(
            "it lacks earlier entries; put their archive files back, or let a running agent finish"
            f" fetching them{later}"
        )


def calendar_of(
    entries: Iterable[Certified], roster: Roster, terms: Mapping[str, Terms]
) -> Calendar:
    """Return the calendar in which each date is in the time zone of the roster of its day.

    The entries are read only if the zone has changed, to find when it did.
    """
    zones = [(each, Calendar.of(terms[each.roster]).zone) for each in lineage_of(roster.voters)]
    ended = {new.first - 1: old for (_, old), (new, zone) in pairwise(zones) if old and old != zone}
    if not ended:
        return Calendar.of(roster.terms)
    read = gather(entries, roster, lambda so_far: max(ended) in so_far.members.ended_at)
    earlier = [
        (zone, read.members.ended_at.get(position, math.inf))
        for position, zone in ended.items()
        if position >= read.first
    ]
    return Calendar(zones[-1][1], tuple(earlier))


def lineage_of(voters: Voters) -> list[Voters]:
    """Return the voters of each roster, from the first to these."""
    found = [voters]
    while takeover := found[-1].takeover:
        found.append(takeover.predecessor)
    return found[::-1]
