"""Limits the time that the solver may take before a coalition counts as too hard."""

from collections.abc import Callable

DEFAULT_SOLVE_SECONDS = 5.0
SECONDS_PER_AREA = 1.0  # added to the default for each area of a network
GRACE_SHARE = 0.1


class Budget:
    """The solver's time for all the problems that follow from one declaration.

    The problems share `seconds`. Once that has passed, each further problem gets only `grace_s`. So
    a large market of easy problems is finished, while many hard ones are given up quickly. A
    problem is identified by the text that `hard_claim` gives for it.
    """

    def __init__(self, seconds: float, grace_s: float, clock: Callable[[], float]) -> None:
        self._seconds = seconds
        self._grace_s = grace_s
        self._clock = clock
        self.renew()

    def renew(self) -> None:
        """Start the shared time again, and forget which problems overran it."""
        self._ends = self._clock() + self._seconds
        self._overran: set[str] = set()
        self.begin(persist=False)

    def begin(self, *, persist: bool) -> None:
        """Start a piece of work. With `persist`, a problem that overran before has no limit."""
        self._persist = persist
        self._problem, self._grace_ends = "", 0.0

    def is_spent(self, problem: str) -> bool:
        """Return True if the solver must give up this problem. The solver polls this."""
        if problem in self._overran:
            return not self._persist
        now = self._clock()
        if problem != self._problem:
            self._problem, self._grace_ends = problem, now + self._grace_s
        if spent := now > max(self._ends, self._grace_ends):
            self._overran.add(problem)
        return spent
