"""Draws up a statement: who owes whom for a period, and what each operator saved.

A statement needs no solver. It only sums signed figures, so every member's machine gets the same
numbers and the same hash, which the members can compare before they pay.
"""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass

from agents.billing.attestations import Attestations, BillableSpan, Interval, gaps
from agents.billing.period import Calendar
from agents.ledger.roster import Roster
from broker.ledger import Certified
from shared.errors import CellpactError, InputError
from shared.game.settlement import payments

STATEMENT_HASH_FORMAT = 1
_SHORTEST_LISTED_GAP_HOURS = 1 / 3600  # a shorter gap is only a hand-over


class BrokenLedgerError(CellpactError):
    """The ledger is damaged, or lacks entries that the period rests on."""

    pass


@dataclass(frozen=True)
class Balance:
    """One operator's totals over a period. Savings are against going alone."""

    transfer: float  # positive when the operator is owed money
    kwh_saved: float
    co2_saved_kg: float | None
    hours_shared: float
    hours_alone: float
    hours_unbilled: float


@dataclass(frozen=True)
class Statement:
    """The accounts of one period. Times are Unix times, or hours in a simulation."""

    start: float
    end: float
    operators: dict[str, Balance]
    unbilled: dict[str, list[Interval]]
    payments: list[tuple[str, str, float]]  # payer, payee, amount
    disputed: list[int]  # the entries whose members attest transfers that do not cancel
    untimed: list[int]  # the entries of format 1, which records no times
    awaited: list[str]  # the operators that have not closed the period, so it is not final
    closed_by_all: float
    hash: str


def draw_up(
    entries: Iterable[Certified], roster: Roster, start: float | None, end: float | None
) -> Statement:
    """Return the statement from `start` up to `end`. None leaves that side open."""
    calendar = Calendar.of(roster.terms)
    if start is not None and end is not None and start >= end:
        raise InputError("--to must be after --from; the period ends where --to begins")
    attestations = _gather(entries, roster, end)
    _require_complete(attestations, calendar, start)
    start, end = _period(attestations, start, end)
    spans = sorted(attestations.billable_spans(start, end), key=lambda span: span.start)
    balanced = [span for span in spans if span.is_balanced]
    disputed = [span for span in spans if not span.is_balanced]
    billed = {name: [span for span in balanced if name in span.rates] for name in roster.names}
    unbilled = {name: list(gaps(billed[name], start, end)) for name in roster.names}
    balances = {n: _balance(n, billed[n], unbilled[n], calendar.hour) for n in roster.names}
    figures = [STATEMENT_HASH_FORMAT, roster.cluster, start, end, *map(astuple, balances.values())]
    paid = payments({place: each.transfer for place, each in enumerate(balances.values())})
    shortest = _SHORTEST_LISTED_GAP_HOURS * calendar.hour
    return Statement(
        start,
        end,
        balances,
        {name: [(a, b) for a, b in each if b - a >= shortest] for name, each in unbilled.items()},
        [(roster.names[payer], roster.names[payee], amount) for payer, payee, amount in paid],
        sorted({rates.position for span in disputed for rates in span.rates.values()}),
        attestations.untimed,
        attestations.awaited(start, end),
        attestations.closed_by_all,
        hashlib.sha256(json.dumps(figures).encode()).hexdigest(),
    )


def _gather(entries: Iterable[Certified], roster: Roster, end: float | None) -> Attestations:
    """Read entries until every operator has closed `end`.

    Each entry holds the hash of the one before, so checking the last one's certificate is enough.
    After a gap in the entries, reading starts again.
    """
    simulated = roster.terms.clock is not None
    attestations, last = Attestations(roster.names, simulated=simulated), None
    for certified in entries:
        entry = certified.entry
        if last and entry.position != last.entry.position + 1:
            attestations = Attestations(roster.names, simulated=simulated)
        elif last and entry.previous != last.entry.hash:
            raise BrokenLedgerError(f"entry {entry.position} does not follow the one before it")
        try:
            attestations.read(entry)
        except ValueError:
            raise BrokenLedgerError(f"entry {entry.position} cannot be read") from None
        last = certified
        if end is not None and attestations.closed_by_all >= end:
            break
    if last and not last.holds(roster.voters):
        raise BrokenLedgerError(f"a majority did not sign entry {last.entry.position} as it stands")
    return attestations


def _require_complete(attestations: Attestations, calendar: Calendar, start: float | None) -> None:
    """Raise if the period starts at a time whose entries are missing."""
    if (complete_from := attestations.complete_from) > (-math.inf if start is None else start):
        later = (
            "" if complete_from == math.inf else f", or give --from {calendar.say(complete_from)}"
        )
        raise BrokenLedgerError(
            "it lacks earlier entries; put their archive files back, or let a running agent finish"
            f" fetching them{later}"
        )


def _period(attestations: Attestations, start: float | None, end: float | None) -> Interval:
    """Fill in an open side of the period, to take in all the time that is attested or closed."""
    spans = [each for each in attestations.spans.values() if each]
    if end is None:
        end = max([start or 0.0, attestations.closed_by_all, *(each[-1].end for each in spans)])
    if start is None:
        start = min([end, *(each[0].start for each in spans)])
    return start, end


def _balance(
    name: str, billed: list[BillableSpan], unbilled: list[Interval], hour: float
) -> Balance:
    own = [((span.end - span.start) / hour, span.rates[name]) for span in billed]
    co2 = [hours * rates.co2_saved_kg for hours, rates in own if rates.co2_saved_kg is not None]
    return Balance(
        _total(hours * rates.transfer for hours, rates in own),
        _total(hours * rates.kw_saved for hours, rates in own),
        _total(co2) if co2 and len(co2) == len(own) else None,
        _total((each.end - each.start) / hour for each in billed if len(each.rates) > 1),
        _total((each.end - each.start) / hour for each in billed if len(each.rates) == 1),
        _total((end - start) / hour for start, end in unbilled),
    )


def _total(parts: Iterable[float]) -> float:
    """Sum exactly, because `sum` rounds differently from one version of Python to the next."""
    return math.fsum(parts) + 0.0  # adding zero turns -0.0, which would hash differently, into 0.0
