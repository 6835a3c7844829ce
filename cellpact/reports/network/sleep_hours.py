"""Each operator's sleep hours, as `check` and a report show them."""

from itertools import groupby

from cellpact.reports.wording import TextTable, count, number
from scenarios import Scenario
from scenarios.sleep_windows import usable_hours

RULE = (
    "A station sleeps only in slots that lie wholly inside its sleep_hours. The usable hours are"
    " those slots' share of the period, in hours a day."
)
_MOST_WINDOWS = 5  # of one operator


def table(scenario: Scenario, step_hours: float, period_hours: float) -> TextTable:
    """Return each operator's sleep windows, with the hours a day that whole slots can use."""
    usable, rows = usable_hours(scenario, step_hours), []
    for operator, own in groupby(usable, lambda each: each.operator):
        windows = list(own)
        for each in windows[:_MOST_WINDOWS]:
            daily = number(24 * usable[each] / period_hours, 1)
            rows.append([operator, each.label, f"{each.stations:,}", daily])
        if others := windows[_MOST_WINDOWS:]:
            stations = sum(each.stations for each in others)
            rows.append([operator, count(len(others), "other window"), f"{stations:,}", ""])
    return TextTable(["Operator", "Sleep hours", "Stations", "Usable hours a day"], rows, 2)
