"""How much time the solver may take before a coalition counts as too hard."""

from collections.abc import Callable

DEFAULT_SOLVE_SECONDS = 5.0
SECONDS_PER_AREA = 1.0  # more, in a network
GRACE_SHARE = 0.1


class Budget:
    """`seconds` covers all that follows from a declaration. Past that, each further problem gets
    only `grace_s`, so a large market of easy problems is finished and many hard ones are not.

    Problems are named by their hard claim.
    """

    def __init__(self, seconds: float, grace_s: float, clock: Callable[[], float]) -> None:
        self._seconds = seconds
        self._grace_s = grace_s
        self._clock = clock
        self.renew()

    def renew(self) -> None:
        self._ends = self._clock() + self._seconds
        self._overran: set[str] = set()
        self.begin(persist=False)

    def begin(self, *, persist: bool) -> None:
        """With `persist`, what has run out of time before gets all the time that it takes."""
        self._persist = persist
        self._problem, self._grace_ends = "", 0.0

    def is_spent(self, problem: str) -> bool:
        if problem in self._overran:
            return not self._persist
        now = self._clock()
        if problem != self._problem:
            self._problem, self._grace_ends = problem, now + self._grace_s
        if spent := now > max(self._ends, self._grace_ends):
            self._overran.add(problem)
        return spent
