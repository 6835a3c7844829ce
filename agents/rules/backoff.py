"""A wait that grows for a member that keeps failing, and shrinks again while it does not.

A member's first failure costs nothing. Its next ones cost 2, 4, 8 and then 10 holds. A failure
during a wait starts that wait again, and one failure is forgiven for every 10 holds of calm.
"""

import math

_LONGEST_HOLDS = 10
_MOST_FAILURES = 5  # the count at which the wait is longest


class Backoff:
    """Counts each member's failures, on one agent's own clock and by its own view."""

    def __init__(self, hold_s: float) -> None:
        self._hold_s = hold_s
        self._failures: dict[str, int] = {}
        self._until: dict[str, float] = {}

    def until(self, name: str) -> float:
        """Return when the wait for this member ends."""
        return self._until.get(name, -math.inf)

    def note_failure(self, name: str, now: float) -> None:
        failures = self._failures.get(name, 0)
        if now >= self.until(name):
            calm_holds = (now - self._until.get(name, now)) / self._hold_s
            failures = max(0, failures - int(calm_holds / _LONGEST_HOLDS)) + 1
        self._failures[name] = failures = min(failures, _MOST_FAILURES)
        holds = min(2 ** (failures - 1), _LONGEST_HOLDS) if failures > 1 else 0
        self._until[name] = now + holds * self._hold_s
