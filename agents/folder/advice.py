"""What `keygen` tells an operator about the card that it has just written."""

from collections.abc import Iterator
from pathlib import Path
from shlex import quote

from agents.folder.amendments.drafting import changes_stations
from agents.folder.cards import read_card, stated_terms
from agents.folder.private import NEXT_KEY_FILE, has_undeclared_stations, read_key, read_settings
from agents.ledger.roster import Roster
from broker.presence import DEFAULT_HOLD_S
from shared.timeline import Timeline


def advice_for(timeline: Timeline, roster: Roster | None, folder: Path) -> Iterator[str]:
    """Yield warnings about the defaults that suit no real radio."""
    if roster and roster.terms.clock:
        return
    if timeline.hold_seconds is None and not (roster and roster.terms.hold_seconds):
        yield (
            f"hold_seconds is not given, so it is {DEFAULT_HOLD_S:g} and a stall that long wakes"
            " every station; for real radios, agree on hold_seconds = 120"
        )
    if timeline.wake_seconds is None and not read_settings(folder).wake_seconds:
        yield (
            "wake_seconds is not given, so it is 0, which is never true of a radio; set it to the"
            " time that yours take to wake, or stations will sleep before their hosts can serve"
        )


def next_steps(directory: Path, roster: Roster, path: Path) -> Iterator[str]:
    """Yield sentences on how the card differs from the roster, and on what to do about it."""
    card = read_card(path)
    name, key = card.operators[0].name, card.operators[0].key
    listed, folder = roster.voters.keys.get(name), directory / name
    agreed = stated_terms(roster.terms)
    rules = [term for term, value in stated_terms(card).items() if value != agreed.get(term)]
    if rules:
        yield f"The card differs from the roster in {', '.join(rules)}, which all must approve."
    if listed not in (key, read_key(folder).public):
        yield (
            f"The roster {'has another key for' if listed else 'does not list'} {name}. Send the"
            f" card to a member, who proposes it with: cellpact amend MEMBER {quote(path.name)}"
        )
        return
    if key != listed:
        yield f"The card has the next key, which waits in {folder / NEXT_KEY_FILE}."
    if moved := changes_stations(roster, path):
        yield "The card's stations differ from the roster's. The agent keeps to the roster for now."
    elif moved := has_undeclared_stations(folder, roster):
        yield "The stations have changed. A running agent keeps to the old ones for now."
    if rules or moved or key != listed:
        arguments = f"{quote(name)} {quote(str(path))} --dir {quote(str(directory))}"
        yield f"To propose the change, run: cellpact amend {arguments}"
