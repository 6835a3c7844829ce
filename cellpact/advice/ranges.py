"""How far one operator's yearly saving moves when each guessed input is varied by itself.

Each guess has a low and a high end, and each end is a study of all operators. A long period is
solved on a sample of its slots. The result is then scaled by the ratio of the base study's whole
period to the base study's same sample, so a guess that changes nothing gives the base figure.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cellpact.advice.guesses import GUESSES, Guess
from cellpact.advice.sample import stratified
from cellpact.advice.year import YEAR_HOURS
from cellpact.reports.wording import NOISE
from cellpact.study import traffic
from cellpact.study.period import Study
from cellpact.study.slots import Array, SlotOutcome, solve_slots
from scenarios import Scenario
from scenarios.varying import moved_model
from shared.jobs import Spread, in_turn
from shared.model import Row
from shared.network_model.schedule import NetworkSchedule
from shared.timeline import Timeline

LEAST_SLOTS = 16
_WORK = 3000  # stations times slots in one end's study, which lets a small network take more slots
_MOST_RATIO = 2.0  # a larger one, or a smaller than its inverse, would magnify the sample's chance


class Saving(NamedTuple):
    """One operator's money for a year, after transfers."""

    gain: float  # from sharing, against the operator alone
    total: float  # against every cell on


@dataclass(frozen=True)
class GuessRange:
    """The saving at the low and at the high end of one guess, with all else as in the scenario."""

    guess: Guess
    low: Saving
    high: Saving

    def to_dict(self) -> Row:
        low, high = self.guess.labels
        return {
            "key": self.guess.key,
            "title": self.guess.title,
            "low": {"setting": low, **self.low._asdict()},
            "high": {"setting": high, **self.high._asdict()},
        }


@dataclass(frozen=True)
class Ranges:
    """The answer to "How sure?". The guess that moves the gain most comes first in `rows`."""

    base: Saving
    rows: tuple[GuessRange, ...]
    left_out: tuple[Guess, ...]  # the radio guesses, where the scenario writes its own patches
    sampled_slots: int
    slots: int

    @property
    def gain(self) -> tuple[float, float]:
        """The least and the greatest gain from sharing that any one guess gives."""
        gains = [each.gain for each in self._savings]
        return min(gains), max(gains)

    @property
    def total(self) -> tuple[float, float]:
        """The least and the greatest total saving that any one guess gives."""
        totals = [each.total for each in self._savings]
        return min(totals), max(totals)

    @property
    def measure_first(self) -> str:
        """The sentences that name the guess that matters most, and say how to measure it."""
        first = self.rows[0]
        gain_swing, total_swing = _swings(self.base, first)
        if not (gain_swing or total_swing):
            return "No guess moves the saving, so no measurement would change this advice."
        moved = "the gain from sharing" if gain_swing else "the total saving"
        return f"{first.guess.title} moves {moved} most. {first.guess.how_to_measure}"

    @property
    def notes(self) -> list[str]:
        """The sentences that say what the ranges cover, and what they leave out."""
        notes = [
            "Each guess is varied by itself, for all operators at once. Several wrong guesses"
            " together can move the saving further."
        ]
        if self.sampled_slots < self.slots:
            notes.append(
                f"Each end is estimated from {self.sampled_slots} of the {self.slots:,} slots,"
                " chosen to cover quiet and busy hours, and scaled to the whole period."
            )
        if self.left_out:
            titles = " and ".join(each.key for each in self.left_out)
            notes.append(
                f"The radio keys {titles} are left out, because the scenario writes its own"
                " patches, on which they have no effect."
            )
        return notes

    def to_dict(self) -> Row:
        """Return the ranges as they stand in JSON."""
        return {
            "gain": {"base": self.base.gain, "low": self.gain[0], "high": self.gain[1]},
            "total": {"base": self.base.total, "low": self.total[0], "high": self.total[1]},
            "guesses": [row.to_dict() for row in self.rows],
            "left_out": [each.key for each in self.left_out],
            "measure_first": self.measure_first,
            "sampled_slots": self.sampled_slots,
            "slots": self.slots,
        }

    @property
    def _savings(self) -> list[Saving]:
        return [self.base, *(end for row in self.rows for end in (row.low, row.high))]


