"""The ledger's rules. Whether an entry is valid depends only on it and the entry before it.

`_follow` leads from a state and a piece of evidence to the next state, and raises if the evidence
is not allowed. `write` and `check` both use it, so an author and its voters cannot disagree. Plans
are the one exception: two solvers may find different optimal plans, so `check` verifies the
author's plans and does not compare them with its own.
"""

import hashlib
from collections.abc import Callable, Container
from dataclasses import replace

from pydantic import ValidationError

from agents.ledger.budget import Budget
from agents.ledger.entries import (
    DEADLINE_CLAIM,
    RECORD,
    Bar,
    Declaration,
    Declarations,
    Evidence,
    Filler,
    Record,
    Reinstatement,
    Reset,
    Shift,
    Signed,
    State,
    Statements,
    Succession,
    Suspension,
    TooHard,
    hard_claim,
    heard_claim,
    lost_claim,
    read_record,
    short_hash,
    state_after,
)
from agents.ledger.receipts import Price, Rates
from agents.ledger.roster import Roster
from agents.ledger.succession import ending_fault, succession_in, successor_state
from broker.ledger import Entry
from shared.agreed_price import at_price
from shared.errors import OutOfTimeError, SolverError
from shared.game import shifts
from shared.game.algorithm_1 import best_shift
from shared.game.coalitions import (
    Coalition,
    Partition,
    coalition_of,
    contains,
    members,
    moved,
    named,
    singletons,
)
from shared.game.game import Game
from shared.game.payoffs import UndefinedPayoffError
from shared.game.settlement import transfers_of
from shared.models import AnyPlan

FIGURE_ERRORS = (UndefinedPayoffError, OutOfTimeError, SolverError, RecursionError, MemoryError)
"""The errors after which an observer shows a figure as unknown, and carries on."""


class InvalidEntryError(Exception):
    """The message says which rule the entry breaks."""


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise InvalidEntryError(fault)


