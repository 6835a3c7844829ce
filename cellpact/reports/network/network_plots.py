"""The plots that only a network's report has."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cellpact.colours import colour
from cellpact.reports import plots, wording
from cellpact.reports.drawing import GREY, INK, LINE, label
from cellpact.reports.network.stations import stations_of
from cellpact.study.period import Study
from cellpact.study.totals import Figures, percent
from shared.network_model.levels import Floats, Ints

_MOST_BARS = 24
_LOAD_BINS = 20  # from no load to a load of 1
# A host's own daytime peak, when nobody sleeps, counts only towards the first of these.
_HOST_SERIES = {
    "All on, at any time": "peak_own_load",
    "While carrying guests": "peak_load_as_host",
}


def bills(operators: Mapping[str, Figures], currency: str, figure: Figure) -> None:
    """Draw each operator's bill: all on, alone and with sharing."""
    totals = list(operators.values())
    rows = np.arange(len(totals))
    figure.set_figheight(0.85 + 0.5 * len(totals))
    axes = figure.subplots()
    axes.barh(rows - 0.28, [-f.profit_all_on for f in totals], 0.18, color=LINE, label="All on")
    axes.barh(rows - 0.08, [-f.profit_alone for f in totals], 0.18, color=GREY, label="Alone")
    bars = axes.barh(
        rows + 0.2, [-f.profit for f in totals], 0.34, color=[colour(k) for k in range(len(rows))]
    )
    changes = [percent(f.profit_all_on - f.profit, f.profit_all_on) for f in totals]
    axes.bar_label(bars, [wording.share(each, "+") for each in changes], padding=4)
    axes.set_title(wording.titled("Bill", label(currency, figure)))
    plots.legend(axes)
    plots.bar_axes(axes, figure, list(operators))


def hosts(study: Study, figure: Figure, *, series: Mapping[str, str] = _HOST_SERIES) -> None:
    """Draw two histograms of the hosts' peak loads. `series` has their labels and their columns."""
    rows = [row for row in stations_of(study).summary if row["host_percent"]]
    # Plans from forecasts can pass a load of 1.
    most = max(1, *(row[key] for row in rows for key in series.values()))
    steps = np.arange(np.ceil(_LOAD_BINS * most - 1e-4) + 1) / _LOAD_BINS
    own, shared = (  # a load of just max_load counts in the step below it
        np.histogram([max(0, row[key] - 1e-5) for row in rows], steps) for key in series.values()
    )
    first, second = series
    axes = _counts(figure, "Hosts", "Peak load")
    axes.stairs(*own, fill=True, color=GREY, alpha=0.6, label=first)
    axes.stairs(*shared, color=INK, linewidth=1.4, label=second)
    axes.set_xlim(0, steps[-1])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    plots.legend(axes)


def switches(what: str, rates: Floats, owners: Ints, figure: Figure) -> None:
    """Draw how many stations or cells switch how often a day, stacked by their operators."""
    width = 2 * max(1, int(np.ceil(rates.max() / 2 / _MOST_BARS)))  # even, as switches pair up
    bars = np.ceil(rates.round(6) / width).astype(int)
    places = np.arange(1, bars.max() + 1)
    axes = _counts(figure, f"{what} that switch, by operator", "Switches a day, up to")
    below = np.zeros(len(places), dtype=int)
    for k in range(owners.max() + 1):
        counts = np.bincount(bars[owners == k], minlength=len(places) + 1)[1:]
        drawn = axes.bar(places * width, counts, 0.7 * width, below, color=colour(k))
        below = below + counts
    axes.bar_label(drawn, [f"{each:,}" if each else "" for each in below], padding=2, size=8)
    axes.set(xlim=(0, width * max(4, len(places) + 1)), ylim=(0, 1.15 * below.max()))
    axes.set_xticks(places[:: 1 + len(places) // 13] * width)


def _counts(figure: Figure, title: str, across: str) -> Axes:
    """Return the axes for a histogram. `across` labels the x axis."""
    figure.set_figheight(2.4)
    axes = figure.subplots()
    axes.set(title=title, xlabel=across)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.grid(axis="y")
    return axes