def vary_guesses(
    scenario: Scenario,
    timeline: Timeline,
    name: str,
    base: Study,
    spread: Spread = in_turn,
    most_slots: int | None = None,
) -> Ranges:
    """Return an operator's saving at both ends of each guess. `base` is the timeline's study.

    At most `most_slots` slots are solved for each end. By default a larger network gets fewer.
    """
    clock, operator = timeline.clock, base.names.index(name)
    rates = _saving_rates(timeline, base.outcomes, operator)
    size = most_slots or max(LEAST_SLOTS, _WORK // timeline.model.work_per_slot)
    sample = stratified(timeline, rates, size)
    to_year = YEAR_HOURS / clock.period_hours
    whole = to_year * np.array([clock.length(slot) for slot in range(clock.slots)]) @ rates
    sampled = to_year * sample.total(rates[sample.slots])

    guesses = [each for each in GUESSES if scenario.sites or not each.needs_positions]
    short = sample.timeline(timeline)
    jobs = [
        partial(_solve, _variant(scenario, short, guess, amount, spread), operator)
        for guess in guesses
        for amount in guess.amounts
    ]
    ends = [
        Saving(*map(_estimate, to_year * sample.total(solved), sampled, whole))
        for solved in spread("Ranges", jobs)
    ]
    saving = Saving(*whole.tolist())
    rows = map(GuessRange, guesses, ends[::2], ends[1::2])
    return Ranges(
        saving,
        tuple(sorted(rows, key=partial(_swings, saving), reverse=True)),
        tuple(each for each in GUESSES if each not in guesses),
        len(sample.slots),
        clock.slots,
    )


def _variant(
    scenario: Scenario, timeline: Timeline, guess: Guess, amount: float, spread: Spread
) -> Timeline:
    """Return the timeline with one guess moved to one of its ends."""
    if guess.key == "traffic":
        return traffic.scaled(timeline, dict.fromkeys(scenario.names, 1 + amount))
    if guess.key == "price_per_kwh":
        return _with_prices_scaled(timeline, 1 + amount)
    run = partial(spread, f"Patches, {guess.key} {amount:+g}")
    return replace(timeline, model=moved_model(scenario, guess.key, amount, run))


def _with_prices_scaled(timeline: Timeline, factor: float) -> Timeline:
    if agreed := timeline.agreed_by_slot:
        return replace(timeline, agreed_by_slot=tuple(factor * price for price in agreed))
    schedules = []
    for each in timeline.schedules:
        assert isinstance(each, NetworkSchedule)
        prices = tuple(factor * price for price in each.price_per_kwh)
        schedules.append(replace(each, price_per_kwh=prices))
    return replace(timeline, schedules=tuple(schedules))


def _solve(timeline: Timeline, operator: int) -> Array:
    """Solve every slot and return the operator's savings. This is one job for a worker."""
    return _saving_rates(timeline, solve_slots(timeline), operator)


def _saving_rates(timeline: Timeline, outcomes: Iterable[SlotOutcome], operator: int) -> Array:
    """Return a row for each slot, with the fields of `Saving` as money for an hour."""
    keys = timeline.model.figures.hourly_keys
    rates = np.array([each.rates[operator] for each in outcomes])
    payoff, alone, all_on = (rates[:, keys.index(key)] for key in ("payoff", "alone", "all_on"))
    return np.column_stack([payoff - alone, payoff - all_on])


def _estimate(varied: float, sampled: float, whole: float) -> float:
    """Scale a variant's figure on the sample, given the base's on the sample and on all slots.

    Where the sample holds little or none of the base's figure, the difference is added instead.
    """
    if sampled > NOISE and 1 / _MOST_RATIO <= whole / sampled <= _MOST_RATIO:
        return float(varied * whole / sampled)
    return float(max(0.0, varied + whole - sampled))


def _swings(base: Saving, row: GuessRange) -> tuple[float, float]:
    """Return how far a guess moves the gain and the total saving, to a hundredth."""
    gain, total = np.ptp([base, row.low, row.high], axis=0).round(2).tolist()
    return gain, total
