"""An agent's solver, on a thread of its own so that heartbeats go on meanwhile."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from agents.ledger.budget import GRACE_SHARE, Budget
from agents.ledger.referee import Referee
from agents.ledger.roster import Roster
from agents.rules.agent import Agent
from agents.rules.effects import Answer, Solve
from shared.errors import OutOfTimeError, SolverError


class SolverThread:
    """`deliver` must run what it is given in the event loop. `failed` hears why a solve failed."""

    def __init__(
        self,
        agent: Agent,
        roster: Roster,
        deliver: Callable[[Callable[[], None]], object],
        failed: Callable[[str], None],
    ) -> None:
        self._agent = agent
        self._deliver = deliver
        self._failed = failed
        seconds = roster.solve_seconds
        self._budget = Budget(seconds, seconds * GRACE_SHARE, time.monotonic)
        self._referee = Referee(roster, lambda: self._unwanted, self._budget)
        self._thread = ThreadPoolExecutor(1)
        self._solving: Solve | None = None
        self._unwanted = False
        self._round = -1

    def keep_busy(self) -> None:
        author, wanted = self._agent.author, self._agent.solves
        if self._solving:
            gives_way = self._solving in author.late and self._solving not in wanted[:1]
            self._unwanted |= gives_way or self._solving not in wanted
        elif wanted:
            if self._round != self._agent.round:
                self._round = self._agent.round
                self._budget.renew()
            self._budget.begin(persist=wanted[0] in author.late)
            self._solving, self._unwanted = wanted[0], False
            self._thread.submit(self._solve, wanted[0])

    def close(self) -> None:
        self._unwanted = True
        self._thread.shutdown()

    def _solve(self, solve: Solve) -> None:
        result: Answer | Exception
        try:
            result = solve.run(self._referee)
        except Exception as error:
            result = error
        self._deliver(lambda: self._solved(solve, result))

    def _solved(self, solve: Solve, result: Answer | Exception) -> None:
        agent, self._solving = self._agent, None
        agent.solved = self._referee.solver.solves
        if isinstance(result, SolverError):
            self._failed(str(result))
            agent.overran(solve, self._referee.working_on, again=False)
        elif isinstance(result, OutOfTimeError):
            if not self._unwanted:
                agent.overran(solve, self._referee.working_on, again=True)
        elif isinstance(result, Exception):
            raise result
        else:
            agent.answer(solve, result)
