"""A slot's deadline on the real clock, which the game itself may not read."""

import time
from collections.abc import Callable

from shared.errors import InputError
from shared.game.playing import Timer


def timer_for(deadline: float | None) -> Timer | None:
    """Return a timer that gives each slot this many seconds, or None for no deadline."""
    if deadline is None:
        return None
    if not deadline >= 0:
        raise InputError(f"the deadline must be 0 or more seconds, not {deadline:g}")

    def start() -> Callable[[], bool]:
        end = time.monotonic() + deadline
        return lambda: time.monotonic() >= end

    return start
