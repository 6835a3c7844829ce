"""The plots that only a report on a network with cells has.

They show the saving in *steps*, each against the one before: an operator's own bands sleep, then
its own neighbours stand in, and then it shares. `steps` holds their titles, from `steps.py`, and
lacks the last where there is no partner. A `Quantity` is energy, money or CO2 through those steps.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cellpact.reports import plots
from cellpact.reports.drawing import GREY, INK, SOFT, is_narrow, label
from cellpact.reports.network.stations import stations_of
from cellpact.reports.network.steps import Quantity
from cellpact.reports.wording import number, share, titled
from cellpact.study.period import Study

# By step. What operators do today is grey, and none of these is a first operator's colour.
_STEP_COLOURS = (GREY, "#b79ce8", "#5b32a8")
_MOST_BAND_ROWS = 48


def waterfall(quantities: Sequence[Quantity], steps: Sequence[str], figure: Figure) -> None:
    """Draw a waterfall of the steps for each operator, with a panel for each quantity."""
    inches = 0.55 + 0.19 * len(quantities[0].rows) * (len(steps) + 2.4)
    if is_narrow(figure):
        figure.set_figheight(inches * len(quantities))
        panels = figure.subplots(len(quantities), 1, squeeze=False)
    else:
        figure.set_figheight(inches)
        panels = figure.subplots(1, len(quantities), squeeze=False, sharey=True)
    for axes, quantity in zip(panels.flat, quantities, strict=True):
        _waterfall_panel(axes, quantity, steps, figure)


def _waterfall_panel(axes: Axes, quantity: Quantity, steps: Sequence[str], figure: Figure) -> None:
    """Draw bars in percent of each operator's all on, so that all sizes of operator compare."""
    ticks: dict[float, str] = {}
    headings, bar_ends, top = [], [0.0], 0.0  # `top` is the row of the next operator's heading
    for name, stages in quantity.rows:
        amounts = stages.saved[: len(steps)]
        amounts.append(sum(amounts))
        widths = [stages.percent(amount) or 0.0 for amount in amounts]
        ends = list(accumulate(widths[:-1]))
        starts, rows = [0.0, *ends[:-1], 0.0], top + 1 + np.arange(len(amounts))
        axes.barh(rows, widths, 0.72, starts, color=[*_STEP_COLOURS[: len(steps)], INK])
        axes.vlines(ends, rows[:-1] - 0.36, rows[1:] + 0.36, color=SOFT, linewidth=0.5)
        for row, start, width, amount in zip(rows, starts, widths, amounts, strict=True):
            text = f"{number(amount, quantity.places)} ({share(stages.percent(amount))})"
            spot = max(start, start + width), row
            axes.annotate(text, spot, (4, 0), textcoords="offset points", va="center", size=8)
        headings.append(len(ticks))
        ticks |= {top: label(name, figure)} | dict(zip(rows, [*steps, "Total"], strict=True))
        bar_ends += ends
        top = rows[-1] + 1.4
    axes.set_yticks(list(ticks), list(ticks.values()), size=8)
    for place, tick in enumerate(axes.get_yticklabels()):
        if place in headings:
            tick.set(color=INK, weight="bold", size=9)
    left, right = min(bar_ends), max(bar_ends)
    span = right - left or 1
    axes.set(xlim=(left, right + 0.6 * span), ylim=(top - 0.7, -0.6))  # room for labels
    axes.set_title(titled(f"{quantity.name} saved", label(quantity.unit, figure)))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:zg}%")
    axes.axvline(0, color=SOFT, linewidth=0.8)


def power(study: Study, steps: Sequence[str], figure: Figure) -> None:
    """Draw the power that is used over the period, and above it what each step saves."""
    keys = ("kw_all_on", "kw_own_bands", "kw_alone", "kw")[: len(steps) + 1]
    title, bins, stages = plots.mean_power(study, keys)
    figure.set_figheight(2.9)
    axes = figure.subplots()
    axes.stairs(stages[0], bins, baseline=None, color=SOFT, linestyle=":", label="All on")
    for step, ink, (before, after) in zip(steps, _STEP_COLOURS, pairwise(stages), strict=False):
        axes.stairs(before, bins, baseline=after, fill=True, color=ink, alpha=0.75, label=step)
    axes.stairs(stages[-1], bins, baseline=None, color=INK, linewidth=1.2, label="Remains")
    axes.set_title(title)
    axes.set_ylim(0, 1.08 * np.max(stages) or 1)
    axes.grid(axis="y")
    columns = 3 if is_narrow(figure) else 5
    figure.legend(loc="outside upper right", ncols=columns, columnspacing=0.8, fontsize=8)
    clock = study.timeline.clock
    plots.time_axis(axes, figure, clock, plots.slot_edges(clock, range(clock.slots)))


def band_strips(study: Study, slots: range, figure: Figure) -> plots.Strips:
    """Return the timeline's rows: the share of each band's cells that run in these slots.

    Where the bands are too many to draw, each operator gets one row for all of its cells.
    """
    cells = stations_of(study).cells
    rows = [(band.operator, band.name, band.cells) for band in cells.bands]
    if len(rows) > _MOST_BAND_ROWS:
        merged: dict[int, list[int]] = {}
        for operator, _, numbers in rows:
            merged.setdefault(operator, []).extend(numbers)
        rows = [(operator, "", numbers) for operator, numbers in merged.items()]
    asleep = cells.asleep[slots.start : slots.stop : slots.step]
    on = np.array([1 - asleep[:, numbers].mean(axis=1) for _, _, numbers in rows])
    labels, last = [], None
    for operator, band, _ in rows:
        is_named = operator != last and len(study.names) > 1  # only on an operator's first row
        labels.append(f"{label(study.names[operator], figure)} {band}" if is_named else band)
        last = operator
    owners = np.array([operator for operator, _, _ in rows])
    return plots.Strips("Cells, by band", "paler when more of them sleep", labels, owners, on)
