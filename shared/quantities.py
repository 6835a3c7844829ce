"""Names and figures, with the bounds that pydantic enforces on files and messages."""

from typing import Annotated

from pydantic import AfterValidator, Field

from shared.errors import InputError

MAX_FIGURE = 1e6


def check_name(name: str) -> str:
    """Return the name, or raise if it could not be a folder, a topic level and a part of "a+b"."""
    if not 0 < len(name) <= 48:
        raise ValueError("a name needs 1 to 48 characters")
    if not name.isprintable() or any(sign in name for sign in "/\\+#"):
        raise ValueError(f"the name {name!r} may not hold / \\ + # or control characters")
    if name != name.strip() or name[0] in ".-" or name.lower().endswith(".toml"):
        raise ValueError(
            f"the name {name!r} may not start with a dot, a dash or a space,"
            " or end with a space or .toml"
        )
    return name


Name = Annotated[str, AfterValidator(check_name)]
Zone = Annotated[str, Field(max_length=48)]
Amount = Annotated[float, Field(ge=0, le=MAX_FIGURE, allow_inf_nan=False)]
Price = Annotated[float, Field(ge=-MAX_FIGURE, le=MAX_FIGURE, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False)]


def within(key: str, value: float, low: float, high: float) -> float:
    """Return the value, or raise `InputError` naming the key if it is outside the bounds."""
    if not low <= value <= high:
        raise InputError(f"{key} must be from {low:,.0f} to {high:,.0f}, not {value:g}")
    return value
