"""The plots of a study that suit any cost model, and the axes that other plots share.

Each plot takes its figure last, so that `functools.partial` makes it a `drawing.Plot`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from cellpact.colours import colour
from cellpact.reports import wording
from cellpact.reports.drawing import GREY, INK, SOFT, WASH, is_narrow, label
from cellpact.study.period import Study
from cellpact.study.slots import Array, SlotOutcome
from cellpact.study.totals import Figures
from shared.clock import A_MONDAY, Clock
from shared.game.coalitions import members

_WEEK_HOURS = 168
_FEWEST_SLOTS = 28  # drawn in detail, however long the slots are
_MOST_STATION_ROWS = 40
MOST_STEPS = 1000  # about one for each pixel across
_ROW_INCHES = 0.2
_TALL_ROWS = 16


class Strips(NamedTuple):
    """The lower part of the timeline: rows that show how much of something runs in each slot."""

    title: str
    caption: str
    labels: list[str]
    owners: NDArray[np.int_]
    on: Array  # by row and slot, the share that runs


def detail_slots(study: Study, traffic_rate: str) -> range:
    """Return the slots to draw one by one: all of them, or the busiest week of a long period.

    The busiest week is that with the greatest sum of the hourly figure named `traffic_rate`.
    """
    clock = study.timeline.clock
    size = max(_FEWEST_SLOTS, math.ceil(_WEEK_HOURS / clock.step_hours))
    if clock.slots <= 2 * size:
        return range(clock.slots)
    demand = _summed(study, traffic_rate)
    first = max(range(0, clock.slots - size + 1, size), key=lambda s: demand[s : s + size].sum())
    return range(first, first + size)


def mean_power(study: Study, fields: Sequence[str]) -> tuple[str, Array, list[Array]]:
    """Return a plot's title, the edges of its steps, and each of these figures' total in each step.

    A step is one slot, or the mean of several where slots would be too thin to see.
    """
    clock = study.timeline.clock
    edges = slot_edges(clock, range(clock.slots))
    daily = clock.period_hours > 2 * _WEEK_HOURS and clock.step_hours < 24
    size = math.ceil(24 / clock.step_hours if daily else clock.slots / MOST_STEPS)
    bins = np.append(edges[:-1:size], edges[-1])

    def means(field: str) -> Array:
        kwh = _summed(study, field) * np.diff(edges)
        return np.add.reduceat(kwh, range(0, clock.slots, size)) / np.diff(bins)

    return "Mean power by day, kW" if daily else "Power, kW", bins, list(map(means, fields))


def power(study: Study, figure: Figure, *, with_all_on: bool = False) -> None:
    """Draw the total power over the period."""
    clock = study.timeline.clock
    title, bins, (shared, alone) = mean_power(study, ["kw", "kw_alone"])
    figure.set_figheight(2.6)
    axes = figure.subplots()
    saved = np.maximum(alone, shared)
    if with_all_on:
        _, _, (all_on,) = mean_power(study, ["kw_all_on"])
        axes.stairs(all_on, bins, baseline=None, color=SOFT, linestyle=":", label="All on")
        saved = np.maximum(all_on, shared)
    axes.stairs(alone, bins, baseline=None, color=GREY, linewidth=1.4, label="Alone")
    axes.stairs(shared, bins, baseline=None, color=INK, linewidth=1.4, label="Sharing")
    name = "" if with_all_on else "Saved"  # a phone's legend has room for three names
    axes.stairs(saved, bins, baseline=shared, fill=True, color=GREY, alpha=0.35, label=name)
    axes.set_title(title)
    axes.set_ylim(0, 1.08 * saved.max() or 1)
    axes.grid(axis="y")
    legend(axes)
    time_axis(axes, figure, clock, slot_edges(clock, range(clock.slots)))


def timeline(
    study: Study,
    slots: range,
    figure: Figure,
    *,
    stations: Callable[[Study, range, Figure], Strips] | None = None,
    with_coalitions: bool = True,
) -> None:
    """Draw who is in whose coalition in each of these slots, and which stations sleep.

    `stations` may give other rows in place of those of the stations.
    """
    edges = slot_edges(study.timeline.clock, slots)
    every = math.ceil(len(slots) / (4 * MOST_STEPS))
    names = [label(name, figure) for name in study.names]
    palette = np.array([*(to_rgb(colour(i)) for i in range(len(names))), to_rgb(WASH)])
    title, hint, rows, owners, on = (stations or _station_strips)(study, slots[::every], figure)
    # A cell blends from grey, when asleep, to its owner's colour, when on.
    station_cells = palette[-1] + on[..., None] * (palette[owners] - palette[-1])[:, None]
    panels = [(title, hint, station_cells, rows, owners)]
    if with_coalitions:
        firsts = _first_members(study.outcomes[slots.start : slots.stop : every], len(names))
        led_by = "in the colour of their first member; grey is alone"
        panels.insert(0, ("Coalitions", led_by, palette[firsts], names, np.arange(len(names))))

    heights = [max(2, len(cells)) for _, _, cells, _, _ in panels]
    figure.set_figheight(0.85 * len(panels) + _ROW_INCHES * sum(heights))
    spacing = {"hspace": 0.12 if sum(heights) < _TALL_ROWS else 0.03}  # a share of the height
    grid = figure.subplots(len(panels), height_ratios=heights, gridspec_kw=spacing, squeeze=False)
    for axes, (title, note, cells, labels, keys) in zip(grid.flat, panels, strict=True):
        axes.set_title(title, pad=16)
        caption = axes.annotate(note.capitalize(), (0, 1), (0, 4), "axes fraction", "offset points")
        caption.set(color=SOFT, size=7 if is_narrow(figure) else 8, in_layout=False)
        _strips(axes, cells, edges, every * study.timeline.clock.step_hours)
        _name_rows(axes, labels, [colour(i) for i in keys])
        time_axis(axes, figure, study.timeline.clock, edges)


def gains(operators: Mapping[str, Figures], currency: str, figure: Figure) -> None:
    """Draw each operator's profit, with sharing and alone."""
    totals = list(operators.values())
    rows = np.arange(len(totals))
    colours = [colour(i) for i in range(len(totals))]
    figure.set_figheight(0.75 + 0.38 * len(totals))
    axes = figure.subplots()
    axes.barh(rows + 0.2, [f.profit_alone for f in totals], 0.26, color=GREY, label="Alone")
    bars = axes.barh(rows - 0.16, [f.profit for f in totals], 0.42, color=colours)
    axes.bar_label(bars, [wording.share(f.rp_percent, "+") for f in totals], padding=4)
    axes.set_title(wording.titled("Profit", label(currency, figure)))
    legend(axes)
    bar_axes(axes, figure, list(operators))


