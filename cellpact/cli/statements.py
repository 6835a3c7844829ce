"""Presents a statement as a table, as JSON and as rows for a spreadsheet."""

import math
from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import Any

from agents.billing.period import Calendar
from agents.billing.statement import Balance, Statement
from agents.ledger.sentences import listed
from cellpact.cli.terminal import print_table, say

_GAPS_TOLD = 5


def as_json(statement: Statement, calendar: Calendar) -> dict[str, Any]:
    name = calendar.name
    return {
        "from": name(statement.start),
        "to": name(statement.end),
        "currency": statement.currency,
        "operators": {
            operator: asdict(balance)
            | {"unbilled": [[name(a), name(b)] for a, b in statement.unbilled[operator]]}
            for operator, balance in statement.operators.items()
        },
        "memberships": {
            operator: [[name(a), name(b)] for a, b in times]
            for operator, times in statement.memberships.items()
        },
        "payments": [{"from": a, "to": b, "amount": amount} for a, b, amount in statement.payments],
        "disputed_entries": statement.disputed,
        "untimed_entries": statement.untimed,
        "unattested": {
            operator: [[name(a), name(b)] for a, b in times]
            for operator, times in statement.unattested.items()
        },
        "final": not statement.awaited,
        "not_closed_by": statement.awaited,
        "hash": statement.hash,
    }


def as_rows(statement: Statement, calendar: Calendar) -> Iterator[dict[str, object]]:
    """Yield a row for each operator, and then one for each payment."""
    whole = as_json(statement, calendar)
    blank = dict.fromkeys(["operator", "pays", "amount", *(each.name for each in fields(Balance))])
    blank |= {key: whole[key] for key in ("currency", "from", "to", "final", "hash")}
    for name, balance in statement.operators.items():
        yield blank | {"operator": name} | asdict(balance)
    for payer, payee, amount in statement.payments:
        yield blank | {"operator": payer, "pays": payee, "amount": amount}


def print_statement(statement: Statement, title: str, calendar: Calendar) -> None:
    if statement.start == statement.end:
        say(f"{title}: no time to bill, as no member has attested any", "bold")
    else:
        period = f"from {calendar.say(statement.start)} up to {calendar.say(statement.end)}"
        say(f"{title}, {period}", "bold")
        _print_totals(statement)
        _print_changes(statement, calendar)
        _print_gaps(statement, calendar)
    if untimed := statement.untimed:
        say(f"Not billed: entries {untimed[0]} to {untimed[-1]} have format 1, which has no time.")
    if statement.disputed:
        entries = listed([str(each) for each in statement.disputed[:_GAPS_TOLD]])
        say(
            f"Not billed: under {len(statement.disputed)} entries, such as {entries}, the members"
            " attest transfers that do not cancel. `cellpact audit --csv` gives the true ones."
        )
    for name, times in statement.unattested.items():
        start, end = max(times, key=lambda each: each[1] - each[0])
        say(
            f"{name} failed to attest {sum(b - a for a, b in times):,.0f} s of shared time, such as"
            f" {calendar.say(round(start))} up to {calendar.say(round(end))}. It is billed for"
            " whatever its hosts hold receipts for.",
            "yellow",
        )
    if statement.awaited and statement.start < statement.end:
        closed = statement.closed_by_all
        until = f" All have closed up to {calendar.say(closed)}." if math.isfinite(closed) else ""
        say(f"Not final: not yet closed by {listed(statement.awaited)}.{until}", "yellow")
    say(f"Hash: {statement.hash}")


def _print_totals(statement: Statement) -> None:
    currency = statement.currency
    co2 = [c for each in statement.operators.values() if (c := each.co2_saved_kg) is not None]
    headers = ["Operator", f"Is owed, {currency}", "kWh saved"]
    if co2:
        headers.append("kg CO2 saved")
    rows = []
    for name, balance in statement.operators.items():
        row = [name, f"{balance.transfer:z,.4f}", f"{balance.kwh_saved:z,.3f}"]
        if co2:
            row.append("" if balance.co2_saved_kg is None else f"{balance.co2_saved_kg:z,.3f}")
        hours = (balance.hours_shared, balance.hours_alone, balance.hours_unbilled)
        rows.append(row + [f"{each:,.3f}" for each in hours])
    print_table([*headers, "Hours shared", "Alone", "Not billed"], rows)
    kwh = sum(each.kwh_saved for each in statement.operators.values())
    carbon = f" and {sum(co2):z,.3f} kg of CO2" if len(co2) == len(statement.operators) else ""
    say(f"Together they saved {kwh:z,.3f} kWh{carbon}, beside going alone.")
    for payer, payee, amount in statement.payments:
        say(f"{payer} pays {payee} {amount:,.4f} {currency}")


def _print_changes(statement: Statement, calendar: Calendar) -> None:
    """Say who was a member for only part of the period, and whether its time zone changed."""
    for name, times in statement.memberships.items():
        parts = [f"from {calendar.say(a)} up to {calendar.say(b)}" for a, b in times[:_GAPS_TOLD]]
        if len(times) > _GAPS_TOLD:
            parts.append(f"{len(times) - _GAPS_TOLD:,} more times")
        if parts:
            say(f"{name} was a member only {listed(parts)}.")
        else:
            say(f"{name} was not a member, but a plan that it had shared was still running.")
    before, after = calendar.zone_at(statement.start), calendar.zone_at(statement.end)
    if before != after:
        say(f"The roster's time zone changed from {before} to {after} in this period.")


def _print_gaps(statement: Statement, calendar: Calendar) -> None:
    """Print the longest times that were not billed. Operators with the same gap share a line."""
    gaps = [(*gap, name) for name, each in statement.unbilled.items() for gap in each]
    whose: dict[tuple[float, float], list[str]] = {}
    for start, end, name in gaps:
        # Members' clocks differ a little, so real times are compared to the second.
        interval = (round(start), round(end)) if calendar.zone else (start, end)
        whose.setdefault(interval, []).append(name)
    longest_first = sorted(whose, key=lambda gap: gap[0] - gap[1])
    for start, end in sorted(longest_first[:_GAPS_TOLD]):
        time = f"{calendar.say(start)} up to {calendar.say(end)}"
        say(f"Not billed for {listed(whose[start, end])}: {time}")
    if len(whose) > _GAPS_TOLD:
        say(f"Those are the longest of {len(whose):,} such times; --json lists them all.")
