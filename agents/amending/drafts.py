"""Drafts the next roster and records an operator's approval of it, all in the operator's folder.

Nothing here talks to the cluster. The running agent finds the approval and offers it to its peers.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from agents.folder.amendments import describe, examine, successor_text
from agents.folder.lineage import MAX_ROSTER_BYTES, Lineage
from agents.folder.offline import pledge
from agents.folder.private import has_undeclared_stations, identity_of, key_of
from agents.folder.public import roster_from_text
from agents.ledger.roster import Roster
from agents.ledger.sentences import listed
from agents.ledger.succession import Proposal
from agents.rules.messages import MAX_APPROVALS
from scenarios.radio import Track
from shared.errors import InputError

_FURTHEST = timedelta(days=366)  # so that a slip in the year is not taken for a plan


@dataclass(frozen=True)
class Draft:
    """A roster that could follow the present one, with what an agent would find in it."""

    current: Roster
    successor: Roster
    text: str
    examined: Proposal
    # If its author is to go on with a key from another folder: that folder, under its name.
    moves: Mapping[str, Path] = field(default_factory=dict)

    @classmethod
    def of(cls, current: Roster, text: str, source: str = "the proposed roster") -> "Draft":
        if (size := len(text.encode())) > MAX_ROSTER_BYTES:
            raise InputError(f"{source} has {size:,} bytes; the limit is {MAX_ROSTER_BYTES:,}")
        successor = roster_from_text(text, source)
        return cls(current, successor, text, examine(current, successor))

    @property
    def hash(self) -> str:
        return self.successor.hash

    @property
    def changes(self) -> list[str]:
        """What would change, in plain words."""
        lines = describe(self.current, self.successor)
        lines += (
            f"{name} has its new key in {home / name}; once the roster has changed, stop its"
            f" agent, copy roster.toml to {home}, and start it with that --dir"
            for name, home in self.moves.items()
        )
        return [*lines, f"not before {self.earliest}"] if self.earliest else lines

    @property
    def earliest(self) -> str:
        """The local time before which it must not take over, or "" if there is none."""
        moment = self.successor.terms.not_before
        return f"{moment.astimezone(zone_of(self.current)):%Y-%m-%d %H:%M:%S %Z}" if moment else ""


def present_roster(directory: Path, name: str) -> Roster:
    """Return the newest roster that a member's folder knows to be in force."""
    lineage = Lineage(directory, name)
    if not (directory / name).is_dir():
        lineage.public.require(name)
        raise InputError(f"{directory} has no folder of {name}; an operator amends from its own")
    current = lineage.current()
    if name not in current.names:
        raise InputError(f"{name} is not a member of the present roster, so it has no say in it")
    return current


def draft(
    directory: Path,
    name: str,
    cards: Sequence[Path] = (),
    without: Collection[str] = (),
    at: str | None = None,
    track: Track | None = None,
) -> Draft:
    """Return the present roster with these cards and without these members.

    With neither, it takes the operator's own card.
    """
    current = present_roster(directory, name)
    not_before = None if at is None else read_time(at, zone_of(current), datetime.now(UTC))
    if not cards and not without:
        cards = [directory / f"{name}.card.toml"]
        if not cards[0].is_file():
            raise InputError(
                f"{cards[0]} does not exist; make it with `cellpact keygen`, or name a card or"
                " --without MEMBER"
            )
    revising = name if cards and has_undeclared_stations(directory / name, current) else None
    text = successor_text(current, cards, without, not_before, track, revising)
    proposed = Draft.of(current, text)
    for home in (directory, *(card.parent for card in cards)):
        with suppress(InputError, OSError):
            key_of(home, proposed.successor, name)
            return proposed if home == directory else replace(proposed, moves={name: home})
    return proposed


def zone_of(roster: Roster) -> ZoneInfo:
    """Return the zone in which a roster's members name times. It is UTC if they agreed on none."""
    return ZoneInfo(roster.terms.timezone or "UTC")


def read_time(text: str, zone: ZoneInfo, now: datetime) -> datetime:
    """Return the time that `--at` names. A time of day alone means the next such time."""
    text = text.strip()
    try:
        if ":" in text[:3]:
            of_day = time.fromisoformat(text.zfill(5))
            local = now.astimezone(of_day.tzinfo or zone)
            moment = datetime.combine(local.date(), of_day, local.tzinfo)
            moment += timedelta(days=moment <= now)
        else:
            moment = datetime.fromisoformat(text)
            moment = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    except ValueError:
        raise InputError(f"--at must look like 14:00 or 2027-01-31T14:00, not {text!r}") from None
    if not now < moment <= now + _FURTHEST:
        raise InputError(
            f"--at must lie in the next {_FURTHEST.days} days, but it is {text} and the time in"
            f" {zone} is {now.astimezone(zone):%Y-%m-%d %H:%M}"
        )
    return moment


def approve(directory: Path, names: Sequence[str], proposed: Draft) -> None:
    """Record the approval of each of these operators, or raise and record none."""
    if refusal := proposed.examined.refusal:
        raise InputError(f"the proposal is refused: {refusal}")
    lineages = {name: Lineage(directory, name) for name in names}
    for name, lineage in lineages.items():
        require_ready(directory, name, proposed)
        if pledge(lineage, proposed.current.hash):
            raise InputError(f"{name} has signed a successor offline, so it can approve no other")
        others = [each for each in lineage.approved() if each != proposed.hash]
        if len(others) >= MAX_APPROVALS:
            raise InputError(
                f"{name} already approves {listed(others)}, and the limit is {MAX_APPROVALS} at a"
                " time; take one back with --withdraw HASH"
            )
    for lineage in lineages.values():
        lineage.add_roster(proposed.hash, proposed.text)
        lineage.approve(proposed.hash)


def require_ready(directory: Path, name: str, proposed: Draft) -> None:
    """Raise if a member that stays lacks the key or the traffic to run under the successor."""
    if name in proposed.successor.names:
        try:
            identity_of(proposed.moves.get(name, directory), proposed.successor, name)
        except InputError as error:
            raise InputError(f"{name} could not run under the proposed roster: {error}") from None


def withdraw(directory: Path, name: str, prefix: str) -> str:
    """Take back the operator's approval of a roster, and return that roster's whole hash."""
    present_roster(directory, name)
    lineage = Lineage(directory, name)
    if not (found := matching(prefix, approved := lineage.approved())):
        only = f"; it approves {listed(approved)}" if approved else ""
        raise InputError(f"{name} approves no waiting proposal {prefix}{only}")
    lineage.withdraw(found)
    return found


def matching(prefix: str, hashes: Collection[str]) -> str | None:
    """Return the one hash that starts with the prefix, or None. Raise if there are several."""
    found = sorted({each for each in hashes if each.startswith(prefix)})
    if len(found) > 1:
        raise InputError(f"{prefix} could be any of {listed(found)}; give the whole hash")
    return found[0] if found else None
