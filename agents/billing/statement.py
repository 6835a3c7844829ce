"""Draws up a statement: who owes whom for a period, and what each operator saved.

A statement needs no solver. It only sums signed figures, so every member's machine gets the same
numbers and the same hash, which the members can compare before they pay.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass
from functools import cache

from agents.billing.attestations import Attestations, BillableSpan, Interval, gaps, merged
from agents.billing.charges import Share, charged_shares, valid_charges
from agents.billing.period import Calendar
from agents.ledger.receipts import Charge
from agents.ledger.roster import Roster
from broker.ledger import Certified
from shared.errors import CellpactError, InputError
from shared.game.settlement import payments

STATEMENT_HASH_FORMAT = 1
_SHORTEST_LISTED_GAP_HOURS = 1 / 3600  # a shorter gap is only a hand-over
_SHORTEST_UNATTESTED_S = 5.0  # any crash leaves a command in force for a few seconds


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
    billed: dict[str, list[Interval]]  # in a coalition of two or more
    unattested: dict[str, list[Interval]]  # only of the operators that closed some time too soon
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
    charges = valid_charges(attestations.charges, roster.voters, start, end)
    start, end = _period(attestations, charges, start, end)
    shares = list(charged_shares(charges, attestations.spans, start, end))
    spans = _outside(shares, attestations.billable_spans(start, end))
    disputed = [span for span in spans if not span.is_balanced]
    shares += [share for span in spans if span.is_balanced for share in _shares_of(span)]
    billed = {name: [each for each in shares if each.name == name] for name in roster.names}
    times = {name: merged(each.time for each in billed[name]) for name in roster.names}
    unbilled = {name: list(gaps(times[name], start, end)) for name in roster.names}
    balances = {n: _balance(n, shares, unbilled[n], calendar.hour) for n in roster.names}
    figures = [STATEMENT_HASH_FORMAT, roster.cluster, start, end, *map(astuple, balances.values())]
    paid = payments({place: each.transfer for place, each in enumerate(balances.values())})
    shortest = _SHORTEST_LISTED_GAP_HOURS * calendar.hour
    return Statement(
        start,
        end,
        balances,
        {name: [(a, b) for a, b in each if b - a >= shortest] for name, each in unbilled.items()},
        {name: merged(each.time for each in own if each.is_shared) for name, own in billed.items()},
        _unattested(attestations, shares, times, (start, end)) if calendar.zone else {},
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


def _period(
    attestations: Attestations, charges: list[Charge], start: float | None, end: float | None
) -> Interval:
    """Fill in an open side of the period, to take in all the time that is attested or closed."""
    times = [each[:2] for own in attestations.spans.values() for each in own]
    times += [each[:2] for each in charges]
    if end is None:
        end = max([start or 0.0, attestations.closed_by_all, *(last for _, last in times)])
    if start is None:
        start = min([end, *(first for first, _ in times)])
    return start, end


def _outside(shares: list[Share], spans: Iterable[BillableSpan]) -> list[BillableSpan]:
    """Return the parts of the spans in which none of their members has a share already."""

    @cache
    def taken(names: tuple[str, ...]) -> list[Interval]:
        return merged(each.time for each in shares if each.name in names)

    return [
        BillableSpan(*gap, span.rates)
        for span in spans
        for gap in gaps(taken(tuple(span.rates)), span.start, span.end)
    ]


def _shares_of(span: BillableSpan) -> Iterator[Share]:
    """Yield the shares in a time that a whole coalition attests, each at its member's own rates."""
    for name, rates in span.rates.items():
        yield Share(
            name, (span.start, span.end), rates, {name: rates.transfer}, len(span.rates) > 1
        )


def _unattested(
    attestations: Attestations,
    shares: list[Share],
    billed: dict[str, list[Interval]],
    period: Interval,
) -> dict[str, list[Interval]]:
    """Return, by operator, the closed times that it did not attest though others rely on that.

    Those are the times for which it is billed on a receipt alone, and those for which a partner
    offers to pay but is not billed, as when their only host has lost its disk.
    """
    missing: dict[str, list[Interval]] = {name: [] for name in billed}
    for share in shares:
        if not share.is_attested:
            missing[share.name].append(share.time)
    for payer, spans in attestations.spans.items():
        for span in spans:
            if span.rates.transfer < 0:
                for time in gaps(
                    billed[payer], max(span.start, period[0]), min(span.end, period[1])
                ):
                    for name in attestations.coalition_of(payer, span):
                        missing[name] += gaps(attestations.spans[name], *time)
    found = {}
    for name, times in missing.items():
        closed = [(a, min(b, attestations.closed_by(name))) for a, b in merged(times)]
        found[name] = [(a, b) for a, b in closed if b - a >= _SHORTEST_UNATTESTED_S]
    return {name: times for name, times in found.items() if times}


def _balance(name: str, shares: list[Share], unbilled: list[Interval], hour: float) -> Balance:
    timed = [((each.time[1] - each.time[0]) / hour, each) for each in shares]
    own = [(hours, each) for hours, each in timed if each.name == name]
    co2 = [hours * kg for hours, each in own if (kg := each.rates.co2_saved_kg) is not None]
    return Balance(
        _total(hours * each.transfers[name] for hours, each in timed if name in each.transfers),
        _total(hours * each.rates.kw_saved for hours, each in own),
        _total(co2) if co2 and len(co2) == len(own) else None,
        _total(hours for hours, each in own if each.is_shared),
        _total(hours for hours, each in own if not each.is_shared),
        _total((end - start) / hour for start, end in unbilled),
    )


def _total(parts: Iterable[float]) -> float:
    """Sum exactly, because `sum` rounds differently from one version of Python to the next."""
    return math.fsum(parts) + 0.0  # adding zero turns -0.0, which would hash differently, into 0.0
