"""A sweep's plots: figures against one key, and saving against risk."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cellpact.colours import colour
from cellpact.reports.drawing import GREY, is_narrow, label
from cellpact.reports.risk import Measure
from cellpact.study.slots import Array
from cellpact.sweep import grid, words
from cellpact.sweep.grid import Value, shown
from cellpact.sweep.summary import FORESIGHT, Interval, Sweep

MOST_LINES = 6
_MOST_TICKS = 7
_MARKERS = "osD^vP"


class Line(NamedTuple):
    """The settings that differ only in one key: that key's values, and the figures at each."""

    name: str
    values: list[Value]
    points: list[dict[str, Interval]]

    def of(self, measure: Measure) -> tuple[Array, Array]:
        """Return a measure's means, and the lengths of its error bars below and above.

        A harm is a measure that cannot be negative, so its lower bar stops at zero.
        """
        mean, _, high = np.array([point[measure.figure] for point in self.points], dtype=float).T
        half = np.nan_to_num(high - mean)
        return mean, np.array([np.fmin(half, abs(mean)) if measure.is_harm else half, half])


def lines(sweep: Sweep, key: str) -> list[Line]:
    """Return a line along `key` for each combination of the other keys' values."""
    others = [each for each, values in sweep.grid.values.items() if each != key and len(values) > 1]
    means = sweep.means
    if _are_numbers(sweep.grid.values[key]):
        means = sorted(means, key=lambda pair: float(pair[0][key]))
    found: dict[str, Line] = {}
    for settings, point in means:
        name = grid.label({each: settings[each] for each in others})
        line = found.setdefault(name, Line(name, [], []))
        line.values.append(settings[key])
        line.points.append(point)
    return list(found.values())


def against(sweep: Sweep, key: str, figure: Figure) -> None:
    """Draw a panel for each measure, against the values of one key."""
    measures, drawn = words.measures(sweep), _spread(lines(sweep, key))
    values = drawn[0].values
    is_numeric = _are_numbers(values)
    across = np.array(values if is_numeric else range(len(values)), dtype=float)
    for axes, measure in zip(_panels(figure, len(measures), 2.3), measures, strict=True):
        for k, line in enumerate(drawn):
            # Lines over named values are set a little apart, so that none hides another.
            aside = 0 if is_numeric else 0.08 * (k - (len(drawn) - 1) / 2)
            mean, bars = line.of(measure)
            fmt = f"{_MARKERS[k]}-" if is_numeric else _MARKERS[k]  # only numbers are joined
            axes.errorbar(across + aside, mean, bars, fmt=fmt, **_style(sweep, k, line))
        axes.set_xlabel(label(key, figure))
        _title(axes, measure)
        _scale(axes, "y", measure)
        if not is_numeric:
            names = [label(shown(each), figure) for each in values]
            slant: Any = {"rotation": 30, "ha": "right"} if len("".join(names)) > 26 else {}
            axes.set_xticks(across, names, **slant)
            axes.set_xlim(-0.5, len(values) - 0.5)
        elif len(values) <= _MOST_TICKS and all(np.diff(across) > np.ptp(across) / 8):
            # The values are few and far enough apart to be the ticks themselves.
            axes.set_xticks(across, list(map(shown, values)))
    _legend(figure)