class Referee:
    """Writes and checks entries with one solver, on one thread at a time."""

    def __init__(
        self, roster: Roster, stop: Callable[[], bool] = lambda: False, budget: Budget | None = None
    ) -> None:
        self.solver = roster.model.solver(self._must_stop)
        self.model = roster.model
        self.budget = budget
        self._names = roster.names
        self._voters = roster.voters
        self._rules = roster.terms.rules
        self._pricing = roster.pricing
        self._hold_s = roster.hold_seconds
        self._stop = stop
        self._game: Game | None = None
        self._game_key: object = None
        self._declared: dict[str, Declaration] = {}

    def game(self, state: State) -> Game:
        """Return the game of a state. The last one is kept, with all that has been solved in it."""
        known = state.declarations
        operators = tuple(
            known[n].operator if n in known else self.model.absent(n) for n in self._names
        )
        if state.price is not None:
            operators = tuple(at_price(each, state.price) for each in operators)
        suspended = coalition_of(state.suspended, self._names)
        barred = tuple(coalition_of(each, self._names) for each in state.barred)
        if not self._game or self._game_key != (operators, suspended, barred):
            self._game = Game(
                operators,
                self._rules,
                self.solver,
                suspended=suspended,
                barred=barred,
                stop=self._must_stop,
            )
            # Set last, so that a failure above cannot leave the old game under the new key.
            self._game_key, self._declared = (operators, suspended, barred), known
        return self._game

    def game_with_new_budget(self, state: State) -> Game:
        """Return the game of a state, and start the solver's time budget again."""
        if self.budget:
            self.budget.renew()
        return self.game(state)

    @property
    def working_on(self) -> str:
        """The hard claim for the problem that the solver has, or last had, in hand."""
        return hard_claim(self._game.working_on if self._game else 0, self._names, self._declared)

    def _must_stop(self) -> bool:
        return self._stop() or (self.budget is not None and self.budget.is_spent(self.working_on))

    def try_solving(self, state: State, coalition: Coalition) -> None:
        """Solve all that a coalition needs of its own."""
        self.game(state).plan(coalition)

    def look(self, state: State, name: str, history: Container[Coalition]) -> Shift | Reset | None:
        """One turn of Algorithm 1: this operator's best shift, not yet signed."""
        if self._has_cycled(state):
            return Reset("cycle")
        partition = state.coalitions(self._names)
        try:
            best = best_shift(self.game(state), partition, self._names.index(name), history)
        except UndefinedPayoffError:
            return Reset("undefined", operator=name)
        return Shift(name, named(best.target, self._names), best.gain) if best else None

    def price(self, entry: Entry, name: str) -> Price | None:
        """Return what an hour under this entry means for an operator, or None with no payoff."""
        state = read_record(entry).state
        place = next(place for place, each in enumerate(state.partition) if name in each)
        if name not in state.declarations or state.stands_apart(name):
            return None
        transfers, kw_saved = {name: 0.0}, 0.0
        if len(state.partition[place]) > 1:
            coalition = coalition_of(state.partition[place], self._names)
            member = self._names.index(name)
            try:
                owed, own = transfers_of(self.game(state), coalition, state.plans[place], member)
            except UndefinedPayoffError:
                return None
            transfers = {self._names[i]: float(owed[i]) + 0.0 for i in sorted(owed)}
            kw_saved = float(own.alone.kw - own.shared.kw) + 0.0
        carbon = state.declarations[name].operator.carbon_kg_per_kwh
        co2_saved = None if carbon is None else kw_saved * carbon + 0.0
        rates = Rates(entry.position, short_hash(entry), transfers[name], kw_saved, co2_saved)
        return Price(rates, tuple(transfers.items()))

    def write(self, previous: Entry | None, evidence: Evidence) -> Entry:
        """Return the entry that records this evidence after `previous`, with its plans solved."""
        state = self._follow(previous, evidence)
        if not isinstance(evidence, Succession):
            state = self._with_plans(state_after(previous, self._names), state)
        payload = RECORD.dump_json(Record(evidence, state)).decode()
        return Entry(*self._place_after(previous), payload)

    def _with_plans(self, before: State, state: State) -> State:
        game, kept_plans = self.game(state), self._kept_plans(before, state)
        # Operators alone come first, so that a hard one is barred and not its whole coalition.
        for coalition, kept in kept_plans:
            if kept is None:
                for i in members(coalition & game.active):
                    game.alone(i)
        plans = tuple(
            game.plan(coalition, before.plans_by_coalition(self._names)) if kept is None else kept
            for coalition, kept in kept_plans
        )
        return replace(state, plans=plans)

    def check(self, previous: Entry | None, entry: Entry) -> None:
        """Raise `InvalidEntryError` unless the entry may follow `previous`."""
        place = (entry.position, entry.previous)
        _require(place == self._place_after(previous), "it does not follow the entry before it")
        try:
            record = read_record(entry)
        except ValidationError:
            raise InvalidEntryError("it is not an entry of this format") from None
        state = self._follow(previous, record.evidence)
        if isinstance(record.evidence, Succession):
            _require(record.state == state, "its state is not its successor's empty one")
            return
        plans = record.state.plans
        _require(record.state == replace(state, plans=plans), "its state is not what follows")
        _require(len(plans) == len(state.partition), "it lacks a plan for each coalition")
        before = state_after(previous, self._names)
        for (coalition, kept), plan in zip(self._kept_plans(before, state), plans, strict=True):
            if kept is not None:
                _require(plan == kept, "it changes the plan of a coalition that did not change")
            elif fault := self.game(state).plan_fault(coalition, plan):
                raise InvalidEntryError(fault)

    def _place_after(self, previous: Entry | None) -> tuple[int, str]:
        """Return the position and the previous hash that the next entry must have."""
        return (previous.position + 1, previous.hash) if previous else (0, self._voters.cluster)

    def _kept_plans(self, before: State, after: State) -> list[tuple[Coalition, AnyPlan | None]]:
        """Return each coalition with the plan that it must have, or None if one must be solved.

        An unchanged coalition keeps its plan, and a barred one runs every station.
        """
        old = dict(zip(before.partition, before.plans, strict=True))
        changed = {
            name
            for name, new in after.declarations.items()
            if name not in before.declarations
            or before.declarations[name].operator != new.operator
            or before.price != after.price
        }
        kept: list[tuple[Coalition, AnyPlan | None]] = []
        for each, coalition in zip(after.partition, after.coalitions(self._names), strict=True):
            if each in after.barred:
                kept.append((coalition, self.game(after).costs.all_on(coalition)))
            else:
                kept.append((coalition, old.get(each) if changed.isdisjoint(each) else None))
        return kept

    def _follow(self, previous: Entry | None, evidence: Evidence) -> State:
        """Return the state that the evidence leads to, still with the old plans."""
        self._require_own_position(previous)
        state = state_after(previous, self._names)
        position, hashed = self._place_after(previous)
        match evidence:
            case Succession():
                if fault := ending_fault(self._voters, evidence, hashed):
                    raise InvalidEntryError(fault)
                return successor_state(state, evidence.members, self._hold_s)
            case Shift():
                return self._shift(state, evidence, hashed)
            case Reset():
                return self._reset(state, evidence, hashed)
            case Filler(name):
                _require(name in self._names, "it names no operator")
                return state
            case TooHard(bars, along):
                _require(bars, "it bars nothing")
                state = self._follow(previous, along) if along else state
                for bar in bars:
                    state = self._bar(state, bar, hashed)
            case Declarations(signed):
                _require(signed, "it holds no declaration")
                for each in signed:
                    _require(each.name not in state.suspended, "a suspended operator declares")
                    state = self._declare(state, each)
            case Suspension(name, statements):
                _require(name in self._names and name not in state.suspended, "nobody to suspend")
                self._require_quorum(lost_claim(name), hashed, statements)
                partition = moved(state.coalitions(self._names), self._names.index(name), 0)
                state = self._regroup(state, partition)
                state = replace(state, suspended=state.suspended | {name: position})
            case Reinstatement(each, statements):
                suspended = dict(state.suspended)
                answered = suspended.pop(each.name, -1) == each.declaration.rejoins
                _require(answered, "the declaration does not name the operator's suspension")
                self._require_quorum(heard_claim(each.name), hashed, statements)
                state = replace(self._declare(state, each), suspended=suspended)
        if self._pricing:
            state = self._pricing.in_force(state, self._voters.quorum)
        return replace(state, game_position=position, game_shifts=0, visited=(), halt=None)

    def _require_own_position(self, previous: Entry | None) -> None:
        """Raise unless this roster's voters decide the position after this entry."""
        if ending := previous and succession_in(previous):
            _require(ending.roster == self._voters.roster, "it follows the end of its roster")
        position, _ = self._place_after(previous)
        _require(position >= self._voters.first, "it comes before its roster took over")

    def _declare(self, state: State, signed: Signed) -> State:
        name, declaration = signed.name, signed.declaration
        genuine = self._voters.signed(name, declaration.statement, signed.signature)
        _require(genuine, "a declaration is not signed by its operator")
        _require(declaration.version > state.version_of(name), "a declaration is not new")
        _require(self.model.fits(declaration.operator), "a declaration does not fit the roster")
        is_agreed = not self._pricing or self._pricing.allows(declaration)
        _require(is_agreed, "a declaration's price is not the agreed one")
        return state.with_declaration(declaration)

    def _bar(self, state: State, bar: Bar, hashed: str) -> State:
        """Bar a coalition. If it lies within one of the partition's, its members go alone."""
        declared = bar.coalition and all(name in state.declarations for name in bar.coalition)
        _require(declared, "it bars an operator that has not declared")
        barred = coalition_of(bar.coalition, self._names)
        _require(self.game(state).allows(barred), "the coalition is barred already")
        self._require_quorum(
            hard_claim(barred, self._names, state.declarations), hashed, bar.statements
        )
        partition = state.coalitions(self._names)
        if any(contains(each, barred) for each in partition):
            for i in members(barred):
                partition = moved(partition, i, 0)
        state = self._regroup(state, partition)
        return replace(state, barred=(*state.barred, named(barred, self._names)))

    def _require_quorum(self, claim: str, hashed: str, statements: Statements) -> None:
        """Raise unless a quorum has signed this claim about the newest entry."""
        backed = self._voters.quorum_signed(f"{claim}/{hashed}", statements)
        _require(backed, "it lacks a majority's signed statements")

    def _shift(self, state: State, shift: Shift, hashed: str) -> State:
        genuine = self._voters.signed(shift.mover, shift.statement(hashed), shift.signature)
        _require(genuine, "the shift is not signed by the operator that it moves")
        self._require_play(state)
        _require(not self._has_cycled(state), "the shifts have gone round in a cycle")
        game, partition = self.game(state), state.coalitions(self._names)
        mover = self._names.index(shift.mover)
        targets = {named(t, self._names): t for t in shifts.targets(game, partition, mover)}
        _require(shift.target in targets, "the mover may not join that coalition")
        try:
            gain = shifts.weigh(game, partition, mover, targets[shift.target]).gain
        except UndefinedPayoffError:
            raise InvalidEntryError("the mover's payoff is undefined") from None
        # The mover needs all of epsilon, so solver noise cannot set the voters against it.
        _require(gain > game.epsilon / 2, f"the shift gains {gain:.6f} an hour, which is no gain")
        _require(abs(gain - shift.gain) <= game.epsilon / 2, "the shift misstates its gain")
        can_cycle = self._rules.payoff != "shapley"
        return replace(
            self._regroup(state, moved(partition, mover, targets[shift.target])),
            shifts=state.shifts + 1,
            game_shifts=state.game_shifts + 1,
            visited=(*state.visited, _digest(state)) if can_cycle else (),
        )

    def _reset(self, state: State, reset: Reset, hashed: str) -> State:
        self._require_play(state)
        partition = singletons(len(self._names))
        if reset.cause == "cycle":
            _require(self._has_cycled(state), "the state records no cycle")
        elif reset.cause == "undefined":
            _require(reset.operator in self._names, "it names no operator")
            _require(self.look(state, reset.operator, ()) == reset, "every payoff is defined")
        else:
            self._require_quorum(DEADLINE_CLAIM, hashed, reset.statements)
            try:
                partition = shifts.retreat(self.game(state), state.coalitions(self._names))
            except UndefinedPayoffError:
                reset = Reset("undefined")
        return replace(self._regroup(state, partition), visited=(), halt=reset.cause)

    def _require_play(self, state: State) -> None:
        """Raise unless the search is open: everyone has declared, and no reset holds."""
        _require(not state.undeclared(self._names), "an operator has not declared yet")
        _require(not state.halt, "a reset holds until the game changes")

    def _has_cycled(self, state: State) -> bool:
        return _digest(state) in state.visited or len(state.visited) > shifts.MAX_SHIFTS

    def _regroup(self, state: State, partition: Partition) -> State:
        return replace(state, partition=tuple(named(each, self._names) for each in partition))


def _digest(state: State) -> str:
    text = "/".join("+".join(coalition) for coalition in state.partition)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
