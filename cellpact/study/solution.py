"""One slot's whole game: values, stable partitions, and the further verdicts."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from cellpact.study.deadline import timer_for
from scenarios import Scenario
from shared.game import verdicts
from shared.game.coalitions import Coalition, Partition, members, named
from shared.game.cost_model import Operation
from shared.game.search import MAX_LISTED_OPERATORS, Search, total_value
from shared.game.settlement import Account
from shared.jobs import Spread, in_turn
from shared.model import Row as Row
from shared.model import Slot
from shared.timeline import Timeline

Names = tuple[tuple[str, ...], ...]
"""A partition, as its coalitions' names."""


class Core(NamedTuple):
    """Whether a coalition's core is empty, and whether the payoffs of its members lie in it."""

    empty: bool
    holds_payoffs: bool


def provenance(scenario: Scenario, timeline: Timeline) -> Row:
    """Return what a reader of the JSON must know before trusting its figures."""
    facts = timeline.model.provenance(
        synthetic=scenario.synthetic, sleep_warnings=scenario.sleep_warnings
    )
    if scenario.has_cells:
        facts["assumed_bands"] = list(scenario.assumed_bands)
    if timeline.agreed_price_per_kwh is not None:
        facts["agreed_price_per_kwh"] = timeline.agreed_price_per_kwh
    return facts


