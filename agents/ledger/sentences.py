"""Describes ledger entries in plain sentences, for the terminal, the dashboard and the logs."""

from collections.abc import Collection, Sequence

from agents.ledger.entries import (
    Declaration,
    Declarations,
    Evidence,
    Filler,
    Reinstatement,
    Reset,
    Shift,
    Signed,
    State,
    Succession,
    Suspension,
    TooHard,
    read_record,
)
from broker.ledger import Entry
from shared.game.search import HALTS

LASTING_WORDS = {"down": "down", "keep_on": "kept on"}
"""What a station is under each lasting event."""
_MOST_NAMED = 12


def listed(names: Sequence[str]) -> str:
    """Join names as in "a, b and c"."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def some_of(names: Collection[str]) -> str:
    """List the first few names in order, and count the rest."""
    first = sorted(names)[:_MOST_NAMED]
    if rest := len(names) - len(first):
        first.append(f"{rest:,} more")
    return listed(first) or "none"


def stations_under(event: str, declaration: Declaration | None) -> list[str]:
    """Return the stations that a declaration puts under a lasting event, such as "down"."""
    keys = (key.partition(".") for key in (declaration.lasting if declaration else ()))
    return [station for kind, _, station in keys if kind == event]


def reported_down(declaration: Declaration | None) -> list[str]:
    """Return the stations that are down by their controller's report, and by no event."""
    places = set(declaration.only_reported if declaration else ())
    down = sorted(stations_under("down", declaration))
    return [station for place, station in enumerate(down) if place in places]


def braces(partition: Sequence[Sequence[str]]) -> str:
    """Write a partition as in "{a b} {c}"."""
    return " ".join("{" + " ".join(coalition) + "}" for coalition in partition)


def tell(entry: Entry, before: State | None) -> str:
    """Return an entry as a sentence, which says more if the state before the entry is known."""
    return _describe(read_record(entry).evidence, before)


def _describe(evidence: Evidence, before: State | None) -> str:
    match evidence:
        case TooHard(bars, along):
            barred = f"{braces([bar.coalition for bar in bars])} could not be solved in time"
            return f"{_describe(along, before)}; {barred}" if along else barred
        case Succession(roster, members):
            return f"the roster gave way to {roster}, of {listed([name for name, _ in members])}"
        case Filler(name):
            return f"nothing changed, so that {name} can recover"
        case Shift(mover, target, gain):
            partition = before.partition if before else ()
            left = [name for c in partition if mover in c for name in c if name != mover]
            if left and target:
                move = f"left {listed(left)} for {listed(target)}"
            elif target:
                move = f"joined {listed(target)}"
            else:
                move = f"left {listed(left) or 'its coalition'} to stand alone"
            return f"{mover} {move}, gaining {gain:.3g} an hour"
        case Declarations(signed):
            return _describe_declarations(signed, before)
        case Suspension(name, statements):
            return f"{name} was suspended: {listed(sorted(statements))} could not hear it"
        case Reinstatement(each):
            return f"{each.name} was heard again, and reinstated"
        case Reset(cause):
            return HALTS[cause]


def _describe_declarations(signed: Sequence[Signed], before: State | None) -> str:
    """Say what is new in each declaration. Operators with the same news share a clause."""
    by_text: dict[str, list[str]] = {}
    for each in signed:
        new = each.declaration
        old = before.declarations.get(each.name) if before else None
        held = old.changes if old and old.slot == new.slot else {}
        new_values = [
            f"{key}={value:g}" for key, value in new.changes.items() if held.get(key) != value
        ]
        if lasting := _lasting_news(old, new):
            has_moved = old and old.slot != new.slot
            new_values += [_source_of(new, old), *lasting] if has_moved else lasting
        same = old and (old.slot, old.operator) == (new.slot, new.operator)
        unchanged = "the time to bill" if new.spans else "no change"
        what = listed(new_values) or (unchanged if same else _source_of(new, old))
        by_text.setdefault(what, []).append(each.name)
    return "; ".join(f"{listed(names)} declared {what}" for what, names in by_text.items())


def _source_of(new: Declaration, old: Declaration | None) -> str:
    """Say where figures that no event has changed come from."""
    if new.fed:
        return "new figures, with measured loads"
    if old and (old.slot, old.changes, old.fed) == (new.slot, new.changes, False):
        return "new figures"
    return f"the traffic of hour {new.hour:g}"


def _lasting_news(old: Declaration | None, new: Declaration) -> list[str]:
    """Return phrases such as "a1 down" and "a2 no longer kept on"."""
    news = []
    for event, word in LASTING_WORDS.items():
        before, after = set(stations_under(event, old)), set(stations_under(event, new))
        if after - before:
            news.append(f"{some_of(after - before)} {word}")
        if before - after:
            news.append(f"{some_of(before - after)} no longer {word}")
    return news