def settlement(operators: Mapping[str, Figures], currency: str, figure: Figure) -> None:
    """Draw what each operator pays or receives."""
    transfers = [each.transfer for each in operators.values()]
    rows, places = range(len(transfers)), wording.money_places(transfers)
    figure.set_figheight(0.75 + 0.28 * len(transfers))
    axes = figure.subplots()
    bars = axes.barh(rows, transfers, 0.6, color=[colour(i) for i in rows])
    axes.bar_label(bars, [wording.number(each, places, "+") for each in transfers], padding=4)
    axes.set_title(wording.titled("Pays (\u2212) or receives (+)", label(currency, figure)))
    bar_axes(axes, figure, list(operators))


def bar_axes(axes: Axes, figure: Figure, names: list[str]) -> None:
    """Set up axes for named horizontal bars, the first on top, with room for their labels."""
    axes.set_yticks(range(len(names)), [label(name, figure) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.margins(x=0.3 if is_narrow(figure) else 0.1)
    axes.xaxis.set_major_locator(MaxNLocator(4 if is_narrow(figure) else 8, steps=[1, 2, 5, 10]))
    axes.axvline(0, color=SOFT, linewidth=0.8)
    axes.grid(axis="x")


def _first_members(outcomes: Sequence[SlotOutcome], operators: int) -> NDArray[np.int_]:
    """Return, by operator and slot, the first member of its coalition, or -1 if it is alone."""
    firsts = np.full((operators, len(outcomes)), -1)
    for column, outcome in enumerate(outcomes):
        for first, *others in map(members, outcome.shown):
            if others:
                firsts[[first, *others], column] = first
    return firsts


def _station_strips(study: Study, slots: range, figure: Figure) -> Strips:
    """Return a row of the timeline for each station.

    Where the stations are too many to draw, each operator gets one row for all of its own.
    """
    schedules = study.timeline.schedules
    owners = np.array([i for i, each in enumerate(schedules) for _ in each.stations], dtype=int)
    on = np.array([study.outcomes[slot].shown_on for slot in slots], dtype=float).T
    rows = [
        label(each.name if station.name == each.name else f"{each.name}/{station.name}", figure)
        for each in schedules
        for station in each.stations
    ]
    hint = "in colour when on, grey when asleep"
    one_each = len(set(owners)) == len(owners)
    if one_each or len(owners) > _MOST_STATION_ROWS:
        if not one_each:
            hint = "paler when more of them sleep"
        on = np.array([on[owners == i].mean(axis=0) for i in np.unique(owners)])
        owners = np.unique(owners)
        rows = [label(study.names[i], figure) for i in owners]
    return Strips("Stations", hint, rows, owners, on)


def _summed(study: Study, field: str) -> Array:
    """Return an hourly figure for each slot, summed over the operators."""
    column = study.timeline.model.figures.hourly_keys.index(field)
    sums = {outcome: outcome.rates[:, column].sum() for outcome in set(study.outcomes)}
    return np.array([sums[outcome] for outcome in study.outcomes])


def slot_edges(clock: Clock, slots: range) -> Array:
    """Return the hours at which these slots start, and that at which the last one ends."""
    starts = np.arange(slots.start, slots.stop + 1, dtype=np.float64) * clock.step_hours
    return starts.clip(max=clock.period_hours)


def legend(axes: Axes) -> None:
    """Put the legend above the axes, on the right."""
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, columnspacing=0.8, fontsize=8)


def _strips(axes: Axes, cells: Array, edges: Array, step_hours: float) -> None:
    """Draw colours by row and slot, as an image so that a page stays small."""
    if rows := len(cells):
        extent = (edges[0], edges[0] + step_hours * cells.shape[1], rows - 0.5, -0.5)
        axes.imshow(cells.clip(0, 1), aspect="auto", extent=extent, interpolation="none")
        axes.hlines(np.arange(rows + 1) - 0.5, edges[0], edges[-1], color="white", linewidth=2.5)
        axes.set_ylim(rows - 0.5, -0.5)
    axes.spines["bottom"].set_visible(False)


def _name_rows(axes: Axes, labels: list[str], colours: list[str]) -> None:
    """Label each row with its name and a dot of its operator's colour."""
    axes.set_yticks(range(len(labels)), labels)
    axes.tick_params(axis="y", pad=14, length=0)
    beside = axes.get_yaxis_text1_transform(4)[0]
    rows = range(len(labels))
    axes.scatter([0] * len(rows), rows, 28, colours, transform=beside, clip_on=False, linewidths=0)


def time_axis(
    axes: Axes, figure: Figure, clock: Clock, edges: Array, labelled: bool = True
) -> None:
    """Label the x axis in hours for up to two days, and with days or dates beyond that."""
    first, end = edges[0], edges[-1]
    is_cramped = is_narrow(figure) or axes.get_gridspec().ncols > 1  # type: ignore[union-attr]
    most_ticks = 4 if is_cramped else 8
    axes.set_xlim(first, end)
    axes.tick_params(labelbottom=labelled)
    if end - first <= 48:
        axes.xaxis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 3, 6, 10]))
        axes.xaxis.set_major_formatter("{x:g} h")
        return
    origin = clock.origin
    midnight = origin.replace(hour=0, minute=0, second=0, microsecond=0)
    start_hour = (origin - midnight) / timedelta(hours=1)
    days = range(math.ceil((first + start_hour) / 24), math.ceil((end + start_hour) / 24))
    days = days[:: math.ceil(len(days) / most_ticks)]
    dates = [midnight + timedelta(days=day) for day in days]
    if origin == A_MONDAY:  # the traffic has no dates
        labels = [f"Day {day + 1}" for day in days]
    elif end - first > 8 * _WEEK_HOURS:
        labels = [f"{date.day} {date:%b %Y}" for date in dates]
    else:
        labels = [f"{date.day} {date:%b}" for date in dates]
        if not is_cramped:
            labels = [f"{date:%a} {text}" for date, text in zip(dates, labels, strict=True)]
    axes.set_xticks([24 * day - start_hour for day in days], labels, ha="left")
