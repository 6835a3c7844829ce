"""An operator's public card, which is a roster of one, and what several cards must agree on."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.folder.packing import pack_network
from agents.folder.versioned import NETWORK_FORMAT, read_toml, validated
from agents.ledger.roster import Member, Terms
from shared.errors import InputError
from shared.timeline import Timeline

# A card may leave these to the others.
OPTIONAL_TERMS = ("step_hours", "timezone", "solve_seconds", "hold_seconds", "agreed_price_per_kwh")
_NOT_IN_FORMAT_2 = ("hold_seconds", "agreed_price_per_kwh", "cluster")


def read_card(path: Path) -> Terms:
    return validated(Terms, read_toml(path), path)


def terms_of(timeline: Timeline, members: Sequence[Member]) -> Terms:
    """Return the terms that a scenario states."""
    return Terms(
        name=timeline.name,
        currency=timeline.currency,
        rules=timeline.rules,
        operators=tuple(members),
        solve_seconds=timeline.solve_seconds,
        hold_seconds=timeline.hold_seconds,
        agreed_price_per_kwh=timeline.agreed_price_per_kwh,
        network=pack_network(timeline.model),
    )


def format_of(terms: Terms, least: int) -> int:
    """Return the earliest format, from `least` on, that has every key of these terms."""
    has_newer_keys = any(getattr(terms, key) is not None for key in _NOT_IN_FORMAT_2)
    return max(least, NETWORK_FORMAT) if has_newer_keys else least


def stated_terms(terms: Terms) -> dict[str, Any]:
    """Return all that a card or a roster states and that the members must agree on."""
    optional = {key: getattr(terms, key) for key in OPTIONAL_TERMS}
    return {
        "model": terms.model_name,
        "currency": terms.currency,
        "payoff": terms.rules.payoff,
        "max_coalition_size": terms.rules.max_coalition_size,
        "keep_coverage": bool(terms.rules.keep_covered),
    } | {key: value for key, value in optional.items() if value is not None}


def agreed_terms(cards: Mapping[Path, Terms]) -> dict[str, Any]:
    """Raise unless all cards agree, and return the optional terms that any of them states."""
    agreed: dict[str, tuple[Path, Any]] = {}  # by term: its first card, and the value
    for path, card in cards.items():
        for key, here in stated_terms(card).items():
            other, there = agreed.setdefault(key, (path, here))
            if here != there:
                remedy = ""
                if key == "timezone":
                    remedy = "; agree on one, and give it to keygen --timezone"
                raise InputError(f"{other} has {key} {there!r}, but {path} has {here!r}{remedy}")
    return {key: value for key, (_, value) in agreed.items() if key in OPTIONAL_TERMS}
