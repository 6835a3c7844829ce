"""Reading the `--vary` options of a sweep."""

from contextlib import suppress

from cellpact.sweep.grid import Value
from shared.errors import InputError


def parse_vary(options: list[str]) -> dict[str, list[Value]]:
    """Return each key's values, from options of the form KEY=A,B..."""
    vary: dict[str, list[Value]] = {}
    for option in options:
        key, _, values = (part.strip() for part in option.rpartition("="))
        texts = [each.strip().strip("\"'") for each in values.strip("[]").split(",")]
        if not key or not all(texts):
            raise InputError(f"--vary takes KEY=A,B..., as in sleep_kw=0,0.45, not {option!r:.80}")
        if key in vary:
            raise InputError(f"--vary names {key:.80} twice; give all of its values at once")
        vary[key] = list(map(_value, texts))
    return vary


def _value(text: str) -> Value:
    """Return the number or truth value that a text spells, or else the text."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)