class Solution:
    """The result of solving one slot. Money is per hour.

    `stable_partitions`, `fallback`, `rows` and `to_dict` are the API; the rest may change.
    """

    def __init__(
        self,
        scenario: Scenario,
        hour: float,
        deadline: float | None,
        spread: Spread = in_turn,
        timeline: Timeline | None = None,
    ) -> None:
        self.scenario = scenario
        self.timeline = timeline or scenario.timeline()
        self.slot = self.timeline.clock.slot_at(hour)
        operators = self.timeline.at(self.slot)
        (self._played,) = self.timeline.model.play_slots(
            [Slot(operators)],
            1,
            self.timeline.rules,
            lambda played, _: played,
            timer_for(deadline),
            spread,
        )
        self.game, found = self._played.game, self._played.found
        ranked = sorted(found.partitions, key=lambda each: -round(total_value(self.game, each), 9))
        self.found = Search(tuple(ranked), found.complete, found.halt)
        self.best = self._best() if found.complete else None
        self._alone = [self._played.operate_alone(i) for i in range(len(operators))]
        self._optimal: dict[tuple[float, ...], bool] = {}

    def __repr__(self) -> str:
        start, count = self.timeline.clock.start(self.slot), len(self.stable_partitions)
        return f"<Solution of {self.timeline.name!r} at hour {start:g}, stable partitions: {count}>"

    @property
    def stable_partitions(self) -> list[Names]:
        """The Nash-stable partitions that were found, the most valuable first."""
        return [] if self.found.halt else [self.named(each) for each in self.found.partitions]

    @property
    def fallback(self) -> Names | None:
        """The partition taken when no stable one was found."""
        return self.named(self.found.partitions[0]) if self.found.halt else None

    def rows(self) -> list[Row]:
        """Return one row for each operator in each stable partition, or in the fallback."""
        return [
            {
                "partition": " | ".join(map(self.label, partition)),
                "stable": not self.found.halt,
                "operator": self.game.names[i],
                **self.hourly(i, account),
            }
            for partition in self.found.partitions
            for i, account in self.accounts(partition).items()
        ]

    def to_dict(self) -> Row:
        """Return what `cellpact solve --json` prints."""
        game, halt = self.game, self.found.halt
        described = [self._describe(each) for each in self.found.partitions]
        given = self.timeline.model.describe_slot(game.operators, self._alone)
        given |= provenance(self.scenario, self.timeline)
        given["warnings"] = list(self.scenario.warnings)
        return given | {
            "values": {self.label(each): game.values[each] for each in self.solved()},
            "stable_partitions": [] if halt else described,
            "complete": self.found.complete,
            "fallback": {"reason": halt, **described[0]} if halt else None,
            "best_total": total_value(game, self.best) if self.best else None,
            "best_partition": list(map(list, self.named(self.best))) if self.best else None,
            "cores": {self.label(each): core._asdict() for each, core in self.cores.items()},
        }

    def named(self, partition: Partition) -> Names:
        return tuple(named(coalition, self.game.names) for coalition in partition)

    def label(self, coalition: Coalition) -> str:
        return "+".join(named(coalition, self.game.names))

    def solved(self) -> list[Coalition]:
        """Return the coalitions whose values the search needed, the smallest first."""
        return sorted(filter(None, self.game.values), key=lambda c: (c.bit_count(), members(c)))

    def accounts(self, partition: Partition) -> dict[int, Account]:
        """Return every operator's account under a partition, in the operators' order."""
        settled = (self._played.settle(each, self._alone).items() for each in partition)
        return dict(sorted(pair for pairs in settled for pair in pairs))

    def hourly(self, operator: int, account: Account) -> dict[str, float]:
        """Return an operator's hourly figures under one of its accounts, by the model's keys."""
        table, carbon = self.timeline.figures, self.game.operators[operator].carbon_kg_per_kwh
        figures = table.read(account, self.game.alone(operator), carbon)
        if overpricing := self.timeline.overpricing(self.slot):
            figures = table.reprice(figures, overpricing[operator])
        return dict(zip(table.hourly_keys, figures, strict=True))

    @cached_property
    def cores(self) -> dict[Coalition, Core]:
        """The core of every coalition if all were listed, or else of those that formed."""
        return dict(self._cores())

    def is_individually_stable(self, partition: Partition) -> bool | None:
        """Return that verdict on a partition that was found, or None if it cannot be given."""
        if not self.found.halt:
            return True  # nobody wants to move, so nobody needs to be refused
        judged = self.found.complete
        return verdicts.is_individually_stable(self.game, partition) if judged else None

    def is_pareto_optimal(self, partition: Partition) -> bool | None:
        """Return that verdict on a partition, or None unless every partition was looked at."""
        if not self.found.complete:
            return None
        # Thousands of partitions are stable where joining changes nothing; they pay alike.
        pay = tuple(round(payoff, 12) for payoff in self._payoffs(partition).values())
        if pay not in self._optimal:
            self._optimal[pay] = verdicts.is_pareto_optimal(self.game, partition)
        return self._optimal[pay]

    def _best(self) -> Partition:
        """Return a partition of the greatest total value, and a stable one if there is one."""
        game, leader = self.game, self.found.partitions[0]
        best = verdicts.best_partition(game)
        return leader if total_value(game, best) - total_value(game, leader) < 1e-12 else best

    def _cores(self) -> Iterator[tuple[Coalition, Core]]:
        game, formed = self.game, set().union(*self.found.partitions)
        for each in self.solved():
            wanted = self.found.complete or each in formed
            if wanted and 1 < each.bit_count() <= MAX_LISTED_OPERATORS and not game.stop():
                holds = verdicts.payoffs_in_core(game, each)
                yield each, Core(not holds and verdicts.core_is_empty(game, each), holds)

    def _payoffs(self, partition: Partition) -> dict[str, float]:
        paid = sorted(pair for each in partition for pair in self.game.payoffs(each).items())
        return {self.game.names[i]: payoff for i, payoff in paid}

    def _describe(self, partition: Partition) -> Row:
        return {
            "partition": list(map(list, self.named(partition))),
            "payoffs": self._payoffs(partition),
            "individually_stable": self.is_individually_stable(partition),
            "pareto_optimal": self.is_pareto_optimal(partition),
            **self._at_own_prices(partition),
        } | self.timeline.model.describe_partition(lambda: self._operations(partition))

    def _at_own_prices(self, partition: Partition) -> Row:
        if not self.timeline.agreed_by_slot:
            return {}
        accounts = self.accounts(partition).items()
        rows = {self.game.names[i]: self.hourly(i, account) for i, account in accounts}
        return {
            "payoffs_at_own_price": {
                name: row["payoff_at_own_price"] for name, row in rows.items()
            },
            "alone_at_own_price": {name: row["alone_at_own_price"] for name, row in rows.items()},
        }

    def _operations(self, partition: Partition) -> dict[str, Operation]:
        return {self.game.names[i]: each.shared for i, each in self.accounts(partition).items()}
