"""What a controller's rules ask their runtime to do, besides sending a message."""

from dataclasses import dataclass
from typing import Literal

from agents.ledger.entries import Figure
from agents.rules.effects import Send


@dataclass(frozen=True)
class Call:
    """Switch these radios and ask for the state of all. Then call `answered` or `failed`."""

    wake: tuple[str, ...] = ()
    sleep: tuple[str, ...] = ()


@dataclass(frozen=True)
class CancelCall:
    """End the call that is under way, and give no answer to it."""


@dataclass(frozen=True)
class LastCommand:
    """Store this, and hand it to the controller that starts next."""

    cluster: str
    number: tuple[int, int]  # its life and sequence
    expires_at: Figure  # in Unix time
    asleep: frozenset[str]  # the radios that it switches off


@dataclass(frozen=True)
class LogLine:
    level: Literal["info", "warning", "error"]
    text: str
    radios: tuple[str, ...] = ()  # those that it is about


Effect = Call | CancelCall | LastCommand | LogLine | Send
