"""A statement. It takes no solver, only sums of signed figures, so every machine gets the same."""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass

from agents.billing.period import Calendar
from agents.billing.testimony import Interval, Share, Testimony, gaps
from agents.ledger.roster import Roster
from broker.ledger import Certified
from shared.errors import CellpactError, InputError
from shared.game.settlement import payments

STATEMENT_HASH_FORMAT = 1
_LISTED_HOURS = 1 / 3600  # a shorter gap is only a hand-over


class BrokenLedgerError(CellpactError):
    pass


@dataclass(frozen=True)
class Balance:
    transfer: float  # positive when the operator is owed money
    kwh_saved: float
    co2_saved_kg: float | None
    hours_shared: float
    hours_alone: float
    hours_unbilled: float


@dataclass(frozen=True)
class Statement:
    start: float
    end: float
    operators: dict[str, Balance]
    unbilled: dict[str, list[Interval]]
    payments: list[tuple[str, str, float]]  # payer, payee, amount
    disputed: list[int]  # the entries whose members attest transfers that do not cancel
    untimed: list[int]
    awaited: list[str]  # who has not closed the period
    closed_by_all: float
    hash: str


def draw_up(
    entries: Iterable[Certified], roster: Roster, start: float | None, end: float | None
) -> Statement:
    calendar = Calendar.of(roster.terms)
    if start is not None and end is not None and start >= end:
        raise InputError("--to must be after --from; the period ends where --to begins")
    testimony = _gather(entries, roster, end)
    _require_whole(testimony, calendar, start)
    start, end = _period(testimony, start, end)
    shares = sorted(testimony.shares(start, end), key=lambda share: share.start)
    billed = {n: [s for s in shares if n in s.rates and s.is_balanced] for n in roster.names}
    unbilled = {name: list(gaps(billed[name], start, end)) for name in roster.names}
    totals = {n: _totals(n, billed[n], unbilled[n], calendar.hour) for n in roster.names}
    figures = [STATEMENT_HASH_FORMAT, roster.cluster, start, end, *map(astuple, totals.values())]
    paid = payments({place: each.transfer for place, each in enumerate(totals.values())})
    shortest = _LISTED_HOURS * calendar.hour
    return Statement(
        start,
        end,
        totals,
        {name: [(a, b) for a, b in each if b - a >= shortest] for name, each in unbilled.items()},
        [(roster.names[payer], roster.names[payee], amount) for payer, payee, amount in paid],
        sorted({r.position for s in shares if not s.is_balanced for r in s.rates.values()}),
        testimony.untimed,
        testimony.awaited(start, end),
        testimony.closed_by_all,
        hashlib.sha256(json.dumps(figures).encode()).hexdigest(),
    )


def _gather(entries: Iterable[Certified], roster: Roster, end: float | None) -> Testimony:
    """The hashes link the entries, so the last one's certificate vouches for them all."""
    simulated = roster.terms.clock is not None
    testimony, last = Testimony(roster.names, simulated=simulated), None
    for certified in entries:
        entry = certified.entry
        if last and entry.position != last.entry.position + 1:
            testimony = Testimony(roster.names, simulated=simulated)
        elif last and entry.previous != last.entry.hash:
            raise BrokenLedgerError(f"entry {entry.position} does not follow the one before it")
        try:
            testimony.read(entry)
        except ValueError:
            raise BrokenLedgerError(f"entry {entry.position} cannot be read") from None
        last = certified
        if end is not None and testimony.closed_by_all >= end:
            break
    if last and not last.holds(roster.voters):
        raise BrokenLedgerError(f"a majority did not sign entry {last.entry.position} as it stands")
    return testimony


def _require_whole(testimony: Testimony, calendar: Calendar, start: float | None) -> None:
    if (whole_from := testimony.whole_from) > (-math.inf if start is None else start):
        later = "" if whole_from == math.inf else f", or give --from {calendar.say(whole_from)}"
        raise BrokenLedgerError(
            "it lacks earlier entries; put their archive files back, or let a running agent finish"
            f" fetching them{later}"
        )


def _period(testimony: Testimony, start: float | None, end: float | None) -> Interval:
    """By default, all the time that anyone attests, and any more that all have closed."""
    spans = [each for each in testimony.spans.values() if each]
    if end is None:
        end = max([start or 0.0, testimony.closed_by_all, *(each[-1].end for each in spans)])
    if start is None:
        start = min([end, *(each[0].start for each in spans)])
    return start, end


def _totals(name: str, billed: list[Share], unbilled: list[Interval], hour: float) -> Balance:
    own = [((share.end - share.start) / hour, share.rates[name]) for share in billed]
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
    """`sum` rounds differently from one version of Python to the next."""
    return math.fsum(parts) + 0.0
