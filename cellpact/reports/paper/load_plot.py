"""The plot of each operator's load in the paper's model."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cellpact.colours import colour
from cellpact.reports.drawing import INK, is_narrow, label
from cellpact.reports.plots import MOST_STEPS, slot_edges, time_axis
from cellpact.study.period import Study
from shared.paper_model.schedule import Schedule

_POINTS_IN_VIEW = 700  # of a curve, which then looks smooth at the plot's width
_MOST_CURVE_POINTS = 200_000  # over the whole period, of which only a part may be in view


def loads(study: Study, slots: range, figure: Figure) -> None:
    """Draw each operator's load curve in these slots, over the peaks that the game is played on."""
    clock = study.timeline.clock
    edges = slot_edges(clock, slots)
    points = min(_MOST_CURVE_POINTS, math.ceil(_POINTS_IN_VIEW * clock.slots / len(slots)))
    curves = study.scenario.load_curves(points)
    drawn = [(i, each) for i, each in enumerate(study.timeline.schedules) if each.name in curves]
    columns = 2 if len(drawn) > 6 and not is_narrow(figure) else 1
    rows = math.ceil(len(drawn) / columns)
    figure.set_figheight(0.45 + rows * (1.3 if rows < 4 else 1.05))
    top, size = 0.0, math.ceil(len(slots) / MOST_STEPS)
    for place, (i, schedule) in enumerate(drawn):
        assert isinstance(schedule, Schedule)
        axes = figure.add_subplot(rows, columns, place + 1)
        hours, load = curves[schedule.name]
        inside = (edges[0] <= hours) & (hours <= edges[-1])
        peaks = [sum(each[s % len(each)] for each in schedule.loads.values()) for s in slots]
        steps = np.maximum.reduceat(peaks, range(0, len(slots), size))
        axes.stairs(
            steps,
            np.append(edges[:-1:size], edges[-1]),
            fill=True,
            color=colour(i),
            alpha=0.6,
            linewidth=0,
        )
        axes.plot(hours[inside], load[inside], color=INK, linewidth=0.6)
        axes.set_title(label(schedule.name, figure), pad=3)
        axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y")
        time_axis(axes, figure, clock, edges, labelled=place >= len(drawn) - columns)
        top = max(top, *peaks)
    for axes in figure.axes:
        axes.set_ylim(0, 1.05 * top or 1)
