"""Amounts and names as the advice words them, on its page and in the terminal."""

from collections.abc import Sequence

from cellpact.reports.wording import count, number

_NAME_END = 14  # letters kept at each end of a long name
_MOST_NAMES = 4  # in one phrase; a longer list is counted instead


def amount(value: float, unit: str = "") -> str:
    """Return a year's money, energy or CO2. Less than a hundredth is noise, and reads as 0."""
    return f"{number(round(value, 2))} {unit}".strip()


def whole_percent(value: float) -> str:
    """Return an estimate in whole percent. One that is small but not zero never reads as zero."""
    return "under 1%" if 0 < value < 0.5 else f"{value:z.0f}%"


def short(name: str) -> str:
    """Return a name on one line, cut so that the five answers keep to one screen."""
    name = "".join(c if c.isprintable() else " " for c in name)
    if len(name) <= 2 * _NAME_END + 1:
        return name
    return f"{name[:_NAME_END]}\u2026{name[-_NAME_END:]}"


def listed(words: Sequence[str]) -> str:
    """Return "a", "a and b" or "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def operators(names: Sequence[str]) -> str:
    """Return a few operators by name, and many by their number."""
    if len(names) > _MOST_NAMES:
        return count(len(names), "operator")
    return listed([short(name) for name in names])


def years(length: float) -> str:
    """Return a payback time, in months if it is under two years."""
    if length < 1 / 12:
        return "under a month"
    return count(round(12 * length), "month") if length < 2 else count(round(length, 1), "year")
