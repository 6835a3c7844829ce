"""Times how long the cluster takes to settle, as an observer sees it."""

from dataclasses import dataclass

from agents.observing.observer import View


@dataclass(frozen=True)
class Lap:
    """One settled outcome. `seconds` is None unless the whole way to it was seen."""

    view: View
    seconds: float | None
    shifts: int


class Stopwatch:
    """Runs from the first unsettled view after one outcome until the next outcome."""

    def __init__(self) -> None:
        self._last: View | None = None
        self._started: float | None = None
        self._missed_some = True

    def note(self, view: View, now: float) -> Lap | None:
        """Take in a view, and return a lap if the view is a new outcome."""
        if not view.settled:
            self._missed_some |= view.condition != "settling"  # an outage is no re-convergence
            self._started = now if self._started is None else self._started
            return None
        last = self._last
        started = None if self._missed_some else self._started
        self._last, self._started, self._missed_some = view, None, False
        if last and last.version == view.version:
            return None
        shifts = view.state.shifts - last.state.shifts if last else view.state.game_shifts
        return Lap(view, None if started is None else now - started, shifts)
