"""The hours of the day in which a network's stations may sleep, and the slots that fit them.

A station sleeps only in slots that lie wholly inside its window. Whether any does depends on the
step, which a study or a sweep may choose after the scenario is loaded.
"""

from dataclasses import replace

from scenarios.scenario import Scenario
from scenarios.schema.sleep_hours import SleepWindow
from scenarios.series import Floats
from shared.errors import InputError

_MOST_WARNINGS = 5
_A_MOMENT = 1e-5  # hours


def usable_hours(scenario: Scenario, step_hours: float | None) -> dict[SleepWindow, float]:
    """Return for each window the hours of the period that lie in slots wholly inside it."""
    _, slots = scenario._slots(step_hours)
    return {
        each: float((slots.lengths * slots.inside(each.first_hour, each.hours)).sum())
        for each in scenario.sleep_windows
    }


def local_slots(scenario: Scenario, step_hours: float) -> tuple[Floats, Floats]:
    """Return when each slot starts and ends on the local clock, in hours since a midnight."""
    _, slots = scenario._slots(step_hours)
    # A clock change falls on the edge of a slot, so each edge is read from just inside the slot.
    starts = slots.window.on_local_clock(slots.starts + _A_MOMENT) - _A_MOMENT
    ends = slots.window.on_local_clock(slots.starts + slots.lengths - _A_MOMENT) + _A_MOMENT
    return starts, ends


def is_constant(scenario: Scenario) -> bool:
    """Return whether nothing varies in time, so that the only slot stands for any time of day."""
    return not scenario._window.period_hours


def without_sleep_warnings(scenario: Scenario) -> Scenario:
    """Return the scenario without the warnings that `warned_for_step` added."""
    kept = tuple(each for each in scenario.warnings if each not in scenario.sleep_warnings)
    return replace(scenario, warnings=kept, sleep_warnings=())


def warned_for_step(scenario: Scenario, step_hours: float | None = None) -> Scenario:
    """Return the scenario with a warning for each window that no slot of this step fits.

    These replace any such warnings for another step. The default step is the scenario's own.
    """
    if not any(each.is_part_of_day for each in scenario.sleep_windows):
        return scenario
    scenario = without_sleep_warnings(scenario)
    try:
        usable = usable_hours(scenario, step_hours)
    except InputError:
        return scenario  # a bad step is refused when the period is cut into slots
    unfit: dict[str, list[SleepWindow]] = {}
    for window, hours in usable.items():
        if window.is_part_of_day and not hours:
            unfit.setdefault(window.label, []).append(window)
    step = scenario.step_hours if step_hours is None else float(step_hours)
    found = [_warning(windows, step) for windows in unfit.values()]
    if (more := len(found) - _MOST_WARNINGS) > 1:  # a summary of one warning would save nothing
        found[_MOST_WARNINGS:] = [f"no slot of {step:g} h fits {more:,} other sleep_hours"]
    return replace(scenario, warnings=(*scenario.warnings, *found), sleep_warnings=tuple(found))


def _warning(windows: list[SleepWindow], step: float) -> str:
    count = sum(each.stations for each in windows)
    noun = "stations" if count > 1 else "station"
    return (
        f"no slot of {step:g} h lies wholly inside sleep_hours {windows[0].label}, so {count:,}"
        f" {noun} of {', '.join(each.operator for each in windows)} can never"
        " sleep; take a shorter step or a wider window"
    )
