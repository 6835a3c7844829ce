"""Draws up a statement: who owes whom for a period, and what each operator saved.

A statement needs no solver. It only sums signed figures, so every member's machine gets the same
numbers and the same hash, which the members can compare before they pay. It runs across changes of
roster, and lists every operator that was a member, or is billed, in its period.
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import cache

from agents.billing.attestations import Attestations, BillableSpan
from agents.billing.charges import Share, charged_shares, valid_charges
from agents.billing.intervals import Interval, gaps, merged, within
from agents.billing.period import Calendar
from agents.billing.reading import gather, lineage_of, require_complete
from agents.ledger.receipts import Charge
from agents.ledger.roster import Roster, Terms
from agents.ledger.sentences import listed
from broker.ledger import Certified
from shared.errors import InputError
from shared.game.settlement import payments

STATEMENT_HASH_FORMAT = 1
_SHORTEST_LISTED_GAP_HOURS = 1 / 3600  # a shorter gap is only a hand-over
_SHORTEST_UNATTESTED_S = 5.0  # any crash leaves a command in force for a few seconds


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
    currency: str
    operators: dict[str, Balance]
    memberships: dict[str, list[Interval]]  # only of the operators that were not members throughout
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
    entries: Iterable[Certified],
    roster: Roster,
    start: float | None,
    end: float | None,
    *,
    terms: Mapping[str, Terms] | None = None,
    currency: str | None = None,
) -> Statement:
    """Return the statement from `start` up to `end`. None leaves that side open.

    `roster` is the newest, and `terms` has those of earlier rosters by hash, where they differ.
    A period that has money in several currencies is billed in one `currency` at a time.
    """
    calendar, voters = Calendar.of(roster.terms), roster.voters
    if start is not None and end is not None and start >= end:
        raise InputError("--to must be after --from; the period ends where --to begins")
    attestations = gather(
        entries, roster, lambda so_far: end is not None and so_far.closed_by_all >= end
    )
    require_complete(attestations, calendar, start)
    charges = valid_charges(attestations.charges, voters, start, end)
    start, end = _period(attestations, charges, start, end)
    everyone = {name: attestations.spans[name] for each in lineage_of(voters) for name in each.keys}
    shares = list(charged_shares(charges, everyone, start, end))
    spans = _outside(shares, attestations.billable_spans(start, end))
    disputed = [span for span in spans if not span.is_balanced]
    shares += [share for span in spans if span.is_balanced for share in _shares_of(span)]

    # A guest may sleep on a confirmation, and so be billed, for a hold after it has left.
    concerned = {name for share in shares for name in (share.name, *share.transfers)}
    member = {name: within(attestations.members.times(name), start, end) for name in everyone}
    names = [name for name in everyone if member[name] or name in concerned] or list(roster.names)
    billed = {name: [each for each in shares if each.name == name] for name in names}
    times = {name: merged(each.time for each in billed[name]) for name in names}
    unbilled = {n: [gap for each in member[n] for gap in gaps(times[n], *each)] for n in names}

    @cache
    def currency_at(position: int) -> str:
        return (terms or {}).get(voters.at(position).roster, roster.terms).currency

    # With nothing to bill, the currency is that of the roster under which the period starts.
    by_currency = _by_currency(shares, currency_at) or {
        currency_at(attestations.first_under_roster_at(start)): []
    }
    currency = _one_of(list(by_currency), currency)
    balances = {n: _balance(n, by_currency[currency], unbilled[n], calendar.hour) for n in names}
    figures = [STATEMENT_HASH_FORMAT, roster.cluster, start, end, *map(astuple, balances.values())]
    if names != list(voters.at(0).keys):  # Otherwise the cluster's name implies them.
        figures.append(names)
    awaited = attestations.members.awaited(everyone, start, end)
    paid = payments({place: each.transfer for place, each in enumerate(balances.values())})
    shortest = _SHORTEST_LISTED_GAP_HOURS * calendar.hour
    return Statement(
        start,
        end,
        currency,
        balances,
        {name: member[name] for name in names if any(gaps(member[name], start, end))},
        {name: [(a, b) for a, b in each if b - a >= shortest] for name, each in unbilled.items()},
        {name: merged(each.time for each in own if each.is_shared) for name, own in billed.items()},
        _unattested(attestations, shares, times, (start, end)) if calendar.zone else {},
        [(names[payer], names[payee], amount) for payer, payee, amount in paid],
        sorted({rates.position for span in disputed for rates in span.rates.values()}),
        attestations.untimed,
        [name for name in everyone if name in awaited],
        attestations.closed_by_all,
        hashlib.sha256(json.dumps(figures).encode()).hexdigest(),
    )


def _by_currency(shares: list[Share], currency_at: Callable[[int], str]) -> dict[str, list[Share]]:
    """Return the shares by the currency of their entries' rosters, the oldest first."""
    found: dict[str, list[Share]] = {}
    for share in sorted(shares, key=lambda each: each.rates.position):
        found.setdefault(currency_at(share.rates.position), []).append(share)
    return found


def _one_of(currencies: list[str], chosen: str | None) -> str:
    """Return the currency to bill in, given those of the period and any that the user chose."""
    if chosen is None and len(currencies) > 1:
        raise InputError(
            f"the roster's currency changed in this period, which has {listed(currencies)};"
            " draw up a statement for each with --currency"
        )
    if chosen is not None and chosen not in currencies:
        raise InputError(f"--currency is {chosen!r}, but this period has {listed(currencies)}")
    return chosen or currencies[0]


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
    missing: dict[str, list[Interval]] = {name: [] for name in attestations.spans}
    for share in shares:
        if not share.is_attested:
            missing[share.name].append(share.time)
    for payer, spans in attestations.spans.items():
        for span in spans:
            if span.rates.transfer < 0:
                for time in gaps(
                    billed.get(payer, ()), max(span.start, period[0]), min(span.end, period[1])
                ):
                    for name in attestations.coalition_of(payer, span):
                        missing[name] += gaps(attestations.spans[name], *time)
    found = {}
    for name in billed:
        times = merged(missing[name])
        closed = [
            t for each in attestations.members.closed_times(name) for t in within(times, *each)
        ]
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
