"""What a search has gained when its deadline stops it."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import cellpact
from benchmarks import markets
from benchmarks.figures import DisagreementError, Row, seconds
from cellpact import Scenario
from cellpact.colours import colour
from cellpact.reports.drawing import SOFT, render
from shared.game.search import total_value
from shared.game.shifts import retreat

PLOT = Path(__file__).parent.parent / "docs" / "images" / "deadline.png"
_FIRST_SECONDS = 0.005
_GROWTH = 1.6  # from one deadline to the next


class Point(NamedTuple):
    """The result of one search under a deadline in seconds."""

    deadline: float
    gain: float  # of all operators together, over each going alone
    stable: bool


def deadline() -> Iterator[Row]:
    """Find the deadline that gives 80% of the gain, and redraw the plot in the docs."""
    curves = {
        "12 operators": _curve(markets.unequal(12, 0)),
        "30 operators, coalitions of up to 4": _curve(markets.unequal(30, 0, max_coalition_size=4)),
        "64 operators, coalitions of up to 4": _curve(markets.unequal(64, 0, max_coalition_size=4)),
    }
    PLOT.parent.mkdir(exist_ok=True)
    render(lambda figure: _draw(figure, curves), PLOT)
    for label, points in curves.items():
        enough = next(each for each in points if each.gain >= 0.8 * points[-1].gain)
        work = f"The deadline that gives 80% of the gain, {label}"
        yield Row(work, seconds([enough.deadline]), f"stable: {seconds([points[-1].deadline])}")


def _curve(scenario: Scenario) -> list[Point]:
    """Search afresh under ever longer deadlines, up to the first search that ends stable."""
    points = []
    for step in count():
        limit = _FIRST_SECONDS * _GROWTH**step
        solution = cellpact.solve_slot(scenario, deadline=limit)
        game, partition = solution.game, solution.found.partitions[0]
        if retreat(game, partition) != partition:
            raise DisagreementError(f"after {limit:g} s somebody earns less than alone")
        gain = total_value(game, partition) - sum(map(game.alone, range(len(game.names))))
        points.append(Point(limit, gain, not solution.found.halt))
        if points[-1].stable:
            break
    return points


def _draw(figure: Figure, curves: dict[str, list[Point]]) -> None:
    figure.set_figheight(3.8)
    axes = figure.subplots()
    for i, (label, points) in enumerate(curves.items()):
        limits = [each.deadline for each in points]
        shares = [each.gain / points[-1].gain for each in points]
        axes.plot(limits, shares, "o-", color=colour(i), markerfacecolor="white", label=label)
        axes.plot(limits[-1], shares[-1], "o", color=colour(i))
    axes.plot([], [], "o", color=SOFT, label="Nash-stable")
    axes.set(xscale="log", xlabel="Deadline (seconds)")
    axes.set_title("Gain over going alone, as a share of the stable partition's")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")
    axes.legend(loc="lower right")