def saving_against_risk(sweep: Sweep, figure: Figure) -> None:
    """Draw the saving against each harm, a point for each margin, beside perfect foresight."""
    saving = sweep.presenter.saving_measures(sweep.scenario.currency)[0]
    harms, drawn = sweep.presenter.harm_measures(forecast=True), _spread(lines(sweep, "margin"))
    foresight = saving._replace(figure=saving.figure + FORESIGHT)
    for axes, harm in zip(_panels(figure, len(harms), 3.4), harms, strict=True):
        spots = []
        for k, line in enumerate(drawn):
            (x, x_bars), (y, y_bars) = line.of(harm), line.of(saving)
            axes.errorbar(x, y, y_bars, x_bars, f"{_MARKERS[k]}-", **_style(sweep, k, line))
            axes.axhline(line.of(foresight)[0][0], color=colour(k), ls="--", lw=0.9)
            spots += [(*each, colour(k)) for each in zip(x, y, line.values, strict=True)]
        axes.plot(
            [], [], "--", color=GREY if len(drawn) > 1 else colour(0), label="Perfect foresight"
        )
        axes.set_xlabel(harm.title)
        _title(axes, saving)
        _scale(axes, "x", harm)
        axes.margins(y=0.12)
        _ticks(axes.yaxis, saving)
        _name_margins(axes, spots)
    _legend(figure)


def _are_numbers(values: Sequence[Value]) -> bool:
    return not any(isinstance(value, str | bool) for value in values)


def _spread(every: list[Line]) -> list[Line]:
    """Return as many lines as can be told apart, spaced evenly from the first to the last."""
    places = np.linspace(0, len(every) - 1, min(len(every), MOST_LINES)).round()
    return [every[int(place)] for place in places]


def _panels(figure: Figure, count: int, inches: float) -> list[Axes]:
    """Return this many axes, in rows that are each `inches` high."""
    columns = 1 if is_narrow(figure) else min(count, 3)
    rows = math.ceil(count / columns)
    figure.set_figheight(rows * inches)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _style(sweep: Sweep, k: int, line: Line) -> dict[str, Any]:
    bars = {"capsize": 2, "elinewidth": 0.8} if words.has_intervals(sweep) else {"elinewidth": 0}
    marks = {"markersize": 4 if len(line.values) < 30 else 2, "ecolor": (colour(k), 0.5)}
    name = line.name and f" {line.name}"  # a leading underscore would hide it
    return {"color": colour(k), "linewidth": 1.4, "label": name} | marks | bars


def _title(axes: Axes, measure: Measure) -> None:
    axes.set_title(textwrap.shorten(measure.title, 34, placeholder="\u2026"))
    axes.grid(axis="y")


def _scale(axes: Axes, which: str, measure: Measure) -> None:
    """Make an axis include zero, so that a small difference looks small."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = np.nan_to_num(axis.get_data_interval(), posinf=0, neginf=0)
    low, high = min(low, 0), max(high, 0)
    span = high - low if high - low > 1e-9 else 1
    limits = low - 0.04 * span, low + 1.12 * span
    axes.set(**{f"{which}lim": limits})
    _ticks(axis, measure)


def _ticks(axis: Axis, measure: Measure) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if measure.is_percent:
        axis.set_major_formatter("{x:zg}%")


def _name_margins(axes: Axes, spots: list[tuple[float, float, Value, str]]) -> None:
    """Label each (x, y, margin, colour) with its margin, unless that would cover another label."""
    width, height = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())
    named: list[tuple[float, float]] = []
    for x, y, margin, ink in spots:
        if all(abs(x - a) > 0.1 * width or abs(y - b) > 0.04 * height for a, b in named):
            named.append((x, y))
            text = f"+{100 * float(margin):g}%"
            axes.annotate(text, (x, y), (6, -9), textcoords="offset points", size=8, color=ink)


def _legend(figure: Figure) -> None:
    """Put one legend above all panels, and make the figure taller by its rows."""
    handles, names = figure.axes[0].get_legend_handles_labels()
    if names:
        letters = 55 if is_narrow(figure) else 130
        names = [textwrap.fill("".join(filter(str.isprintable, each)), letters) for each in names]
        columns = max(1, min(len(names), letters // (max(map(len, names)) + 6)))
        rows = math.ceil(len(names) / columns) * (1 + max(each.count("\n") for each in names))
        figure.set_figheight(figure.get_figheight() + 0.1 + 0.18 * rows)
        figure.legend(handles, names, loc="outside upper left", ncols=columns, fontsize=8)
