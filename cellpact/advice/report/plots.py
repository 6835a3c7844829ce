"""The advice's charts: the year, the partners and the guesses."""

from collections.abc import Sequence
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cellpact.advice.partners import PartnerRow
from cellpact.advice.phrases import amount
from cellpact.advice.ranges import Ranges
from cellpact.reports.drawing import GREY, INK, SOFT, is_narrow, label
from cellpact.reports.network import cell_plots
from cellpact.reports.network.steps import Quantity
from cellpact.reports.wording import titled

_SHARING = "#5b32a8"  # the colour of that step in the waterfall
_LOWER, _HIGHER = "#d9822b", "#2b7bba"
_MOST_NAMED_PARTNERS = 3


def waterfall(quantities: Sequence[Quantity], steps: Sequence[str], figure: Figure) -> None:
    """Draw a study's waterfall for one operator, which leaves room for thicker bars."""
    cell_plots.waterfall(quantities, steps, figure)
    figure.set_figheight(1.35 * figure.get_figheight())


def partners(rows: Sequence[PartnerRow], name: str, currency: str, figure: Figure) -> None:
    """Draw for each set of partners the operator's gain, and beside it the partners' together."""
    figure.set_figheight(0.95 + (0.5 if is_narrow(figure) else 0.42) * len(rows))
    axes = figure.subplots()
    ours = [row.money for row in rows]
    theirs = [sum(row.members[each].money for each in row.partners) for row in rows]
    series = (
        (ours, -0.19, _SHARING, f"For {label(name, figure)}"),
        (theirs, 0.19, GREY, "For its partners"),
    )
    for gains, offset, ink, whose in series:
        heights = [place + offset for place in range(len(rows))]
        bars = axes.barh(heights, gains, 0.36, color=ink, label=whose)
        axes.bar_label(bars, [amount(gain) for gain in gains], padding=3, size=8)
    axes.set_yticks(range(len(rows)), [_set_label(row.partners, figure) for row in rows], size=8)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.margins(x=0.2)
    _money_axis(axes, "Gain in a year", currency, figure)
    figure.legend(loc="outside upper right", ncols=2)


def guesses(ranges: Ranges, currency: str, figure: Figure, *, of_total: bool) -> None:
    """Draw a bar from the answer to each end of each guess, with the widest guess at the top.

    The bars are of the gain from sharing, or with `of_total` of the whole saving.
    """
    narrow = is_narrow(figure)
    figure.set_figheight(0.8 + (0.62 if narrow else 0.46) * len(ranges.rows))
    axes = figure.subplots()
    base = ranges.base.total if of_total else ranges.base.gain
    reach = [base]
    for place, row in enumerate(ranges.rows):
        ends = zip((row.low, row.high), row.guess.labels, (-0.2, 0.2), strict=True)
        for saving, setting, offset in ends:
            money, height = saving.total if of_total else saving.gain, place + offset
            axes.barh(height, money - base, 0.36, base, color=_LOWER if money < base else _HIGHER)
            text = fill(f"{setting}: {amount(money)}", 22 if narrow else 60)
            spot = max(money, base), height
            axes.annotate(text, spot, (4, 0), textcoords="offset points", va="center", size=7.5)
            reach.append(money)
    titles = [fill(row.guess.title, 12 if narrow else 30) for row in ranges.rows]
    axes.set_yticks(range(len(titles)), titles, color=INK)
    span = max(reach) - min(reach) or max(abs(base), 1)
    room = 1.0 if narrow else 0.35  # for the labels
    axes.set(xlim=(min(reach) - 0.05 * span, max(reach) + room * span))
    axes.set_ylim(len(titles) - 0.5, -0.5)
    axes.axvline(base, color=SOFT, linewidth=0.8)
    axes.set_xlabel(f"The line is the scenario's answer: {amount(base)}")
    _money_axis(axes, "Saving in a year" if of_total else "Gain in a year", currency, figure)


def _set_label(names: Sequence[str], figure: Figure) -> str:
    shown = [label(name, figure) for name in names[:_MOST_NAMED_PARTNERS]]
    if more := len(names) - len(shown):
        shown[-1] += f" + {more} more"
    return fill(" + ".join(shown), 16 if is_narrow(figure) else 45)


def _money_axis(axes: Axes, title: str, currency: str, figure: Figure) -> None:
    axes.set_title(titled(title, label(currency, figure)))
    axes.xaxis.set_major_locator(MaxNLocator(3 if is_narrow(figure) else 7, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:z,.10g}")
    axes.grid(axis="x")
