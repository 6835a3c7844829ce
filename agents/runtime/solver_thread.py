"""An agent's solver, on a thread of its own so that heartbeats go on meanwhile.

No exception from a solve ends the agent. It is logged, and the agent abstains and calls the problem
too hard. An exception that the solver did not raise on purpose may have left its caches half
written, so the next solve starts with a new referee.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from traceback import format_exception_only

from agents.ledger.budget import GRACE_SHARE, Budget
from agents.ledger.referee import Referee
from agents.ledger.roster import Roster
from agents.rules.agent import Agent
from agents.rules.solves import Answer, Solve
from shared.errors import OutOfTimeError, SolverError


@dataclass(frozen=True)
class _Unsolved:
    failure: str | None  # None if the solver was told to stop


class SolverThread:
    """Works through an agent's solves, one at a time.

    `deliver` must run what it is given in the event loop. `failed` is told why a solve failed.
    """

    def __init__(
        self,
        agent: Agent,
        roster: Roster,
        deliver: Callable[[Callable[[], None]], None],
        failed: Callable[[str], None],
    ) -> None:
        self._agent = agent
        self._deliver = deliver
        self._failed = failed
        seconds = roster.solve_seconds
        self._budget = Budget(seconds, seconds * GRACE_SHARE, time.monotonic)
        self._unwanted = False
        self._new_referee = partial(Referee, roster, lambda: self._unwanted, self._budget)
        self._referee = self._new_referee()
        self._needs_new_referee = False
        self._earlier_solves = 0  # by the referees that were replaced
        self._thread = ThreadPoolExecutor(1)
        self._solving: Solve | None = None
        self._round = -1

    def keep_busy(self) -> None:
        """Start the agent's most urgent solve, or interrupt one that it does not want any more."""
        wanted = self._agent.solves
        if self._solving:
            gives_way = self._solving.is_late and self._solving not in wanted[:1]
            self._unwanted |= gives_way or self._solving not in wanted
        elif wanted:
            if self._round != self._agent.round:
                self._round = self._agent.round
                self._budget.renew()
            self._budget.begin(persist=wanted[0].is_late)
            self._solving, self._unwanted = wanted[0], False
            self._thread.submit(self._solve, wanted[0])

    def close(self) -> None:
        self._unwanted = True
        self._thread.shutdown()

    def _solve(self, solve: Solve) -> None:
        """Run in the solver's thread. Whatever is raised here, the agent hears of the end."""
        result: Answer | _Unsolved
        try:
            if self._needs_new_referee:
                solves, self._referee = self._referee.solver.solves, self._new_referee()
                self._earlier_solves += solves
                self._needs_new_referee = False
            result = solve.run(self._referee)
        except OutOfTimeError:
            result = _Unsolved(None)
        except SolverError as error:
            result = _Unsolved(str(error))
        except BaseException as error:  # Signals go to the main thread, so this hides none.
            self._needs_new_referee = True
            result = _Unsolved(format_exception_only(error)[0].strip())
        self._deliver(lambda: self._solved(solve, result))

    def _solved(self, solve: Solve, result: Answer | _Unsolved) -> None:
        agent, self._solving = self._agent, None
        agent.solved = self._earlier_solves + self._referee.solver.solves
        if not isinstance(result, _Unsolved):
            agent.answer(solve, result)
        elif result.failure is not None:
            self._failed(result.failure)
            agent.overran(solve, self._referee.working_on, again=False)
        elif not self._unwanted:
            agent.overran(solve, self._referee.working_on, again=True)
