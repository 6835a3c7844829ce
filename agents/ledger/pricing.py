"""Holds every member to the roster's agreed price, with rules that need no clock.

A voter cannot tell from an entry what time it is, so a member could declare the price of any hour
that suits it. Two rules make that useless:

1. A declaration is refused unless its price is one that the roster gives at some time of day. In a
   simulation, it must be that of the declaration's own slot.
2. The game has one price for everybody, the *price in force*. It moves only to a price that a
   quorum of the members, none of them suspended, have declared.

So members may differ for a moment, or for as long as one is stalled, and still plan and pay by one
price. A minority can never choose that price. It can delay a change only if no quorum is left
without it, as in a cluster of two.
"""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

from agents.ledger.entries import Declaration, State
from shared.agreed_price import AgreedPrice, mean_price
from shared.clock import A_MONDAY, Clock, hour_of_day

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


@dataclass(frozen=True)
class Pricing:
    """An agreed price, with the roster's slots. A slot's price is the mean over its time."""

    agreed: AgreedPrice
    step_hours: float | None = None  # without slots, the price changes just when the table says
    simulated: Clock | None = None

    def to_declare(self, slot: int, local_time: datetime) -> float:
        """Return the price that a member declares in this slot and at this time."""
        if self.simulated:
            return self._in_simulated_slot(self.simulated, slot)
        return self._at((local_time - A_MONDAY) % _DAY)

    def allows(self, declaration: Declaration) -> bool:
        """Return whether a member could have declared this price honestly."""
        price = declaration.operator.price_per_kwh
        if self.simulated:
            return price == self._in_simulated_slot(self.simulated, declaration.slot)
        return price in self._prices_of_a_day

    def in_force(self, state: State, quorum: int) -> State:
        """Return the state with its price in force, which starts as the day's mean."""
        declared = Counter(
            each.operator.price_per_kwh
            for name, each in state.declarations.items()
            if name not in state.suspended
        )
        held = mean_price(self.agreed, 0, 24) if state.price is None else state.price
        backed = (price for price, members in declared.items() if members >= quorum)
        return replace(state, price=next(backed, held))

    def _in_simulated_slot(self, clock: Clock, slot: int) -> float:
        slot %= clock.slots
        first = (clock.origin - A_MONDAY) % _DAY / _HOUR + clock.start(slot)
        return mean_price(self.agreed, first, clock.length(slot))

    @cached_property
    def _step(self) -> timedelta:
        """The length of a slot, as `WallClock` has it. A longer one than a day counts as a day."""
        return timedelta(hours=min(max(self.step_hours, 1e-6), 24) if self.step_hours else 0)

    def _at(self, since_midnight: timedelta) -> float:
        start = since_midnight - since_midnight % self._step if self._step else since_midnight
        return mean_price(self.agreed, start / _HOUR, min(self._step, _DAY - start) / _HOUR)

    @cached_property
    def _prices_of_a_day(self) -> frozenset[float]:
        """Any slot has the price of one that holds a change or midnight, or of the next."""
        table = self.agreed if isinstance(self.agreed, dict) else {}
        changes = [timedelta(0), *(hour_of_day(time) * _HOUR for time in table)]
        later = (min(each + self._step, _DAY - timedelta.resolution) for each in changes)
        return frozenset(map(self._at, [*changes, *later]))
