"""One operator's part in the game: Algorithm 1, run against the ledger.

The algorithm itself is in `shared/game/algorithm_1.py`, and "line" means a line of the paper's
listing. Here one pass of its loop takes one position of the ledger:

1. `follow` reads the partition from the newest entry (line 6).
2. `play` has the solver find the best shift (lines 7-16). This comes before the lock, so that a
   slow solver holds up nobody.
3. `play` then returns the shift, and consensus locks, commits it and unlocks (lines 5, 22 and 24).
   The shift is signed over the newest entry's hash, so it is void if another entry comes first.
4. `follow` sees the shift committed, and updates the history (line 20).

With no shift the operator has reached line 25, and it rests until the next entry.
"""

from dataclasses import replace

from agents.ledger.entries import DEADLINE_CLAIM, Reset, Shift, read_record, state_after
from agents.rules.identity import Identity
from agents.rules.messages import Deadline
from agents.rules.solves import Answer, FindShift
from broker.ledger import Entry
from shared.game.algorithm_1 import History, remember
from shared.game.coalitions import coalition_of


class CoalitionFormation:
    """Decides whether one operator shifts, and keeps its history."""

    def __init__(self, identity: Identity, newest: Entry | None) -> None:
        self._name = identity.name
        self._names = tuple(identity.voters.keys)
        self._cluster = identity.voters.cluster
        self._sign = identity.sign
        self._history: History = frozenset()  # line 2
        self._deadline_for: int | None = None  # the position at which that game began
        self._start_turn(newest)

    def _start_turn(self, newest: Entry | None) -> None:
        self._newest = newest
        self._state = state = state_after(newest, self._names)
        self._may_play = not (
            state.halt or self._name in state.suspended or state.undeclared(self._names)
        )
        self._search = FindShift(state, self._name, self._history)
        self._is_searching = False
        self._has_searched = False
        self._move: Shift | Reset | None = None
        self.has_no_shift = False

    def follow(self, entry: Entry) -> None:
        """Start a turn on a newly committed entry."""
        shift = read_record(entry).evidence
        next_position = self._newest.position + 1 if self._newest else 0
        if entry.position != next_position or not isinstance(shift, Shift):
            self._history = frozenset()  # The game may be a new one, so start again at line 2.
        elif shift.mover == self._name:
            partition = self._state.coalitions(self._names)
            target = coalition_of(shift.target, self._names)
            mover = self._names.index(self._name)
            self._history = remember(self._history, partition, mover, target)
        self._start_turn(entry)

    def play(self) -> Shift | Reset | None:
        """Return what this operator wants to propose. If that is not known, start the search."""
        if not self._may_play or self._is_past_deadline:
            self._is_searching = False
            return None
        self._is_searching = not self._has_searched
        return self._move

    def wait(self) -> None:
        """Stop the search until the next `play`, because the game is about to change."""
        self._is_searching = False

    @property
    def solves(self) -> list[FindShift]:
        return [self._search] if self._is_searching else []

    def answer(self, solve: FindShift, answer: Answer) -> None:
        if solve not in self.solves:
            return
        self._is_searching, self._has_searched = False, True
        self.has_no_shift = answer is None
        if isinstance(answer, Shift):
            previous = self._newest.hash if self._newest else self._cluster
            self._move = replace(answer, signature=self._sign(answer.statement(previous)))
        elif isinstance(answer, Reset):
            self._move = answer

    def overran(self, solve: FindShift, *, again: bool) -> None:
        """Go on with the search as a late solve, or give up this turn without an answer."""
        if again:
            solve.is_late = True
        else:
            self._is_searching, self._has_searched = False, True

    def on_deadline(self, deadline: Deadline) -> None:
        if deadline.game_position == self._state.game_position:
            self._deadline_for = deadline.game_position

    @property
    def _is_past_deadline(self) -> bool:
        return self._deadline_for == self._state.game_position and not self._state.halt

    @property
    def claims(self) -> list[str]:
        """What this operator is ready to sign. A quorum's deadline claims end the game."""
        return [DEADLINE_CLAIM] if self._is_past_deadline else []
