"""Says in plain words what a successor would change."""

from collections.abc import Iterator, Sequence
from typing import Any

from agents.folder.amendments.changes import Changes, Stations, compare, differences
from agents.folder.amendments.networks import network_in
from agents.ledger.roster import Roster
from shared.agreed_price import describe_price

_MOST_NAMED = 3  # stations or figures in one list; the rest are counted
_LONGEST_TEXT = 40  # characters of a name or a value
_LONGEST_SUMMARY = 300


def describe(current: Roster, successor: Roster) -> list[str]:
    """Return a line for each member and each rule that changes. Long lists are cut short."""
    return lines_for(compare(current, successor), successor)


def lines_for(changes: Changes, successor: Roster) -> list[str]:
    """Return the rules first and the stations last, so that a summary keeps what matters most."""
    lines = [f"{key} changes{_from_to(*pair)}" for key, pair in changes.rules.items()]
    if changes.gains_sites:
        lines.append("the patches are derived anew from every member's sites, for each coalition")
    network = network_in(successor)
    for name in changes.joining:
        sites = f" with {_count(len(network.stations_of(name)), 'site')}" if network else ""
        lines.append(f"{name} joins{sites} (key {successor.voters.keys[name]})")
    lines += (f"{name} leaves" for name in changes.leaving)
    lines += (f"{name} takes a new key ({successor.voters.keys[name]})" for name in changes.rekeyed)
    lines += (f"{name} changes its stations, and will declare them" for name in changes.revised)
    for name, (before, after) in changes.stations.items():
        lines.append(f"{name} {_joined(list(_station_changes(before, after)))}")
    return lines


def summary(lines: Sequence[str]) -> str:
    """Return the lines as one that is short enough for a heartbeat."""
    return printable("; ".join(lines), _LONGEST_SUMMARY)


def printable(text: str, longest: int = _LONGEST_TEXT) -> str:
    """Return another member's text cut short, with nothing in it that could steer a terminal."""
    text = text if len(text) <= longest else text[: longest - 3] + "..."
    return "".join(each if each.isprintable() else "?" for each in text)


def _station_changes(before: Stations, after: Stations) -> Iterator[str]:
    for verb, here, there in ("adds", after, before), ("removes", before, after):
        if names := [printable(name) for name in here if name not in there]:
            more = ", ..." if len(names) > _MOST_NAMED else ""
            yield f"{verb} {_count(len(names), 'site')} ({', '.join(names[:_MOST_NAMED])}{more})"
    kept = [name for name in before if name in after]
    changed = [
        (name, key, pair)
        for name in kept
        for key, pair in differences(before[name], after[name]).items()
    ]
    for name, key, pair in changed[:_MOST_NAMED]:
        values = "" if key in ("cells", "patches") else _from_to(*pair)
        yield f"changes {key} of {printable(name)}{values}"
    if rest := changed[_MOST_NAMED:]:
        keys = ", ".join(dict.fromkeys(key for _, key, _ in rest))
        yield f"makes {_count(len(rest), 'more change')} (to {keys})"
    if kept != [name for name in after if name in before]:
        yield "lists its sites in another order"


def _from_to(old: Any, new: Any) -> str:
    return f" from {_shown(old)} to {_shown(new)}"


def _shown(value: Any) -> str:
    if value is None or value == ():
        return "none"
    if isinstance(value, dict):
        return describe_price(value)
    if isinstance(value, tuple):
        return printable(f"({', '.join(map(_shown, value))})", _LONGEST_SUMMARY)
    return printable(f"{value:.12g}" if isinstance(value, float) else str(value))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(phrases[:-1]), phrases[-1])))
